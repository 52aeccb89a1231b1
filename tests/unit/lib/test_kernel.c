#include "lib/shuffle.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/lib/widths.h"
#include "tests/unit/suite.h"

#include <stdio.h>

#define ROWS 10
#define ROW_ROOM 400
#define SUMS 3

struct job {
    uint8_t memory[ROWS * ROW_ROOM];
    struct tc_sum sums[SUMS];
    const uint8_t *rows[SUMS * KERNEL_OPERANDS + KERNEL_AHEAD];
};

/* Rows at any alignment, and sums that read their own result and those before. */
static void draw_job(struct job *job, uint64_t seed)
{
    uint8_t *starts[ROWS];

    for (size_t i = 0; i < sizeof job->memory; i += sizeof seed)
        memcpy(job->memory + i, &(uint64_t){tc_random(&seed)}, sizeof seed);
    for (size_t i = 0; i < ROWS; i++)
        starts[i] = job->memory + i * ROW_ROOM + 1 + tc_random_below(&seed, 64);
    for (size_t i = 0; i < SUMS; i++)
        job->sums[i] = (struct tc_sum){starts[tc_random_below(&seed, ROWS)],
                                       1 + tc_random_below(&seed, KERNEL_OPERANDS)};
    for (size_t i = 0; i < sizeof job->rows / sizeof *job->rows; i++)
        job->rows[i] = starts[tc_random_below(&seed, ROWS)];
}

static void sum_bytewise(const struct tc_sum *sums, size_t count, const uint8_t *const *rows,
                         size_t bytes)
{
    for (size_t i = 0; i < count; rows += sums[i++].count)
        for (size_t at = 0; at < bytes; at++) {
            uint8_t total = 0;

            for (size_t row = 0; row < sums[i].count; row++)
                total ^= rows[row][at];
            sums[i].to[at] = total;
        }
}

static tc_kernel_fn *tier(const char *name)
{
    return tc_kernel_select(name) == TC_OK ? tc_kernel() : NULL;
}

/* Compares all the memory, so the bytes around each row too. */
static void compare(tc_kernel_fn *kernel, tc_kernel_fn *reference)
{
    struct job got;
    struct job expected;

    require(kernel && reference && kernel != reference);
    for (uint64_t seed = 0; seed < 1200; seed++) {
        const size_t bytes = 1 + seed % 300;

        draw_job(&got, seed);
        draw_job(&expected, seed);
        kernel(got.sums, SUMS, got.rows, bytes);
        reference(expected.sums, SUMS, expected.rows, bytes);
        if (memcmp(got.memory, expected.memory, sizeof got.memory) != 0)
            ck_abort_msg("the kernels differ on seed %u", (unsigned)seed);
    }
}

START_TEST(the_plain_kernel_is_xor)
{
    compare(tier("c"), sum_bytewise);
}
END_TEST

START_TEST(the_template_is_right_at_every_width)
{
    for (size_t i = 0; i < WIDTHS; i++)
        compare(widths[i].sums, tier("c"));
}
END_TEST

#if defined(__x86_64__)
static const char *const vector_tiers[] = {"avx2", "avx512"};
#else
static const char *const vector_tiers[] = {"neon"};
#endif

START_TEST(each_tier_agrees_with_plain_c)
{
    const char *name = vector_tiers[_i];

    if (!tier(name)) {
        printf("skipped the %s kernel: this processor does not have it\n", name);
        fflush(stdout);
        return;
    }
    compare(tier(name), tier("c"));

    /* What plain C encodes, the tier decodes. */
    require(tier("c"));

    struct block block = block_new(TC_TURBO4, 300, 150, 211);
    struct tc_decoder *decoder = block_decoder(&block, true);

    require(tier(name));
    for (uint32_t i = 0; i < block.k + 30; i++)
        block_add(&block, decoder, block.order[i]);
    ck_assert_int_eq(tc_decoder_finish(decoder), TC_OK);
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

START_TEST(the_fastest_tier_is_the_default)
{
    size_t count = 0;

    for (; tc_kernel_available(count); count++) {
        ck_assert_int_eq(tc_kernel_select(tc_kernel_available(count)), TC_OK);
        ck_assert_str_eq(tc_kernel_name(), tc_kernel_available(count));
    }
    ck_assert_int_eq(tc_kernel_select("c"), TC_OK);
    ck_assert_int_eq(tc_kernel_select("abacus"), TC_EINVAL);
    ck_assert_str_eq(tc_kernel_name(), "c");
    ck_assert_int_eq(tc_kernel_select(NULL), TC_OK);
    ck_assert_str_eq(tc_kernel_name(), tc_kernel_available(count - 1));
#if defined(__aarch64__)
    ck_assert_str_eq(tc_kernel_name(), "neon");
#endif
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_plain_kernel_is_xor);
    tcase_add_test(tests, the_template_is_right_at_every_width);
    tcase_add_loop_test(tests, each_tier_agrees_with_plain_c, 0,
                        (int)(sizeof vector_tiers / sizeof *vector_tiers));
    tcase_add_test(tests, the_fastest_tier_is_the_default);
}
