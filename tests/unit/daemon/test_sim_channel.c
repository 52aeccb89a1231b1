#include "daemon/sim/channel.h"
#include "tests/unit/suite.h"

#define SENT 400000

static const struct {
    double loss;
    double burst;
    double mean_run;
} links[] = {
    {0.05, 0, 1 / 0.95}, {0.6, 0, 1 / 0.4}, {0.1, 1, 1}, {0.2, 8, 8}, {0.75, 3, 3},
};

START_TEST(loss_rate_and_burst_length_are_as_asked)
{
    static uint32_t survivors[SENT];
    const struct channel channel = channel_make(links[_i].loss, links[_i].burst);
    uint64_t rng = 1;
    const uint32_t arrived = channel_send(&channel, &rng, SENT, survivors);
    const double lost = SENT - arrived;
    double runs = 0;

    for (uint32_t i = 1; i < arrived; i++) {
        require(survivors[i] > survivors[i - 1]);
        runs += survivors[i] > survivors[i - 1] + 1;
    }
    ck_assert_double_eq_tol(lost / SENT / links[_i].loss, 1, 0.04);
    ck_assert_double_eq_tol(lost / runs / links[_i].mean_run, 1, 0.04);
}
END_TEST

START_TEST(a_block_may_begin_inside_a_burst)
{
    const struct channel channel = channel_make(0.2, 100);
    uint64_t rng = 2;
    uint32_t survivor;
    double arrived = 0;

    for (uint32_t block = 0; block < SENT; block++)
        arrived += channel_send(&channel, &rng, 1, &survivor);
    ck_assert_double_eq_tol(arrived / SENT, 0.8, 0.005);
}
END_TEST

START_TEST(every_order_of_arrival_is_as_likely)
{
    uint64_t rng = 3;
    double seen[3][3] = {{0}};

    for (uint32_t shuffle = 0; shuffle < SENT; shuffle++) {
        uint32_t items[] = {0, 1, 2};
        const uint32_t first = rng_draw(&rng, items, 0, 3);

        seen[first][rng_draw(&rng, items, 1, 3)]++;
    }
    for (int first = 0; first < 3; first++)
        for (int second = 0; second < 3; second++)
            ck_assert_double_eq_tol(seen[first][second] / SENT, first == second ? 0 : 1.0 / 6,
                                    0.003);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, loss_rate_and_burst_length_are_as_asked, 0,
                        sizeof links / sizeof *links);
    tcase_add_test(tests, a_block_may_begin_inside_a_burst);
    tcase_add_test(tests, every_order_of_arrival_is_as_likely);
}
