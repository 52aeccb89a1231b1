#include "proto/ranges.h"
#include "proto/rng.h"
#include "tests/unit/heap.h"
#include "tests/unit/suite.h"

START_TEST(ranges_agree_with_an_array)
{
    enum {
        SIZE = 40
    };
    struct ranges ranges = {0};
    bool expected[SIZE + 1] = {false};
    uint64_t rng = 1;

    for (int step = 0; step < 5000; step++) {
        const uint32_t number = rng_below(&rng, SIZE);
        uint32_t prefix = 0;
        uint32_t count = 0;

        expected[number] = rng_chance(&rng, step % 1000 < 500 ? 0.95 : 0.3);
        if (expected[number])
            require(ranges_add(&ranges, number));
        else
            ranges_remove(&ranges, number);
        for (uint32_t i = 0; i < SIZE; i++) {
            require(ranges_has(&ranges, i) == expected[i]);
            prefix += prefix == i && expected[i];
            count += expected[i] && !expected[i + 1];
        }
        require(ranges_prefix(&ranges) == prefix && ranges.count == count);
    }
    ranges_clear(&ranges);
}
END_TEST

START_TEST(without_memory_nothing_false_stays_in_the_set)
{
    struct ranges ranges = {0};
    const uint32_t numbers[] = {0, 1, 2, 10, 20, 30};

    for (size_t i = 0; i < 6; i++)
        ck_assert(ranges_add(&ranges, numbers[i]));
    heap_fail_after(0);
    ck_assert(!ranges_add(&ranges, 40) && !ranges_has(&ranges, 40));
    heap_fail_after(0);
    ranges_remove(&ranges, 1);
    ck_assert(heap_disarm() && !ranges_has(&ranges, 1) && ranges_has(&ranges, 0));
    ranges_clear(&ranges);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, ranges_agree_with_an_array);
    tcase_add_test(tests, without_memory_nothing_false_stays_in_the_set);
}
