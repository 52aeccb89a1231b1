/* What each test program gives to the shared main(). */
#ifndef TESTS_UNIT_SUITE_H
#define TESTS_UNIT_SUITE_H

#include <check.h>

void add_tests(TCase *tests);

/* ck_assert() for inner loops: Check writes to a file for every assertion that passes. */
#define require(condition)                                   \
    do {                                                     \
        if (!(condition))                                    \
            ck_abort_msg("%s does not hold", "" #condition); \
    } while (0)

#endif
