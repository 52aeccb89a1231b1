#include "daemon/base/human.h"
#include "tests/unit/suite.h"

#include <math.h>

static void expect(struct human human, const char *text)
{
    ck_assert_str_eq(human.text, text);
}

START_TEST(sizes_and_rates_move_up_before_they_round_to_a_whole_step)
{
    expect(human_bytes(0), "0 B");
    expect(human_bytes(1023), "1023 B");
    expect(human_bytes(1024), "1.0 KiB");
    expect(human_bytes(1048575), "1.0 MiB");
    expect(human_bytes(11010048), "10.5 MiB");
    expect(human_bytes(UINT64_MAX), "16.0 EiB");
    expect(human_rate(NAN), "0 bit/s");
    expect(human_rate(999.7), "1.0 kbit/s");
    expect(human_rate(50e6), "50.0 Mbit/s");
    expect(human_rate(999.99e6), "1.0 Gbit/s");
}
END_TEST

START_TEST(times_never_show_sixty_of_anything)
{
    expect(human_time(0.35), "350 ms");
    expect(human_time(0.9999), "1.0 s");
    expect(human_time(59.97), "1m 00s");
    expect(human_time(723), "12m 03s");
    expect(human_time(3599.7), "1h 00m");
    expect(human_time(90000), "1d 01h");
    expect(human_time(INFINITY), "unknown");
    expect(human_time(NAN), "unknown");
    expect(human_time(-1), "unknown");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, sizes_and_rates_move_up_before_they_round_to_a_whole_step);
    tcase_add_test(tests, times_never_show_sixty_of_anything);
}
