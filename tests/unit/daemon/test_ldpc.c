#include "daemon/sim/ldpc.h"
#include "tests/unit/suite.h"

#include <stdlib.h>

#define MAX_SYMBOLS 256

static struct ldpc *make(uint32_t k, uint32_t repair, bool regular, uint64_t *rng)
{
    struct ldpc *ldpc =
        ldpc_new(k, repair, regular ? &degrees_regular : degrees_irregular(k, repair), rng);

    require(ldpc != NULL);
    return ldpc;
}

START_TEST(regular_code_has_four_ones_a_column_even_checks_and_a_staircase)
{
    enum {
        K = 1000,
        REPAIR = 500
    };
    uint64_t rng = 1;
    struct ldpc *ldpc = make(K, REPAIR, true, &rng);
    uint32_t sizes[REPAIR] = {0};
    uint32_t count;

    for (uint32_t column = 0; column < K; column++) {
        const uint32_t *checks = ldpc_checks_of(ldpc, column, &count);

        require(count == 4);
        for (uint32_t i = 0; i < count; i++)
            sizes[checks[i]]++;
    }
    for (uint32_t step = 0; step < REPAIR; step++) {
        const uint32_t *checks = ldpc_checks_of(ldpc, K + step, &count);

        require(count == (step + 1 < REPAIR ? 2 : 1));
        require(checks[0] == step && checks[count - 1] == step + count - 1);
        require(sizes[step] >= 7 && sizes[step] <= 9);
    }
    ldpc_free(ldpc);
}
END_TEST

START_TEST(no_column_repeats_a_check_however_few_there_are)
{
    uint64_t rng = 2;

    for (uint32_t shape = 0; shape < 2000; shape++) {
        const uint32_t k = 1 + rng_below(&rng, 40);
        const uint32_t repair = rng_below(&rng, 30);
        struct ldpc *ldpc = make(k, repair, shape % 2, &rng);

        for (uint32_t index = 0; index < k + repair; index++) {
            uint32_t count;
            const uint32_t *checks = ldpc_checks_of(ldpc, index, &count);
            uint32_t seen = 0;

            for (uint32_t i = 0; i < count; i++) {
                require(checks[i] < repair && !(seen >> checks[i] & 1));
                seen |= 1U << checks[i];
            }
        }
        ldpc_free(ldpc);
    }
}
END_TEST

START_TEST(columns_follow_the_degrees_of_the_nearest_redundancy)
{
    for (const struct degrees *row = degrees_optimised; row->redundancy_percent; row++) {
        uint32_t columns[64] = {0};
        uint32_t total = 0;

        ck_assert_ptr_eq(degrees_irregular(1000, 8 * row->redundancy_percent), row);
        ck_assert_ptr_eq(degrees_irregular(1000, 12 * row->redundancy_percent), row);
        for (uint32_t column = 0; column < 2000; column++)
            columns[degrees_of_column(row, column, 2000)]++;
        for (uint32_t i = 0; i < DEGREES_MAX_CLASSES; i++) {
            require(columns[row->classes[i].degree] == 2 * row->classes[i].per_mille);
            total += row->classes[i].per_mille;
        }
        ck_assert_uint_eq(total, 1000);
    }
}
END_TEST

/* Sweeps the whole matrix for a check with one unknown symbol. Returns whether it found any. */
static bool sweep(const struct ldpc *ldpc, uint32_t symbols, bool *known)
{
    uint32_t unknown[MAX_SYMBOLS] = {0};
    bool found = false;

    for (int pass = 0; pass < 2; pass++) {
        for (uint32_t index = 0; index < symbols; index++) {
            uint32_t count;
            const uint32_t *checks = ldpc_checks_of(ldpc, index, &count);

            for (uint32_t i = 0; i < count && !known[index]; i++) {
                if (pass == 0)
                    unknown[checks[i]]++;
                else if (unknown[checks[i]] == 1)
                    found = known[index] = true;
            }
        }
    }
    return found;
}

static void compare_with_sweeps(struct ldpc *ldpc, uint32_t k, uint32_t symbols, uint64_t *rng)
{
    bool known[MAX_SYMBOLS] = {false};

    /* Drawn with replacement, so that repeats are covered. */
    for (uint32_t arrival = 0; arrival < 2 * symbols; arrival++) {
        const uint32_t index = rng_below(rng, symbols);
        const bool complete = ldpc_add(ldpc, index);
        uint32_t known_source = 0;

        known[index] = true;
        while (sweep(ldpc, symbols, known))
            continue;
        for (uint32_t i = 0; i < symbols; i++) {
            require(ldpc_knows(ldpc, i) == known[i]);
            known_source += i < k && known[i];
        }
        require(complete == (known_source == k));
    }
}

START_TEST(peeling_knows_what_sweeping_the_matrix_knows)
{
    uint64_t rng = (uint64_t)_i;
    const uint32_t k = 1 + rng_below(&rng, 80);
    const uint32_t repair = rng_below(&rng, 2 * k + 1);
    struct ldpc *ldpc = make(k, repair, _i % 2, &rng);

    compare_with_sweeps(ldpc, k, k + repair, &rng);
    ldpc_reset(ldpc);
    compare_with_sweeps(ldpc, k, k + repair, &rng);
    ldpc_free(ldpc);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, regular_code_has_four_ones_a_column_even_checks_and_a_staircase);
    tcase_add_test(tests, no_column_repeats_a_check_however_few_there_are);
    tcase_add_test(tests, columns_follow_the_degrees_of_the_nearest_redundancy);
    tcase_add_loop_test(tests, peeling_knows_what_sweeping_the_matrix_knows, 0, 24);
}
