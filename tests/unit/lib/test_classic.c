/* The construction of the classic codes, as docs/classic.md gives it. */
#include "lib/code.h"
#include "tests/unit/suite.h"

#include <stdlib.h>

static const uint32_t polynomials[][2] = {{07, 05}, {013, 015}, {017, 015}, {05, 07}};

static struct tc_code *make(enum tc_family family, uint32_t k, const uint32_t *rsc)
{
    struct tc_code *code;

    require(tc_code_new_rsc(&code, family, k, rsc[0], rsc[1]) == TC_OK);
    return code;
}

static void check_each_comes_once(struct tc_code *code)
{
    const uint32_t k = code->k;
    bool *sent = calloc(4 * (size_t)(k + code->rsc.memory), sizeof *sent);

    for (uint32_t source = 0; source < k; source++)
        require(code->step_of[k + source] < k &&
                code->source_at[k + code->step_of[k + source]] == source);
    for (uint32_t repair = 0; repair < code->repair_limit; repair++) {
        const struct tc_place place = code->places[repair];
        const uint32_t slot = 4U * place.step + 2U * place.branch + place.input;

        require(place.step < k + code->rsc.memory && (!place.input || place.step >= k));
        require(place.branch == repair % 2 && !sent[slot]);
        sent[slot] = true;
    }
    free(sent);
    tc_code_free(code);
}

START_TEST(every_size_has_each_source_and_repair_symbol_once)
{
    for (uint32_t k = 1; k < 3000; k += k < 40 ? 1 : k / 2)
        check_each_comes_once(make(TC_CLASSIC_QC, k, polynomials[_i]));
}
END_TEST

START_TEST(the_widest_grid_fits)
{
    check_each_comes_once(make(TC_CLASSIC_QC, TC_MAX_SOURCE_SYMBOLS, polynomials[1]));
}
END_TEST

/* Worked out by a separate program, from the text of the specification. */
static const struct {
    enum tc_family family;
    uint32_t k;
    uint32_t digest;
} pinned[] = {
    {TC_CLASSIC_PR, 10, 0xc99fc8b1},   {TC_CLASSIC_PR, 101, 0x39c02f06},
    {TC_CLASSIC_PR, 1499, 0xa021385f}, {TC_CLASSIC_PR, 8192, 0x9f9a09c2},
    {TC_CLASSIC_QC, 10, 0x57534605},   {TC_CLASSIC_QC, 101, 0xb79dde4a},
    {TC_CLASSIC_QC, 1499, 0xbb5dae5f}, {TC_CLASSIC_QC, 8192, 0xd0bf3674},
};

START_TEST(the_interleavers_never_change)
{
    struct tc_code *code = make(pinned[_i].family, pinned[_i].k, polynomials[0]);
    uint32_t digest = 0;

    for (uint32_t step = 0; step < code->k; step++)
        digest = 31 * digest + code->source_at[code->k + step];
    ck_assert_uint_eq(digest, pinned[_i].digest);
    tc_code_free(code);
}
END_TEST

START_TEST(the_order_of_repair_never_changes)
{
    static const uint16_t steps[] = {6, 7, 0, 4, 2, 1, 5, 3, 6, 7};
    struct tc_code *code = make(TC_CLASSIC_PR, 6, polynomials[0]);

    ck_assert_uint_eq(code->repair_limit, 20);
    for (uint32_t repair = 0; repair < 20; repair++) {
        ck_assert_uint_eq(code->places[repair].step, steps[repair / 2]);
        ck_assert(code->places[repair].input == (repair < 4));
    }
    tc_code_free(code);
}
END_TEST

START_TEST(punctured_parities_fall_on_every_phase)
{
    struct tc_code *code = make(TC_CLASSIC_PR, 1024, polynomials[_i]);
    uint32_t at_phase[RSC_MAX_PERIOD] = {0};

    for (uint32_t repair = 0; repair < 256; repair++)
        at_phase[code->places[repair].step % code->rsc.period]++;
    for (uint32_t phase = 0; phase < code->rsc.period; phase++)
        ck_assert_uint_ge(at_phase[phase], 128 / code->rsc.period);
    tc_code_free(code);
}
END_TEST

/* The shortest cycle of two symbols, in steps over both branches; at most 100. */
static int shortest_pair(enum tc_family family, int k)
{
    struct tc_code *code = make(family, (uint32_t)k, polynomials[0]);
    const uint16_t *pi = code->step_of + k;
    int shortest = 100;

    for (int x = 0; x < k; x++) {
        for (int y = x + 3; y < k && y - x < shortest; y += 3) {
            const int length = y - x + abs(pi[y] - pi[x]);

            if (length % 3 == 0 && length < shortest)
                shortest = length;
        }
    }
    tc_code_free(code);
    return shortest;
}

START_TEST(screening_removes_the_short_cycles_that_chance_leaves)
{
    static const int sizes[] = {2048, 4093, 8191, 8192};

    ck_assert_int_le(shortest_pair(TC_CLASSIC_PR, sizes[_i]), 15);
    ck_assert_int_ge(shortest_pair(TC_CLASSIC_QC, sizes[_i]), 30);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_size_has_each_source_and_repair_symbol_once, 0, 4);
    tcase_add_test(tests, the_widest_grid_fits);
    tcase_add_loop_test(tests, the_interleavers_never_change, 0, sizeof pinned / sizeof *pinned);
    tcase_add_test(tests, the_order_of_repair_never_changes);
    tcase_add_loop_test(tests, punctured_parities_fall_on_every_phase, 0, 4);
    tcase_add_loop_test(tests, screening_removes_the_short_cycles_that_chance_leaves, 0, 4);
}
