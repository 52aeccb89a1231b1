/* Whole transfers over links that misbehave, in hours of simulated time. */
#include "proto/interleave.h"
#include "proto/rng.h"
#include "tests/unit/proto/rig.h"
#include "tests/unit/suite.h"

#include <stdlib.h>

/* As many symbols, and so blocks, as a 30 MB file has on Ethernet. */
#define THREE_BLOCKS_BYTES ((size_t)20834 * RIG_SYMBOL_BYTES)

#define SUN_OUTAGE_MS (UINT64_C(12) * 60 * 1000)
#define SATELLITE_BPS UINT64_C(50000000)

static struct protection for_loss(double loss)
{
    return (struct protection){
        .loss = loss, .rate_bps = SATELLITE_BPS, .overhead_bytes = RIG_OVERHEAD_BYTES};
}

static bool is_dark_by_count(struct rig *rig)
{
    return rig_loses_at_random(rig) || (rig->sent >= rig->dark_from && rig->sent < rig->dark_to);
}

static bool is_dark_by_clock(struct rig *rig)
{
    return rig_loses_at_random(rig) ||
           (rig->now_ns >= rig->dark_from && rig->now_ns < rig->dark_to);
}

static uint64_t source_symbols(const struct cargo *cargo)
{
    uint64_t symbols = 0;

    for (uint32_t i = 0; i < cargo->block_count; i++)
        symbols += cargo->blocks[i].shape.k;
    return symbols;
}

START_TEST(thirty_percent_repair_survives_a_blackout_of_a_fifth)
{
    struct cargo *cargo = cargo_new(THREE_BLOCKS_BYTES, 1, NULL, 0);
    struct protection protection = for_loss(-1);
    const uint64_t length = source_symbols(cargo) * 13 / 10;
    struct rig *rig = rig_new();

    protection.redundancy = 0.3;
    rig->loses = is_dark_by_count;
    rig->dark_from = length * _i / 5;
    rig->dark_to = rig->dark_from + length / 5 + 1;
    ck_assert(rig_send_pass(rig, cargo, &protection, 0));
    ck_assert(rig_has(rig, cargo));
    rig_free(rig);
    cargo_free(cargo);
}
END_TEST

START_TEST(a_small_file_outlasts_a_sun_outage)
{
    const size_t sizes[] = {1, 5000, 300000};
    struct cargo *cargo = cargo_new(sizes[_i], 2, NULL, 0);
    struct protection protection = for_loss(0.05);

    protection.outage_ms = SUN_OUTAGE_MS;
    for (uint64_t start_us = 0; start_us < 90000; start_us = 2 * start_us + 70) {
        struct rig *rig = rig_new();
        cargo->pacer = (struct pacer){.due_ns = rig->now_ns};
        rig->loses = is_dark_by_clock;
        rig->loss = 0.05;
        rig->rng = start_us;
        rig->dark_from = rig->now_ns + start_us * 1000;
        rig->dark_to = rig->dark_from + SUN_OUTAGE_MS * MS_NS;
        ck_assert_msg(rig_send_pass(rig, cargo, &protection, 0), "outage at %d us", (int)start_us);
        ck_assert(rig_has(rig, cargo));
        ck_assert_uint_lt(rig->now_ns, (SUN_OUTAGE_MS + 2000) * MS_NS);
        rig_free(rig);
    }
    cargo_free(cargo);
}
END_TEST

START_TEST(repair_outlasts_an_outage_when_the_window_is_long_enough)
{
    struct cargo *cargo = cargo_new(THREE_BLOCKS_BYTES, 3, NULL, 0);
    struct protection protection = for_loss(0.05);
    struct rig *rig = rig_new();

    /* The file takes 56 minutes at this rate. */
    protection.rate_bps = 10000;
    protection.outage_ms = SUN_OUTAGE_MS;
    rig->loses = is_dark_by_clock;
    rig->loss = 0.05;
    rig->dark_from = (uint64_t)_i * 26 * 60 * SECOND_NS;
    rig->dark_to = rig->dark_from + SUN_OUTAGE_MS * MS_NS;
    ck_assert(rig_send_pass(rig, cargo, &protection, 0));
    ck_assert(rig_has(rig, cargo));
    ck_assert_uint_lt(rig->sent, source_symbols(cargo) * 135 / 100);
    if (_i == 1)
        ck_assert_double_eq_tol(rx_count(rig->rx, 0).longest_outage_ns / 1e9, 720, 1);
    rig_free(rig);
    cargo_free(cargo);
}
END_TEST

/* 22 GB are too many to encode here. Every block must keep the symbols that its loss calls for,
 * and one of them goes through the real decoder. */
START_TEST(a_full_window_outlasts_a_sun_outage_at_fifty_megabits)
{
    enum {
        SYMBOL_BYTES = 1440,
        K = BLOCK_MAX_SYMBOLS
    };
    struct protection protection = for_loss(0.05);
    static struct share shares[PLAN_MAX_BLOCKS];
    static uint32_t lengths[PLAN_MAX_BLOCKS];
    static uint32_t heard[PLAN_MAX_BLOCKS];
    struct tc_code *code = NULL;
    struct tc_decoder *decoder = NULL;
    uint64_t rng = _i;

    protection.outage_ms = SUN_OUTAGE_MS;
    const uint32_t count = (uint32_t)(plan_default_window_bytes(&protection) / K / SYMBOL_BYTES);
    for (uint32_t i = 0; i < count; i++)
        shares[i] = (struct share){.k = K, .symbol_bytes = SYMBOL_BYTES};
    const struct plan plan = plan_window(&protection, 0, shares, count);
    ck_assert(!plan.echo);
    ck_assert_uint_lt(shares[0].trail, K * 30 / 100);
    for (uint32_t i = 0; i < count; i++) {
        lengths[i] = share_symbols(&shares[i]);
        heard[i] = 0;
    }

    struct interleave *order = interleave_new(lengths, count, _i);
    struct pacer pacer = {.rate_bps = SATELLITE_BPS};
    const uint64_t from_ns = (uint64_t)_i * 31 * 60 * SECOND_NS;
    const uint64_t to_ns = from_ns + SUN_OUTAGE_MS * MS_NS;
    ck_assert_int_eq(tc_code_new(&code, TC_TURBO4, K), TC_OK);
    ck_assert_int_eq(tc_decoder_new(&decoder, code, NULL, 0), TC_OK);
    for (struct run run; interleave_next(order, UINT32_MAX, &run);) {
        const uint64_t start_ns = pacer.due_ns;
        pacer_spend(&pacer, run.count * (SYMBOL_BYTES + RIG_OVERHEAD_BYTES));
        if (pacer.due_ns > from_ns && start_ns < to_ns)
            continue;
        heard[run.strand] += run.count;
        for (uint32_t n = run.first; run.strand == 7 && n < run.first + run.count; n++)
            if (!rng_chance(&rng, 0.05))
                tc_decoder_add(decoder, share_index(&shares[7], n), NULL);
    }
    ck_assert_uint_ge(pacer.due_ns, to_ns);
    for (uint32_t i = 0; i < count; i++)
        require(heard[i] >= K + tc_repair_for_loss(TC_TURBO4, K, 0.05));
    ck_assert_int_eq(tc_decoder_finish(decoder), TC_OK);
    tc_decoder_free(decoder);
    tc_code_free(code);
    interleave_free(order);
}
END_TEST

START_TEST(a_late_joiner_wastes_at_most_two_percent)
{
    struct cargo *cargo = cargo_new(THREE_BLOCKS_BYTES, 4, NULL, 0);
    const struct protection protection = for_loss(0.05);
    struct rig *rig = rig_new();

    rig->loses = is_dark_by_count;
    rig->rng = _i;
    rig->loss = _i % 2 ? 0.3 : 0.1 * (_i % 3);
    rig->dark_to = 3000 + 8111 * (uint64_t)_i;
    for (uint64_t pass = 0; !rig_send_pass(rig, cargo, &protection, pass); pass++)
        ck_assert_uint_lt(pass, 5);
    ck_assert(rig_has(rig, cargo));
    ck_assert_uint_le(rx_count(rig->rx, 0).verdicts[WIRE_OK], source_symbols(cargo) * 102 / 100);
    rig_free(rig);
    cargo_free(cargo);
}
END_TEST

START_TEST(three_passes_that_each_lose_55_percent_add_up)
{
    struct cargo *cargo = cargo_new(THREE_BLOCKS_BYTES / 2, 5, NULL, 0);
    const struct protection protection = for_loss(0.05);
    struct rig *rig = rig_new();

    rig->loses = rig_loses_at_random;
    rig->loss = 0.55;
    ck_assert(!rig_send_pass(rig, cargo, &protection, 0));
    rig_send_pass(rig, cargo, &protection, 1);
    rig_send_pass(rig, cargo, &protection, 2);
    ck_assert(rig_has(rig, cargo));
    rig_free(rig);
    cargo_free(cargo);
}
END_TEST

/* Half of every period is lost. Counting the symbols shows it for every period at little cost. */
START_TEST(periodic_loss_starves_no_block)
{
    enum {
        BLOCKS = 6,
        LENGTH = 8192,
        PASSES = 4
    };
    const uint32_t lengths[BLOCKS] = {LENGTH, LENGTH, LENGTH, LENGTH, LENGTH, LENGTH};

    for (uint32_t period = 2; period < 3 * BLOCKS * LENGTH; period += 1 + period / 150) {
        uint32_t heard[BLOCKS] = {0};
        uint64_t total = 0;
        uint64_t sent = 0;
        for (uint64_t pass = 0; pass < PASSES; pass++) {
            struct interleave *order = interleave_new(lengths, BLOCKS, pass);
            for (struct run run; interleave_next(order, UINT32_MAX, &run); sent += run.count) {
                const uint64_t half = period / 2;
                const uint64_t end = sent + run.count;
                const uint64_t kept = (end / period - sent / period) * half +
                                      min_u64(end % period, half) - min_u64(sent % period, half);
                heard[run.strand] += (uint32_t)kept;
                total += kept;
            }
            interleave_free(order);
        }
        for (uint32_t i = 0; i < BLOCKS; i++)
            if (heard[i] < total / BLOCKS * 9 / 10)
                ck_abort_msg("period %u: block %u has %u of %u", period, i, heard[i],
                             (unsigned)total);
    }
}
END_TEST

static bool loses_periodically(struct rig *rig)
{
    return rig->sent % rig->dark_to < rig->dark_from;
}

START_TEST(a_carousel_completes_under_loss_in_step_with_it)
{
    struct cargo *cargo = cargo_new((size_t)2000 * RIG_SYMBOL_BYTES - 40, 6, NULL, 0);
    const struct protection protection = for_loss(0.05);
    const uint64_t periods[] = {2, 3, 4, 12, 1000, 1500, 3000};
    struct rig *rig = rig_new();

    rig->loses = loses_periodically;
    rig->dark_to = periods[_i];
    rig->dark_from = periods[_i] / 2;
    for (uint64_t pass = 0; !rig_send_pass(rig, cargo, &protection, pass); pass++)
        ck_assert_uint_lt(pass, 8);
    ck_assert(rig_has(rig, cargo));
    rig_free(rig);
    cargo_free(cargo);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, thirty_percent_repair_survives_a_blackout_of_a_fifth, 0, 5);
    tcase_add_loop_test(tests, a_small_file_outlasts_a_sun_outage, 0, 3);
    tcase_add_loop_test(tests, repair_outlasts_an_outage_when_the_window_is_long_enough, 0, 3);
    tcase_add_loop_test(tests, a_full_window_outlasts_a_sun_outage_at_fifty_megabits, 0, 3);
    tcase_add_loop_test(tests, a_late_joiner_wastes_at_most_two_percent, 0, 8);
    tcase_add_test(tests, three_passes_that_each_lose_55_percent_add_up);
    tcase_add_test(tests, periodic_loss_starves_no_block);
    tcase_add_loop_test(tests, a_carousel_completes_under_loss_in_step_with_it, 0, 7);
}
