#include "proto/table.h"
#include "tests/unit/suite.h"

static uint8_t data[256];

static size_t write_table(const struct entry *entries, uint32_t count, uint32_t claimed)
{
    struct writer out = writer_of(data, sizeof data);

    for (uint32_t i = 0; i < count; i++)
        table_put_entry(&out, &entries[i]);
    const size_t bytes = sizeof data - out.left + TABLE_FOOTER_BYTES;
    table_seal(data, bytes, claimed);
    return bytes;
}

START_TEST(entries_come_back_without_set_id_bits)
{
    const struct entry entries[] = {
        {.type = ENTRY_FOLDER, .mode = 02755, .mtime_s = -5, .name = "d", .name_bytes = 1},
        {.type = ENTRY_FILE,
         .mode = 04644,
         .bytes = 10,
         .version = 3,
         .name = "d/f",
         .name_bytes = 3},
        {.type = 9, .bytes = 7, .name = "later", .name_bytes = 5},
    };
    const size_t bytes = write_table(entries, 3, 3);
    struct table table;
    struct entry entry;

    ck_assert(table_open(&table, data, bytes));
    ck_assert_uint_eq(table.content_bytes, 17);
    ck_assert_uint_eq(table.file_count, 1);
    ck_assert(table_next_entry(&table, &entry) && entry.mode == 0755 && entry.mtime_s == -5);
    ck_assert(table_next_entry(&table, &entry) && entry.mode == 0644 && entry.version == 3);
    ck_assert_mem_eq(entry.name, "d/f", 3);
    ck_assert(table_next_entry(&table, &entry) && entry.type == ENTRY_VOID);
    ck_assert(!table_next_entry(&table, &entry));

    for (size_t i = 0; i < bytes; i++) {
        data[i] ^= 4;
        require(!table_open(&table, data, bytes));
        data[i] ^= 4;
    }
}
END_TEST

START_TEST(a_table_that_does_not_add_up_is_refused)
{
    const struct entry huge = {
        .type = ENTRY_FILE, .bytes = INT64_MAX, .name = "a", .name_bytes = 1};
    const struct entry pair[] = {huge, huge};
    const struct entry folder = {.type = ENTRY_FOLDER, .bytes = 1, .name = "a", .name_bytes = 1};
    const struct entry late = {
        .type = ENTRY_FILE, .mtime_ns = 1000000000, .name = "a", .name_bytes = 1};
    struct table table;

    ck_assert(table_open(&table, data, write_table(&huge, 1, 1)));
    ck_assert(!table_open(&table, data, write_table(&huge, 1, 0)));
    ck_assert(!table_open(&table, data, write_table(&huge, 1, 2)));
    ck_assert(!table_open(&table, data, write_table(pair, 2, 2)));
    ck_assert(!table_open(&table, data, write_table(&folder, 1, 1)));
    ck_assert(!table_open(&table, data, write_table(&late, 1, 1)));
}
END_TEST

START_TEST(names_stay_inside_the_folder)
{
    const char *const good[] = {"a",     "-rf",          "a b\n",       "...",
                                "..a/b", "a/.turbocast", ".turbocast2", "\xff"};
    const char *const bad[] = {"",   "/a",     "a/",  "a//b",       ".",
                               "..", "a/../b", "./a", ".turbocast", ".turbocast/a"};

    for (size_t i = 0; i < sizeof good / sizeof good[0]; i++)
        ck_assert_pstr_eq(name_fault(good[i], strlen(good[i])), NULL);
    for (size_t i = 0; i < sizeof bad / sizeof bad[0]; i++)
        ck_assert_msg(name_fault(bad[i], strlen(bad[i])), "\"%s\" passed", bad[i]);
    ck_assert(name_fault("a\0b", 3));
}
END_TEST

START_TEST(the_limits_on_names_are_exact)
{
    char name[NAME_MAX_BYTES + 1];

    memset(name, 'a', sizeof name);
    ck_assert(!name_fault(name, 255) && name_fault(name, 256));
    for (size_t i = 100; i < sizeof name; i += 100)
        name[i] = '/';
    ck_assert(!name_fault(name, 4095) && name_fault(name, 4096));
    for (size_t i = 0; i < sizeof name; i++)
        name[i] = i % 2 ? '/' : 'a';
    ck_assert(!name_fault(name, 511) && name_fault(name, 513));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, entries_come_back_without_set_id_bits);
    tcase_add_test(tests, a_table_that_does_not_add_up_is_refused);
    tcase_add_test(tests, names_stay_inside_the_folder);
    tcase_add_test(tests, the_limits_on_names_are_exact);
}
