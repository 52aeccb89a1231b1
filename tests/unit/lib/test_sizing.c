/* tc_repair_for_loss(). tests/acceptance/failure-rate is the long version. */
#include "lib/shuffle.h"
#include "lib/turbo4.h"
#include "tests/unit/suite.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MOST_DENSE_REPAIR 256
#define DENSE_WORDS (MOST_DENSE_REPAIR / 64)

/* For a run of minutes, by hand. With CK_FORK=no, Check sets no time limit. */
static bool is_deep(void)
{
    return getenv("TURBOCAST_DEEP") != NULL;
}

START_TEST(repair_rises_with_loss_and_leaves_room_for_an_outage)
{
    for (uint32_t k = 1; k <= TC_MAX_SOURCE_SYMBOLS; k += 1 + k / 4) {
        const uint32_t limit = tc_repair_limit((enum tc_family)_i, k);
        uint32_t before = 0;

        require(tc_repair_for_loss((enum tc_family)_i, k, 0) == 0);
        for (int percent = 1; percent <= 60; percent++) {
            const uint32_t repair = tc_repair_for_loss((enum tc_family)_i, k, percent / 100.0);

            require(repair >= before && repair <= limit && repair * (100 - percent) > k * percent);
            before = repair;
        }
        require(_i != TC_TURBO4 || (k + before) * 3 / 2 <= k + limit);
    }
}
END_TEST

START_TEST(large_blocks_need_little_more_than_the_loss)
{
    ck_assert_uint_le(tc_repair_for_loss(TC_TURBO4, 8150, 0.05), 8150 * 72 / 1000);
    ck_assert_uint_le(tc_repair_for_loss(TC_TURBO4, 8150, 0.20), 8150 * 287 / 1000);
}
END_TEST

START_TEST(odd_losses_get_sane_answers)
{
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 100, NAN), 0);
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 100, -1), 0);
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 0, 0.1), 0);
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 100, 0.999), tc_repair_limit(TC_TURBO4, 100));
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 100, 7), tc_repair_limit(TC_TURBO4, 100));
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 100, 1e-300),
                      tc_repair_for_loss(TC_TURBO4, 100, 0.001));

    /* A single symbol is lost only with all its copies: 0.2 ^ 10 is the first power under 5e-7. */
    ck_assert_uint_eq(tc_repair_for_loss(TC_TURBO4, 1, 0.2), 9);
}
END_TEST

struct words {
    uint32_t k;
    uint64_t columns[TURBO4_DENSE_MAX][DENSE_WORDS]; /* the repair symbols that take each source */
    double all_lost[TURBO4_DENSE_MAX + MOST_DENSE_REPAIR + 1]; /* loss ^ n */
};

/* Adds up the chance of losing a whole codeword, over those that have the `weight` source symbols
 * whose repair is `so_far`, and up to `more` others from `from` on. */
static double union_bound(const struct words *words, const uint64_t *so_far, uint32_t weight,
                          uint32_t from, uint32_t more)
{
    double chance = 0;

    for (uint32_t source = from; source < words->k && more > 0; source++) {
        uint64_t repair[DENSE_WORDS];
        uint32_t ones = weight + 1;

        for (size_t i = 0; i < DENSE_WORDS; i++) {
            repair[i] = so_far[i] ^ words->columns[source][i];
            ones += (uint32_t)__builtin_popcountll(repair[i]);
        }
        chance +=
            words->all_lost[ones] + union_bound(words, repair, weight + 1, source + 1, more - 1);
    }
    return chance;
}

static double light_word_chance(const struct tc_code *code, uint32_t repair, double loss,
                                uint32_t depth)
{
    static const uint64_t none[DENSE_WORDS];
    struct words words = {.k = code->k, .all_lost = {1}};

    require(repair <= MOST_DENSE_REPAIR);
    for (uint32_t j = 0; j < repair; j++) {
        const uint64_t mix = tc_turbo4_mix(code, j);

        for (uint32_t i = 0; i < code->k; i++)
            words.columns[i][j / 64] |= (mix >> i & 1) << j % 64;
    }
    for (uint32_t n = 1; n <= code->k + repair; n++)
        words.all_lost[n] = words.all_lost[n - 1] * loss;
    return union_bound(&words, none, 0, 0, depth);
}

/* A block fails exactly when all the symbols of some codeword are lost. The model covers the
 * average random code; this covers the light words that one particular code may be unlucky in.
 * Each amount of repair is tried near the highest loss that gets it. */
START_TEST(no_dense_code_has_a_light_word_that_breaks_the_promise)
{
    const bool deep = is_deep();

    for (uint32_t k = 1; k <= TURBO4_DENSE_MAX; k++) {
        const uint32_t depth = k <= (deep ? 16 : 8) ? k : deep ? 4 : 2;
        struct tc_code *code;
        uint32_t before = 0;

        require(tc_code_new(&code, TC_TURBO4, k) == TC_OK);
        for (int step = 0; step <= 320; step += deep ? 1 : 8) {
            const double loss = 0.6 * pow(0.98, step);
            const uint32_t repair = tc_repair_for_loss(TC_TURBO4, k, loss);

            if (repair != before && light_word_chance(code, repair, loss, depth) > 5e-7)
                ck_abort_msg("K = %u at a loss of %g", k, loss);
            before = repair;
        }
        tc_code_free(code);
    }
}
END_TEST

static uint32_t count_failures(uint32_t k, uint32_t repair, uint32_t percent, uint32_t trials)
{
    struct tc_code *code;
    struct tc_decoder *decoder;
    uint64_t random = k + percent;
    uint32_t failures = 0;

    require(tc_code_new(&code, TC_TURBO4, k) == TC_OK);
    require(tc_decoder_new(&decoder, code, NULL, 0) == TC_OK);
    for (uint32_t trial = 0; trial < trials; trial++) {
        tc_decoder_reset(decoder);
        for (uint32_t index = 0; index < k + repair; index++)
            if (tc_random_below(&random, 100) >= percent)
                require(tc_decoder_add(decoder, index, NULL) >= 0);
        failures += tc_decoder_finish(decoder) != TC_OK;
    }
    tc_decoder_free(decoder);
    tc_code_free(code);
    return failures;
}

START_TEST(blocks_survive_the_loss_they_are_sized_for)
{
    static const uint32_t sizes[] = {1, 3, 17, 65, 100, 257, 1000, 8192};
    static const uint32_t percents[] = {1, 5, 20, 60};
    const uint32_t k = sizes[_i];

    for (size_t i = 0; i < sizeof percents / sizeof *percents; i++) {
        const uint32_t repair = tc_repair_for_loss(TC_TURBO4, k, percents[i] / 100.0);

        ck_assert_uint_eq(count_failures(k, repair, percents[i], 1 + 12000 / (k + 20)), 0);
    }
}
END_TEST

/* Two lost symbols that no branch can tell apart are the floor of a plain turbo code: without the
 * guard register, about one of these blocks in 200 fails. */
START_TEST(little_repair_shows_no_floor)
{
    ck_assert_uint_eq(count_failures(1025, 32, 1, 1500), 0);
    ck_assert_uint_gt(count_failures(1025, 10, 1, 20), 0);
}
END_TEST

/* The counts of tests/acceptance/failure-rate. In the order of sending they take a third as long.
 */
START_TEST(millions_of_blocks_survive)
{
    static const struct {
        uint32_t k;
        uint32_t trials;
        uint32_t allowed;
    } cases[] = {{100, 3000000, 8}, {1000, 500000, 2}, {8192, 30000, 0}};
    const uint32_t k = cases[_i / 2].k;
    const uint32_t percent = _i % 2 ? 20 : 5;
    const uint32_t repair = tc_repair_for_loss(TC_TURBO4, k, percent / 100.0);
    const uint32_t failures = count_failures(k, repair, percent, cases[_i / 2].trials);

    printf("K=%u loss=%u%% repair=%u trials=%u failures=%u\n", k, percent, repair,
           cases[_i / 2].trials, failures);
    fflush(stdout);
    ck_assert_uint_le(failures, cases[_i / 2].allowed);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, repair_rises_with_loss_and_leaves_room_for_an_outage, 0, 3);
    tcase_add_test(tests, large_blocks_need_little_more_than_the_loss);
    tcase_add_test(tests, odd_losses_get_sane_answers);
    tcase_add_test(tests, no_dense_code_has_a_light_word_that_breaks_the_promise);
    tcase_add_loop_test(tests, blocks_survive_the_loss_they_are_sized_for, 0, 8);
    tcase_add_test(tests, little_repair_shows_no_floor);
    if (is_deep())
        tcase_add_loop_test(tests, millions_of_blocks_survive, 0, 6);
}
