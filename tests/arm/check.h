/* As much of Check as the codec's tests use, for a cross build that has no Check library. A test
 * runs when it is added, and the first failure ends the program. */
#ifndef TESTS_ARM_CHECK_H
#define TESTS_ARM_CHECK_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int passed;
} TCase;

/* NOLINTNEXTLINE(bugprone-reserved-identifier): Check's name for the index of a loop test */
#define START_TEST(name) static void name(int _i __attribute__((unused)))
#define END_TEST

#define tcase_add_loop_test(tests, test, from, to)                       \
    for (int turn = (from); turn < (int)(to); turn++, (tests)->passed++) \
    (test)(turn)
#define tcase_add_test(tests, test) tcase_add_loop_test(tests, test, 0, 1)

#define ck_abort_msg(...)                                                          \
    (fprintf(stderr, "%s:%d: ", __FILE__, __LINE__), fprintf(stderr, __VA_ARGS__), \
     fputc('\n', stderr), exit(EXIT_FAILURE))
#define ck_assert_msg(condition, ...) ((condition) ? (void)0 : ck_abort_msg(__VA_ARGS__))
#define ck_assert(condition) ck_assert_msg(condition, "%s does not hold", #condition)

#define ck_assert_int_eq(a, b) ck_assert((intmax_t)(a) == (intmax_t)(b))
#define ck_assert_int_le(a, b) ck_assert((intmax_t)(a) <= (intmax_t)(b))
#define ck_assert_int_lt(a, b) ck_assert((intmax_t)(a) < (intmax_t)(b))
#define ck_assert_int_ge(a, b) ck_assert_int_le(b, a)
#define ck_assert_int_gt(a, b) ck_assert_int_lt(b, a)
#define ck_assert_uint_eq(a, b) ck_assert((uintmax_t)(a) == (uintmax_t)(b))
#define ck_assert_uint_le(a, b) ck_assert((uintmax_t)(a) <= (uintmax_t)(b))
#define ck_assert_uint_lt(a, b) ck_assert((uintmax_t)(a) < (uintmax_t)(b))
#define ck_assert_uint_ge(a, b) ck_assert_uint_le(b, a)
#define ck_assert_uint_gt(a, b) ck_assert_uint_lt(b, a)
#define ck_assert_str_eq(a, b) ck_assert(strcmp(a, b) == 0)

#endif
