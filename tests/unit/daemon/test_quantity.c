#include "daemon/cli/quantity.h"
#include "tests/unit/suite.h"

#include <string.h>

typedef const char *read_fn(const char *text, uint64_t *value);

static void reads(read_fn *read, const char *text, uint64_t expected)
{
    uint64_t value;
    const char *why = read(text, &value);

    ck_assert_msg(!why, "\"%s\" %s", text, why);
    ck_assert_uint_eq(value, expected);
}

static void refuses(read_fn *read, const char *text, const char *cause)
{
    uint64_t value;
    const char *why = read(text, &value);

    ck_assert_msg(why && strstr(why, cause), "\"%s\" %s", text, why ? why : "was accepted");
}

START_TEST(rates_are_decimal_bits)
{
    reads(quantity_read_rate, "800k", 800000);
    reads(quantity_read_rate, "1.5M", 1500000);
    reads(quantity_read_rate, "1G", 1000000000);
    reads(quantity_read_rate, "50Mbit/s", 50000000);
    reads(quantity_read_rate, "50 MBIT/S", 50000000);
    reads(quantity_read_rate, "50\u00a0mbps", 50000000);
    reads(quantity_read_rate, "9600", 9600);
    refuses(quantity_read_rate, "50MB/s", "in bytes");
    refuses(quantity_read_rate, "50MiB", "in bytes");
    refuses(quantity_read_rate, "50 mbyte/s", "in bytes");
    refuses(quantity_read_rate, "1,500M", "ambiguous");
    refuses(quantity_read_rate, "1 500M", "not a bit rate");
    refuses(quantity_read_rate, "1e6", "not a bit rate");
    refuses(quantity_read_rate, "fast", "not a bit rate");
    refuses(quantity_read_rate, "-5M", "negative");
}
END_TEST

START_TEST(sizes_are_binary_unless_spelt_decimal)
{
    reads(quantity_read_size, "512M", UINT64_C(512) << 20);
    reads(quantity_read_size, "2GiB", UINT64_C(2) << 30);
    reads(quantity_read_size, "1.5k", 1536);
    reads(quantity_read_size, "3 MB", 3000000);
    reads(quantity_read_size, "1408", 1408);
    refuses(quantity_read_size, "1.408", "whole number");
    refuses(quantity_read_size, "5Mbit", "not a size");
    refuses(quantity_read_size, "16384P", "too large");
}
END_TEST

START_TEST(times_add_up_from_the_largest_unit)
{
    reads(quantity_read_time, "500ms", 500);
    reads(quantity_read_time, "0.3s", 300);
    reads(quantity_read_time, "5", 5000);
    reads(quantity_read_time, "12 min", 720000);
    reads(quantity_read_time, "1h30m", 5400000);
    refuses(quantity_read_time, "1h30", "not a time");
    refuses(quantity_read_time, "30m1h", "not a time");
    refuses(quantity_read_time, "00:30", "not a time");
    refuses(quantity_read_time, "0.1ms", "too small");
    refuses(quantity_read_time, "", "not a time");
}
END_TEST

START_TEST(whole_numbers_are_exact_to_the_last)
{
    reads(quantity_read_integer, "18446744073709551615", UINT64_MAX);
    reads(quantity_read_integer, "010", 10);
    refuses(quantity_read_integer, "18446744073709551616", "too large");
    refuses(quantity_read_integer, "1.000", "whole number");
    refuses(quantity_read_integer, "1,000", "ambiguous");
    refuses(quantity_read_integer, "0x10", "whole number");
}
END_TEST

START_TEST(a_bare_fraction_is_not_taken_for_a_percentage)
{
    double percent;

    ck_assert_ptr_null(quantity_read_percent("0.1 %", &percent));
    ck_assert_double_eq(percent, 0.1);
    ck_assert_ptr_null(quantity_read_percent("25", &percent));
    ck_assert_double_eq(percent, 25);
    ck_assert_ptr_nonnull(strstr(quantity_read_percent("0.1", &percent), "ambiguous"));
    ck_assert_ptr_nonnull(quantity_read_percent("nan%", &percent));
}
END_TEST

START_TEST(what_is_written_reads_back_the_same)
{
    ck_assert_str_eq(quantity_write_size(UINT64_C(256) << 20).text, "256M");
    ck_assert_str_eq(quantity_write_rate(1500000).text, "1500k");
    ck_assert_str_eq(quantity_write_time(720000).text, "12m");

    for (uint64_t twos = 1; twos < UINT64_C(1) << 62; twos *= 8) {
        for (uint64_t value = twos; value < UINT64_MAX / 30; value *= 30) {
            reads(quantity_read_size, quantity_write_size(value).text, value);
            reads(quantity_read_rate, quantity_write_rate(value).text, value);
            reads(quantity_read_time, quantity_write_time(value).text, value);
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, rates_are_decimal_bits);
    tcase_add_test(tests, sizes_are_binary_unless_spelt_decimal);
    tcase_add_test(tests, times_add_up_from_the_largest_unit);
    tcase_add_test(tests, whole_numbers_are_exact_to_the_last);
    tcase_add_test(tests, a_bare_fraction_is_not_taken_for_a_percentage);
    tcase_add_test(tests, what_is_written_reads_back_the_same);
}
