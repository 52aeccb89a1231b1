/* The plan, the interleaver and the pacer. */
#include "proto/interleave.h"
#include "proto/object.h"
#include "proto/pacer.h"
#include "proto/plan.h"
#include "proto/rng.h"
#include "tests/unit/heap.h"
#include "tests/unit/suite.h"

#include <stdlib.h>

static struct share planned(const struct protection *protection, uint32_t k, uint64_t pass)
{
    struct share share = {.k = k, .symbol_bytes = 1440};

    plan_window(protection, pass, &share, 1);
    return share;
}

START_TEST(redundancy_is_a_share_of_the_source_with_a_floor)
{
    ck_assert_uint_eq(planned(&(struct protection){.loss = -1, .redundancy = 0.3}, 1000, 0).trail,
                      300);
    ck_assert_uint_eq(planned(&(struct protection){.loss = -1, .redundancy = 0.3}, 2, 0).trail, 8);
    ck_assert_uint_eq(planned(&(struct protection){.loss = -1}, 1000, 0).trail, 0);
}
END_TEST

START_TEST(a_large_file_needs_little_repair)
{
    struct object object = {.bytes = 256 * MIB};

    ck_assert(object_cut(&object, 1440));
    ck_assert_double_le(planned(&(struct protection){.loss = 0.05}, object.k, 0).trail,
                        0.073 * object.k);
    ck_assert_double_le(planned(&(struct protection){.loss = 0.2}, object.k, 0).trail,
                        0.288 * object.k);
}
END_TEST

START_TEST(no_stretch_of_one_and_a_half_k_repeats)
{
    enum {
        K = 1000
    };
    const struct protection protection = {.loss = _i ? 0.5 : 0.05};
    static uint64_t last_sent[65536];
    uint64_t sent = 0;

    memset(last_sent, 0, sizeof last_sent);
    for (uint64_t pass = 0; pass < 40; pass++) {
        const struct share share = planned(&protection, K, pass);
        for (uint32_t n = 0; n < share_symbols(&share); n++) {
            const uint32_t index = share_index(&share, share_place(&share, n));
            sent++;
            require(index < K + share.repair_limit);
            require(last_sent[index] == 0 || sent - last_sent[index] >= K * 3 / 2);
            last_sent[index] = sent;
        }
    }
}
END_TEST

START_TEST(the_loss_survived_is_the_loss_planned_for)
{
    for (int percent = 1; percent <= 60; percent += 7) {
        const struct share share = planned(&(struct protection){.loss = percent / 100.0}, 5000, 0);
        ck_assert_double_eq_tol(plan_loss_survived(TC_TURBO4, 5000, share.trail), percent / 100.0,
                                0.001);
    }
}
END_TEST

START_TEST(every_strand_keeps_pace_and_a_rewind_repeats_the_order)
{
    const uint32_t lengths[] = {9000, 0, 1, 7, 400, 9001};
    enum {
        COUNT = 6,
        TOTAL = 18409
    };
    struct interleave *order = interleave_new(lengths, COUNT, 5);
    uint64_t traces[2] = {0, 0};

    for (int copy = 0; copy < 2; copy++) {
        uint32_t sent[COUNT] = {0};
        uint64_t total = 0;
        for (struct run run; interleave_next(order, 10, &run);) {
            require(run.first == sent[run.strand] && run.count >= 1 && run.count <= 10);
            sent[run.strand] += run.count;
            total += run.count;
            const int64_t even = (int64_t)(lengths[run.strand] * total / TOTAL);
            require(llabs(sent[run.strand] - even) <= 2 + lengths[run.strand] / INTERLEAVE_ROUNDS);
            traces[copy] = rng_mix(traces[copy] + run.strand);
        }
        ck_assert_mem_eq(sent, lengths, sizeof sent);
        interleave_rewind(order);
    }
    ck_assert_uint_eq(traces[0], traces[1]);
    interleave_free(order);

    heap_fail_after(0);
    ck_assert_ptr_null(interleave_new(lengths, COUNT, 5));
}
END_TEST

static uint64_t drain(struct pacer *pacer, uint64_t now_ns)
{
    uint64_t bytes = 0;

    for (; pacer_allows(pacer, now_ns); bytes += 1500)
        pacer_spend(pacer, 1500);
    return bytes;
}

START_TEST(the_rate_holds_under_a_jittery_timer)
{
    const uint64_t rates_bps[] = {100000, 7777777, 1000000000};
    struct pacer pacer = {.rate_bps = rates_bps[_i]};
    const uint64_t seconds = 4000000000 / rates_bps[_i];
    uint64_t rng = 1;
    uint64_t bytes = 0;

    for (uint64_t now_ns = 0; now_ns < seconds * SECOND_NS;) {
        bytes += drain(&pacer, now_ns);
        now_ns = pacer.due_ns + rng_below(&rng, 5 * MS_NS);
    }
    ck_assert_double_eq_tol(8.0 * (double)bytes / (double)seconds / (double)rates_bps[_i], 1,
                            0.002);
}
END_TEST

START_TEST(a_stall_is_not_made_up)
{
    struct pacer pacer = {.rate_bps = 120000000};

    drain(&pacer, 0);
    ck_assert_uint_eq(drain(&pacer, 60 * SECOND_NS), 120000 + 1500);
    pacer_resume(&pacer, 70 * SECOND_NS);
    ck_assert_uint_eq(drain(&pacer, 70 * SECOND_NS), 1500);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, redundancy_is_a_share_of_the_source_with_a_floor);
    tcase_add_test(tests, a_large_file_needs_little_repair);
    tcase_add_loop_test(tests, no_stretch_of_one_and_a_half_k_repeats, 0, 2);
    tcase_add_test(tests, the_loss_survived_is_the_loss_planned_for);
    tcase_add_test(tests, every_strand_keeps_pace_and_a_rewind_repeats_the_order);
    tcase_add_loop_test(tests, the_rate_holds_under_a_jittery_timer, 0, 3);
    tcase_add_test(tests, a_stall_is_not_made_up);
}
