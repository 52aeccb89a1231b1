#include "proto/arith.h"
#include "proto/gauge.h"
#include "tests/unit/suite.h"

/* A datagram each millisecond, from just before the sequence numbers wrap. */
static uint32_t hear(struct gauge *gauge, uint64_t sender, uint32_t first, uint32_t end)
{
    uint32_t epoch = 0;

    for (uint32_t i = first; i < end; i++)
        epoch = gauge_add(gauge, sender, i - 50, i * MS_NS);
    return epoch;
}

START_TEST(late_datagrams_and_repeats_are_no_loss)
{
    struct gauge gauge = {0};

    hear(&gauge, 1, 0, 40);
    hear(&gauge, 1, 60, 100);
    ck_assert_uint_eq(gauge.missing, 20);
    hear(&gauge, 1, 30, 55);
    hear(&gauge, 1, 30, 55);
    ck_assert_uint_eq(gauge.missing, 5);
}
END_TEST

START_TEST(a_blackout_is_an_outage_and_idleness_is_not)
{
    struct gauge gauge = {0};

    hear(&gauge, 1, 0, 1000);
    hear(&gauge, 1, 9999, 10000);
    ck_assert_uint_eq(gauge.longest_outage_ns, 9 * SECOND_NS);
    gauge_add(&gauge, 1, 10001 - 50, 3600 * SECOND_NS);
    ck_assert_uint_eq(gauge.longest_outage_ns, 9 * SECOND_NS);
    ck_assert_uint_eq(gauge.missing, 9000);
}
END_TEST

START_TEST(senders_and_their_restarts_are_kept_apart)
{
    struct gauge gauge = {0};
    const uint32_t first = hear(&gauge, 1, 0, 10);

    ck_assert_uint_ne(hear(&gauge, 2, 500, 510), first);
    ck_assert_uint_eq(hear(&gauge, 1, 10, 20), first);
    ck_assert_uint_ne(gauge_add(&gauge, 1, 1000000000, 21 * MS_NS), first);
    ck_assert_uint_eq(gauge.missing, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, late_datagrams_and_repeats_are_no_loss);
    tcase_add_test(tests, a_blackout_is_an_outage_and_idleness_is_not);
    tcase_add_test(tests, senders_and_their_restarts_are_kept_apart);
}
