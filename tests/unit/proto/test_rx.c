#include "proto/rng.h"
#include "tests/unit/heap.h"
#include "tests/unit/proto/rig.h"
#include "tests/unit/suite.h"

#include <errno.h>

/* One block of K = 200. */
#define BYTES (200 * RIG_SYMBOL_BYTES - 90)
#define K 200

static struct rig *rig;
static struct cargo *cargo;

static void set_up(void)
{
    rig = rig_new();
    cargo = cargo_new(BYTES, 1, NULL, 0);
}

static void tear_down(void)
{
    cargo_free(cargo);
    rig_free(rig);
}

static struct rx_counts counts(void)
{
    return rx_count(rig->rx, rig->now_ns);
}

static void replace_cargo(size_t bytes, const struct key *key, uint32_t stream_block_bytes)
{
    cargo_free(cargo);
    cargo = cargo_new(bytes, 1, key, stream_block_bytes);
}

/* The first symbol of an object that never goes on. */
static void send_stray(uint64_t id, uint64_t bytes)
{
    struct wire_header header = {.object = {.id = id, .bytes = bytes}};

    require(object_cut(&header.object, RIG_SYMBOL_BYTES));
    header.block = object_block(&header.object, 0);
    rig_send_raw(rig, &cargo->sealer, &header, cargo->data);
}

static void send_with_horizon(uint32_t block, uint32_t horizon)
{
    const struct cargo_block *from = &cargo->blocks[block];

    for (uint32_t i = 0; i < from->shape.k; i++)
        rig_send_raw(rig, &cargo->sealer,
                     &(struct wire_header){cargo->object, from->shape, i, horizon},
                     from->symbols + (size_t)i * from->shape.symbol_bytes);
}

START_TEST(repeats_are_spare_and_the_last_symbol_completes)
{
    rig_send(rig, cargo, 0, 0, K - 1);
    rig_send(rig, cargo, 0, 0, 50);
    ck_assert(!rig_has(rig, cargo));
    rig_send(rig, cargo, 0, K - 1, 51);
    ck_assert(rig_has(rig, cargo));
    ck_assert_uint_eq(counts().symbols_used, K);
    ck_assert_uint_eq(counts().symbols_spare, 100);
    ck_assert_double_lt(counts().repair_margin, 0);
    rig_wait(rig, 2 * SECOND_NS);
    ck_assert_double_eq_tol(counts().repair_margin, 0.2, 1e-9);

    rx_settle(rig->rx, &cargo->object);
    rig_send(rig, cargo, 0, 0, K);
    ck_assert_uint_eq(rig->events[RX_COMPLETE], 1);
    ck_assert_uint_eq(counts().objects_open + counts().spool_bytes + rig->store.bytes, 0);
}
END_TEST

START_TEST(decoding_waits_while_busy_but_not_for_ever)
{
    rig->busy = true;
    rig_send(rig, cargo, 0, 20, K + 20);
    ck_assert(!rig_has(rig, cargo));
    rig_wait(rig, 200 * MS_NS);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(long_blocks_take_little_from_a_busy_receiver)
{
    replace_cargo((size_t)3 * 8000 * RIG_SYMBOL_BYTES, NULL, 0);
    ck_assert_uint_eq(cargo->block_count, 3);
    rig->busy = true;
    for (uint32_t block = 0; block < 3; block++)
        rig_send(rig, cargo, block, 0, cargo->blocks[block].shape.k);

    for (int i = 0; i < 15; i++)
        rig_wait(rig, 100 * MS_NS);
    ck_assert_uint_eq(counts().blocks, 2);
    rig->busy = false;
    rig_wait(rig, 0);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(giving_up_first_tries_everything)
{
    rig->busy = true;
    rig_send(rig, cargo, 0, 80, K + 20);
    rx_exhaust(rig->rx, rig->now_ns);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(a_restart_keeps_all_but_the_last_moment)
{
    rig_send(rig, cargo, 0, 0, 120);
    rig_wait(rig, 150 * MS_NS);
    rig_restart(rig);
    cargo_restart(cargo, 7);
    rig_send(rig, cargo, 0, 120, 80);
    ck_assert(rig_has(rig, cargo));
    rig_restart(rig);
    ck_assert_uint_eq(rig->events[RX_COMPLETE], 2);
}
END_TEST

START_TEST(a_reopened_block_is_collected_again)
{
    rig_send(rig, cargo, 0, 0, K);
    rx_reopen(rig->rx, &cargo->object, 0, BYTES);
    ck_assert(!rig_has(rig, cargo));
    rig_send(rig, cargo, 0, 10, K + 20);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(a_planted_symbol_costs_only_itself)
{
    cargo->blocks[0].symbols[0] ^= 1;
    rig_send(rig, cargo, 0, 0, 1);
    cargo->blocks[0].symbols[0] ^= 1;
    cargo_restart(cargo, 8);
    rig->busy = _i == 1;
    rig_send(rig, cargo, 0, 0, K + 20);
    rig->busy = false;
    rig_wait(rig, SECOND_NS);
    ck_assert_uint_eq(counts().blocks_spoiled, 1);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

/* The forger's repair symbols are still there when the true pass begins. */
START_TEST(the_pass_after_a_forged_one_delivers)
{
    struct cargo *forged = cargo_new(BYTES, 2, NULL, 0);

    forged->object = cargo->object;
    rig_send(rig, forged, 0, 0, K + 40);
    ck_assert_uint_eq(counts().blocks_spoiled, 1);
    if (_i == 1)
        cargo->sealer = forged->sealer;
    rig_send(rig, cargo, 0, 0, K + 40);
    ck_assert(rig_has(rig, cargo));
    cargo_free(forged);
}
END_TEST

/* It leaves either source symbols, or repair that makes the block look decodable too early. */
START_TEST(what_a_forger_leaves_behind_does_not_cost_the_next_pass)
{
    struct cargo *forged = cargo_new(BYTES, 2, NULL, 0);

    forged->object = cargo->object;
    if (_i == 0)
        rig_send(rig, cargo, 0, K / 2, K / 2);
    rig_send(rig, forged, 0, 0, _i == 0 ? K / 2 : K + 100);
    ck_assert_uint_eq(counts().blocks_spoiled, 1);
    rig->busy = true;
    rig_send(rig, cargo, 0, 0, K);
    rig->busy = false;
    rig_wait(rig, SECOND_NS);
    ck_assert(rig_has(rig, cargo));
    cargo_free(forged);
}
END_TEST

START_TEST(the_group_secret_alone_publishes_nothing)
{
    struct key real;
    struct key thief;

    key_from_seed(&real, (const uint8_t[64]){1, [32] = 1});
    key_from_seed(&thief, (const uint8_t[64]){2, [32] = 2});
    thief.id = real.id;
    memcpy(thief.group_secret, real.group_secret, sizeof thief.group_secret);
    rig->settings.keys = &real;
    rig->settings.key_count = 1;
    rig_restart(rig);

    replace_cargo(BYTES, &thief, 0);
    rig_send(rig, cargo, 0, 0, K);
    ck_assert_uint_eq(counts().blocks_spoiled, 1);
    ck_assert_uint_eq(rig->events[RX_BLOCK], 0);
    replace_cargo(BYTES, &real, 0);
    rig_send(rig, cargo, 0, 0, K);
    ck_assert(rig_has(rig, cargo));

    rig->settings.key_count = 0;
    rig_restart(rig);
    ck_assert(!rig_has(rig, cargo));
}
END_TEST

START_TEST(a_full_store_loses_only_what_came_meanwhile)
{
    rig_send(rig, cargo, 0, 0, 100);
    rig_wait(rig, SECOND_NS);
    rig->store.write_error = -ENOSPC;
    rig_send(rig, cargo, 0, 100, 200);
    rig_wait(rig, SECOND_NS);
    ck_assert_uint_gt(rig->events[RX_STORE_ERROR], 0);
    rig->store.write_error = 0;
    rig_send(rig, cargo, 0, 100, 100);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(a_block_that_could_not_be_kept_is_tried_again)
{
    rig->busy = true;
    rig_send(rig, cargo, 0, 0, K);
    rx_flush(rig->rx, rig->now_ns);
    rig->busy = false;
    rig->store.write_error = -EIO;
    rig_wait(rig, 3 * SECOND_NS);
    ck_assert(!rig_has(rig, cargo));
    rig->store.write_error = 0;
    rig_wait(rig, 2 * SECOND_NS);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(strays_stay_within_the_limits_and_spare_a_real_transfer)
{
    rig->settings.max_memory_bytes = 2 * MIB;
    rig->settings.max_spool_bytes = _i ? MIB : UINT64_MAX;
    rig_restart(rig);
    rig_send(rig, cargo, 0, 0, 150);
    for (uint64_t id = 100; id < 5000; id++) {
        send_stray(id, 1000 + id * 100);
        rig_wait(rig, MS_NS);
        require(counts().memory_bytes <= rig->settings.max_memory_bytes);
        require(counts().spool_bytes <= rig->settings.max_spool_bytes);
        require(rig->store.object_count <= 128);
    }
    ck_assert_uint_gt(counts().objects_evicted, 4000);
    rig_send(rig, cargo, 0, 150, 50);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(of_two_that_do_not_fit_together_one_completes)
{
    struct cargo *rival = cargo_new(BYTES, 2, NULL, 0);

    rig->settings.max_spool_bytes = 88 * KIB;
    rig_restart(rig);
    for (uint32_t i = 0; i < K; i++) {
        rig_send(rig, cargo, 0, i, 1);
        rig_send(rig, rival, 0, i, 1);
    }
    ck_assert(rig_has(rig, cargo) != rig_has(rig, rival));
    ck_assert_uint_eq(counts().objects_evicted, 1);
    cargo_free(rival);
}
END_TEST

START_TEST(repair_leaves_room_for_the_source)
{
    replace_cargo((size_t)4000 * RIG_SYMBOL_BYTES, NULL, 0);
    const uint32_t k = cargo->blocks[0].shape.k;

    rig->settings.max_spool_bytes = 700 * KIB;
    rig_restart(rig);
    rig_send(rig, cargo, 0, k, 3000);
    rig_send(rig, cargo, 0, 0, k);
    ck_assert(rig_has(rig, cargo));
}
END_TEST

START_TEST(short_memory_sends_blocks_to_the_store_and_loses_nothing)
{
    const struct protection protection = {.loss = 0.1};

    replace_cargo((size_t)40 * 3000, NULL, 3000);
    rig->settings.max_memory_bytes = 48 * KIB;
    rig_restart(rig);
    rig->loses = rig_loses_at_random;
    rig->loss = 0.1;
    ck_assert(rig_send_pass(rig, cargo, &protection, 0));
    ck_assert(rig_has(rig, cargo));
    ck_assert_uint_eq(counts().objects_evicted, 0);
}
END_TEST

START_TEST(it_is_said_once_that_undelivered_objects_leave_no_room)
{
    rig->settings.max_memory_bytes = 64 * KIB;
    rig_restart(rig);
    for (uint64_t seed = 2; seed < 12; seed++) {
        struct cargo *small = cargo_new(10, seed, NULL, 0);
        rig_send(rig, small, 0, 0, 1);
        cargo_free(small);
    }
    ck_assert_uint_gt(counts().over_limit, 1);
    ck_assert_uint_eq(rig->events[RX_NO_ROOM], 1);
}
END_TEST

START_TEST(what_is_too_large_is_refused_once)
{
    rig->settings.max_file_bytes = BYTES - 1;
    rig->settings.max_spool_bytes = 5 * MIB;
    rig_restart(rig);
    for (int i = 0; i < 2; i++) {
        send_stray(9, 1000 * GIB);
        send_stray(10, 6 * MIB);
        rig_send(rig, cargo, 0, 0, K);
    }
    ck_assert_uint_eq(rig->events[RX_TOO_LARGE], 2);
    ck_assert_uint_eq(rig->events[RX_WOULD_NOT_FIT], 1);
    ck_assert_uint_eq(counts().objects_open + rig->store.object_count, 0);
}
END_TEST

START_TEST(an_unheard_object_expires)
{
    rig->settings.expire_ns = 3600 * SECOND_NS;
    rig_restart(rig);
    rig_send(rig, cargo, 0, 0, 10);
    rig_wait(rig, 3599 * SECOND_NS);
    ck_assert_uint_eq(rig->store.object_count, 1);
    rig_wait(rig, 2 * SECOND_NS);
    ck_assert_uint_eq(rig->events[RX_EXPIRED], 1);
    ck_assert_uint_eq(rig->store.object_count, 0);
}
END_TEST

START_TEST(a_delivery_clears_away_older_versions_only)
{
    struct cargo *older = cargo_new(BYTES, 2, NULL, 0);
    struct cargo *newer = cargo_new(BYTES, 3, NULL, 0);

    rig_send_label(rig, older, "report", 4);
    rig_send_label(rig, cargo, "report", 5);
    rig_send_label(rig, newer, "report", 6);
    rig_send(rig, newer, 0, 0, 100);
    rig_send(rig, cargo, 0, 0, K);
    rx_settle(rig->rx, &cargo->object);
    ck_assert_uint_eq(counts().objects_open, 1);
    rig_send(rig, newer, 0, 100, 100);
    ck_assert(rig_has(rig, newer));
    cargo_free(older);
    cargo_free(newer);
}
END_TEST

START_TEST(a_stream_has_a_gap_only_once_the_sender_has_moved_on)
{
    replace_cargo(3000, NULL, 1000);
    send_with_horizon(1, 1);
    rig_wait(rig, 3600 * SECOND_NS);
    ck_assert_uint_eq(rig->events[RX_GAP], 0);
    send_with_horizon(2, 0);
    rig_wait(rig, SECOND_NS);
    if (_i == 1)
        send_with_horizon(0, 0);
    rig_wait(rig, 2 * SECOND_NS);
    ck_assert_uint_eq(rig->events[RX_GAP], _i == 0);
    ck_assert(rig_has(rig, cargo) == (_i == 1));
}
END_TEST

START_TEST(the_store_never_holds_a_block_that_is_still_being_collected)
{
    bool failed = true;

    for (long successes = 0; failed; successes++) {
        rig_free(rig);
        rig = rig_new();
        heap_fail_after(successes);
        rig_send(rig, cargo, 0, 0, K);
        failed = heap_disarm();
        const struct list *first = list_first(&rig->store.objects);
        require(first && LIST_ITEM(first, struct kept_object, node)->done.count == counts().blocks);
    }
}
END_TEST

START_TEST(any_one_allocation_may_fail)
{
    const struct protection protection = {.loss = 0.3};
    long failures = 0;

    replace_cargo(30000, NULL, 10000);
    for (bool failed = true; failed; failures += failed) {
        rig_free(rig);
        rig = rig_new();
        rig->loses = rig_loses_at_random;
        rig->loss = 0.3;
        heap_fail_after(failures);
        rig_send(rig, cargo, 2, 0, 50);
        rx_flush(rig->rx, rig->now_ns);
        rig_restart(rig);
        rig_send_pass(rig, cargo, &protection, 0);
        rig_wait(rig, 2 * SECOND_NS);
        failed = heap_disarm();
        rig_send_pass(rig, cargo, &protection, 1);
        if (!rig_has(rig, cargo))
            ck_abort_msg("no delivery after allocation %ld failed", failures);
    }
    ck_assert_int_gt(failures, 20);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, repeats_are_spare_and_the_last_symbol_completes);
    tcase_add_test(tests, decoding_waits_while_busy_but_not_for_ever);
    tcase_add_test(tests, long_blocks_take_little_from_a_busy_receiver);
    tcase_add_test(tests, giving_up_first_tries_everything);
    tcase_add_test(tests, a_restart_keeps_all_but_the_last_moment);
    tcase_add_test(tests, a_reopened_block_is_collected_again);
    tcase_add_loop_test(tests, a_planted_symbol_costs_only_itself, 0, 2);
    tcase_add_loop_test(tests, the_pass_after_a_forged_one_delivers, 0, 2);
    tcase_add_loop_test(tests, what_a_forger_leaves_behind_does_not_cost_the_next_pass, 0, 2);
    tcase_add_test(tests, the_group_secret_alone_publishes_nothing);
    tcase_add_test(tests, a_full_store_loses_only_what_came_meanwhile);
    tcase_add_test(tests, a_block_that_could_not_be_kept_is_tried_again);
    tcase_add_loop_test(tests, strays_stay_within_the_limits_and_spare_a_real_transfer, 0, 2);
    tcase_add_test(tests, of_two_that_do_not_fit_together_one_completes);
    tcase_add_test(tests, repair_leaves_room_for_the_source);
    tcase_add_test(tests, short_memory_sends_blocks_to_the_store_and_loses_nothing);
    tcase_add_test(tests, it_is_said_once_that_undelivered_objects_leave_no_room);
    tcase_add_test(tests, what_is_too_large_is_refused_once);
    tcase_add_test(tests, an_unheard_object_expires);
    tcase_add_test(tests, a_delivery_clears_away_older_versions_only);
    tcase_add_loop_test(tests, a_stream_has_a_gap_only_once_the_sender_has_moved_on, 0, 2);
    tcase_add_test(tests, the_store_never_holds_a_block_that_is_still_being_collected);
    tcase_add_test(tests, any_one_allocation_may_fail);
}
