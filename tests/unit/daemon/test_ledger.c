#include "daemon/base/ledger.h"

#include "daemon/base/io.h"
#include "daemon/base/preamble.h"
#include "tests/unit/daemon/playground.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define SLOT_BYTES 64
#define SLOTS 1024 /* of a new ledger */
#define ENTRIES 700

static struct ledger *ledger;
static int dir_fd;

static struct ledger_key key_of(uint64_t n)
{
    struct ledger_key key = {{0}};

    memcpy(key.bytes, &n, sizeof n);
    return key;
}

static int put(uint64_t n, uint64_t word)
{
    const struct ledger_key key = key_of(n);

    return ledger_put(ledger, &key, &(struct ledger_value){{n, word, ~word}});
}

/* Whatever is found must be a value that was put. */
static bool has(uint64_t n)
{
    const struct ledger_key key = key_of(n);
    struct ledger_value value;
    const int found = ledger_get(ledger, &key, &value);

    require(found == 0 || (found == 1 && value.words[0] == n && value.words[2] == ~value.words[1]));
    return found;
}

static uint64_t count_found(uint64_t count)
{
    uint64_t found = 0;

    for (uint64_t n = 0; n < count; n++)
        found += has(n);
    return found;
}

static void fill(uint64_t count)
{
    for (uint64_t n = 0; n < count; n++)
        require(put(n, 1) == 0);
}

static void reopen(void)
{
    ledger_close(ledger);
    ck_assert_int_eq(ledger_open(&ledger, dir_fd, "ledger"), 0);
}

static uint64_t offset_of(uint64_t slot)
{
    return PREAMBLE_BYTES + slot * SLOT_BYTES;
}

static bool read_slot(uint64_t slot, uint8_t bytes[SLOT_BYTES])
{
    const int fd = open("ledger", O_RDONLY);

    require(io_read_at(fd, bytes, SLOT_BYTES, offset_of(slot)) == 0);
    close(fd);
    return bytes[40] == 1;
}

static uint64_t entries_in(uint64_t first, uint64_t count)
{
    uint8_t bytes[SLOT_BYTES];
    uint64_t entries = 0;

    for (uint64_t slot = first; slot < first + count; slot++)
        entries += read_slot(slot, bytes);
    return entries;
}

static void set_up(void)
{
    playground_enter();
    dir_fd = open(".", O_RDONLY);
    ledger = NULL;
    reopen();
}

static void tear_down(void)
{
    ledger_close(ledger);
    close(dir_fd);
    playground_leave();
}

START_TEST(entries_survive_growth_and_reopening)
{
    const struct ledger_key key = key_of(7);
    struct ledger_value value;
    struct stat st;

    fill(10000);
    ck_assert_int_eq(put(7, 99), 0);
    ck_assert_int_eq(ledger_sync(ledger), 0);
    reopen();
    ck_assert_uint_eq(count_found(11000), 10000);
    ck_assert_int_eq(ledger_get(ledger, &key, &value), 1);
    ck_assert_uint_eq(value.words[1], 99);
    ck_assert_uint_eq(logged("damaged"), 0);
    ck_assert(stat("ledger", &st) == 0 && st.st_blocks * 512 >= st.st_size);
}
END_TEST

START_TEST(slots_are_little_endian)
{
    const struct ledger_key key = {"0123456789abcdef"};
    uint8_t bytes[SLOT_BYTES];
    uint64_t slot = 0;

    ck_assert_int_eq(ledger_put(ledger, &key, &(struct ledger_value){{0x0102, 3, 4}}), 0);
    while (!read_slot(slot, bytes))
        slot++;
    ck_assert_mem_eq(bytes, "0123456789abcdef\2\1\0\0\0\0\0\0\3\0\0\0\0\0\0\0\4", 33);
    ck_assert_mem_eq(file_text("ledger"), "TCLEDGER\1\0\0\0\xfe\xff\xff\xff\x0a", 17);
}
END_TEST

START_TEST(a_damaged_header_costs_no_entry)
{
    static const unsigned offsets[] = {0, 8, 12, 16, 24, 56};

    fill(ENTRIES);
    patch_file("ledger", offsets[_i], "\x55\x55\x55\x55", 4);
    reopen();
    ck_assert_uint_eq(count_found(ENTRIES), ENTRIES);
    reopen();
    ck_assert_uint_eq(logged("damaged"), 1);
}
END_TEST

START_TEST(damaged_slots_cost_only_themselves)
{
    uint8_t junk[40 * SLOT_BYTES];

    fill(ENTRIES);
    const uint64_t kept = ENTRIES - entries_in(100, 40);
    memset(junk, _i ? 0xa5 : 0, sizeof junk);
    patch_file("ledger", offset_of(100), junk, sizeof junk);
    ck_assert_uint_eq(count_found(ENTRIES), kept);
    ck_assert_uint_eq(logged("damaged while in use"), 1);
    reopen();
    ck_assert_uint_eq(count_found(ENTRIES), kept);
    ck_assert_uint_eq(logged("is damaged"), 1);
    fill(ENTRIES);
    ck_assert_uint_eq(count_found(ENTRIES), ENTRIES);
}
END_TEST

START_TEST(a_wrong_length_costs_only_what_was_cut_off)
{
    static const uint64_t slots[] = {0, 500, SLOTS + 9};

    fill(ENTRIES);
    const uint64_t kept = entries_in(0, slots[_i] < SLOTS ? slots[_i] : SLOTS);
    ck_assert_int_eq(truncate("ledger", (off_t)offset_of(slots[_i]) + 5), 0);
    reopen();
    ck_assert_uint_eq(count_found(ENTRIES), kept);
    ck_assert_uint_eq(logged("damaged"), 1);
}
END_TEST

START_TEST(a_file_emptied_in_use_is_made_again)
{
    fill(ENTRIES);
    ck_assert_int_eq(truncate("ledger", 0), 0);
    ck_assert_uint_eq(count_found(ENTRIES), 0);
    fill(ENTRIES);
    ck_assert_uint_eq(count_found(ENTRIES), ENTRIES);
}
END_TEST

START_TEST(writes_lost_to_a_power_cut_hide_no_others)
{
    uint8_t free_slot[SLOT_BYTES];
    uint64_t kept = ENTRIES;

    read_slot(0, free_slot);
    fill(ENTRIES);
    for (uint64_t slot = 7; slot < SLOTS; slot += 8) {
        kept -= entries_in(slot, 1);
        patch_file("ledger", offset_of(slot), free_slot, SLOT_BYTES);
    }
    reopen();
    ck_assert_uint_eq(count_found(ENTRIES), kept);
}
END_TEST

START_TEST(a_newer_format_is_refused_and_left_alone)
{
    struct ledger *other;

    put_file("newer", "");
    patch_file("newer", 0, "TCLEDGER\2\0\0\0\xfd\xff\xff\xffmore", 20);
    ck_assert_int_eq(ledger_open(&other, dir_fd, "newer"), -EPROTO);
    ck_assert_str_eq(file_text("newer") + 16, "more");
}
END_TEST

START_TEST(reserved_space_lasts_when_the_disk_is_full)
{
    struct rlimit limit;
    struct stat st;

    ck_assert_int_eq(ledger_reserve(ledger, 3000), 0);
    ck_assert(stat("ledger", &st) == 0 && getrlimit(RLIMIT_FSIZE, &limit) == 0);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){(rlim_t)st.st_size, limit.rlim_max});
    fill(3000);
    const int rc = ledger_reserve(ledger, 3000);
    setrlimit(RLIMIT_FSIZE, &limit);

    ck_assert_int_eq(rc, -EFBIG);
    ck_assert_int_ne(access("ledger.new", F_OK), 0);
    ck_assert_uint_eq(count_found(3000), 3000);
    ck_assert_int_eq(ledger_reserve(ledger, UINT64_MAX), -EFBIG);
}
END_TEST

static void *read_on(void *stop)
{
    while (!*(atomic_bool *)stop)
        require(has(0));
    return NULL;
}

START_TEST(a_reader_finds_its_entry_through_rewrites_and_growth)
{
    atomic_bool stop = false;
    pthread_t reader;

    fill(1);
    ck_assert_int_eq(pthread_create(&reader, NULL, read_on, &stop), 0);
    for (uint64_t n = 1; n < 7000; n++)
        require(put(0, n) == 0 && put(n, n) == 0);
    stop = true;
    pthread_join(reader, NULL);
    ck_assert_uint_eq(logged("damaged"), 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, entries_survive_growth_and_reopening);
    tcase_add_test(tests, slots_are_little_endian);
    tcase_add_loop_test(tests, a_damaged_header_costs_no_entry, 0, 6);
    tcase_add_loop_test(tests, damaged_slots_cost_only_themselves, 0, 2);
    tcase_add_loop_test(tests, a_wrong_length_costs_only_what_was_cut_off, 0, 3);
    tcase_add_test(tests, a_file_emptied_in_use_is_made_again);
    tcase_add_test(tests, writes_lost_to_a_power_cut_hide_no_others);
    tcase_add_test(tests, a_newer_format_is_refused_and_left_alone);
    tcase_add_test(tests, reserved_space_lasts_when_the_disk_is_full);
    tcase_add_test(tests, a_reader_finds_its_entry_through_rewrites_and_growth);
}
