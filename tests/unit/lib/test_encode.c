#include "lib/shuffle.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/suite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VECTOR_SYMBOL_BYTES 8

static uint64_t fnv1a(const uint8_t *bytes, size_t count)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);

    for (size_t i = 0; i < count; i++)
        hash = (hash ^ bytes[i]) * UINT64_C(0x100000001b3);
    return hash;
}

static uint64_t symbol_value(const struct block *block, uint32_t repair)
{
    uint64_t value = 0;

    for (size_t i = 0; i < VECTOR_SYMBOL_BYTES; i++)
        value = value << 8 | block_symbol(block, block->k + repair)[i];
    return value;
}

/* Writes the line of the fixture that the code and the K at the start of `line` should have. */
static enum tc_family recompute(const char *line, char *expected, size_t room)
{
    enum tc_family family = TC_TURBO4;

    while (tc_family_name(family) && strstr(line, tc_family_name(family)) != line)
        family++;
    require(tc_family_name(family));

    const uint32_t k = (uint32_t)strtoul(line + strlen(tc_family_name(family)), NULL, 10);
    struct block block = block_new(family, k, UINT32_MAX, VECTOR_SYMBOL_BYTES);
    const uint32_t limit = block.total - k;

    snprintf(expected, room,
             "%s %u %u %016" PRIx64 " %016" PRIx64 " %016" PRIx64 " %016" PRIx64 "\n",
             tc_family_name(family), k, limit, symbol_value(&block, 0), symbol_value(&block, 4),
             symbol_value(&block, limit - 1),
             fnv1a(block_symbol(&block, k), (size_t)limit * VECTOR_SYMBOL_BYTES));
    block_free(&block);
    return family;
}

START_TEST(symbols_are_those_of_version_1)
{
    FILE *file = fopen(FIXTURES "/symbols-v1.txt", "r");
    char line[200];
    char computed[200];
    unsigned families = 0;

    require(file);
    while (fgets(line, sizeof line, file))
        if (line[0] != '#') {
            families |= 1U << recompute(line, computed, sizeof computed);
            ck_assert_str_eq(computed, line);
        }
    fclose(file);
    ck_assert_uint_eq(families, 7);
}
END_TEST

START_TEST(any_range_is_a_slice_of_the_whole)
{
    static const uint32_t sizes[] = {1, 7, 64, 65, 300, 1025};

    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        struct block block = block_new((enum tc_family)_i, sizes[i], UINT32_MAX, 67);
        const uint32_t limit = block.total - block.k;

        for (int round = 0; round < 20; round++) {
            const uint32_t first = tc_random_below(&block.random, limit);
            const uint32_t most = limit - first < block.k ? limit - first : block.k;
            const uint32_t count = round % 2 ? 1 : 1 + tc_random_below(&block.random, most);

            require(tc_encode(block.code, block.symbols, block.symbol_bytes, first, count,
                              block.decoded) == TC_OK);
            require(memcmp(block.decoded, block_symbol(&block, block.k + first),
                           count * block.symbol_bytes) == 0);
        }
        block_free(&block);
    }
}
END_TEST

START_TEST(repair_limits_fit_the_wire)
{
    for (uint32_t k = 1; k <= TC_MAX_SOURCE_SYMBOLS; k++) {
        const uint32_t limit = tc_repair_limit((enum tc_family)_i, k);

        require(limit >= (_i == TC_TURBO4 ? 4 : 2) * k);
        require(k > 8192 || k + limit <= 65000);
    }
}
END_TEST

START_TEST(bad_arguments_are_refused)
{
    struct block block = block_new(TC_TURBO4, 100, 0, 4);
    struct tc_code *code = block.code;
    const uint32_t limit = tc_code_repair_limit(code);

    ck_assert_uint_eq(limit, tc_repair_limit(TC_TURBO4, 100));
    ck_assert_int_eq(tc_encode(code, block.symbols, 4, limit, 0, NULL), TC_OK);
    ck_assert_int_eq(tc_encode(code, block.symbols, 4, limit, 1, block.decoded), TC_EINVAL);
    ck_assert_int_eq(tc_encode(code, block.symbols, 4, 2, UINT32_MAX, block.decoded), TC_EINVAL);
    ck_assert_int_eq(tc_encode(code, block.symbols, 0, 0, 1, block.decoded), TC_EINVAL);
    ck_assert_int_eq(tc_encode(code, block.symbols, SIZE_MAX, 0, 1, block.decoded), TC_EINVAL);
    ck_assert_int_eq(tc_encode(code, NULL, 4, 0, 1, block.decoded), TC_EINVAL);

    ck_assert_int_eq(tc_code_new(&code, TC_TURBO4, 0), TC_EINVAL);
    ck_assert(code == NULL);
    ck_assert_int_eq(tc_code_new(&code, TC_TURBO4, TC_MAX_SOURCE_SYMBOLS + 1), TC_EINVAL);
    ck_assert_int_eq(tc_code_new(&code, (enum tc_family)3, 10), TC_EINVAL);
    ck_assert_int_eq(tc_code_new_rsc(&code, TC_TURBO4, 10, 013, 015), TC_EINVAL);
    ck_assert_int_eq(tc_code_new_rsc(&code, TC_CLASSIC_PR, 10, 023, 035), TC_EINVAL);
    ck_assert_int_eq(tc_code_new_rsc(&code, TC_CLASSIC_PR, 10, 06, 05), TC_EINVAL);
    ck_assert_uint_eq(tc_repair_limit(TC_TURBO4, 0), 0);
    block_free(&block);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, symbols_are_those_of_version_1);
    tcase_add_loop_test(tests, any_range_is_a_slice_of_the_whole, 0, 3);
    tcase_add_loop_test(tests, repair_limits_fit_the_wire, 0, 3);
    tcase_add_test(tests, bad_arguments_are_refused);
}
