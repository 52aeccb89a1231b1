/* The finish against plain Gaussian elimination. A test's loop index is its seed. */
#include "lib/shuffle.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/suite.h"

#include <string.h>

#define MAX_K 320
#define ROW_BYTES (MAX_K / 8)

struct basis {
    uint8_t rows[MAX_K][ROW_BYTES]; /* by leading column; zero where there is none */
    uint32_t rank;
};

static bool has_bit(const uint8_t *row, uint32_t column)
{
    return row[column / 8] >> column % 8 & 1;
}

static void basis_add(struct basis *basis, const uint8_t *symbol)
{
    uint8_t row[ROW_BYTES];

    memcpy(row, symbol, sizeof row);
    for (uint32_t column = 0; column < MAX_K; column++) {
        if (!has_bit(row, column))
            continue;
        if (!has_bit(basis->rows[column], column)) {
            memcpy(basis->rows[column], row, sizeof row);
            basis->rank++;
            return;
        }
        for (size_t i = 0; i < sizeof row; i++)
            row[i] ^= basis->rows[column][i];
    }
}

/* A block whose source is the identity matrix: each symbol is then its row of the generator. */
static struct block generator(enum tc_family family, uint32_t k, uint32_t repair)
{
    struct block block = block_new(family, k, repair, ROW_BYTES);
    const size_t source_bytes = (size_t)k * ROW_BYTES;

    memset(block.symbols, 0, source_bytes);
    for (uint32_t i = 0; i < k; i++)
        block.symbols[i * ROW_BYTES + i / 8] = (uint8_t)(1U << i % 8);
    require(tc_encode(block.code, block.symbols, ROW_BYTES, 0, block.total - k,
                      block.symbols + source_bytes) == TC_OK);
    return block;
}

struct cases {
    uint32_t finished; /* by the finish, where propagation had stalled */
    uint32_t refused;  /* K symbols or more, short of full rank */
    uint32_t resumed;  /* by an arrival, on the system that the finish kept */
};

/* Calls the finish once, `delay` arrivals after the Kth. From then on, the block must be complete
 * exactly when the rank is full. */
static void compare_arrivals(struct block *block, bool payloads, uint32_t delay,
                             struct cases *cases)
{
    struct tc_decoder *decoder = block_decoder(block, payloads);
    struct basis basis = {0};
    int result = TC_MORE;

    for (uint32_t arrived = 1; result == TC_MORE; arrived++) {
        require(arrived <= block->total);
        const uint32_t index = block->order[arrived - 1];

        basis_add(&basis, block_symbol(block, index));
        result = block_add(block, decoder, index);
        cases->resumed += result == TC_OK && arrived > block->k + delay;
        if (result == TC_MORE && arrived == block->k + delay) {
            result = tc_decoder_finish(decoder);
            cases->finished += result == TC_OK;
            cases->refused += result == TC_MORE;
        }
        if (arrived >= block->k + delay || result != TC_MORE)
            require(result == (basis.rank == block->k ? TC_OK : TC_MORE));
    }
    require(payloads || block_rebuild(block, decoder) == TC_OK);
    require(block_is_decoded(block));
    tc_decoder_free(decoder);
}

START_TEST(the_finish_succeeds_exactly_at_full_rank)
{
    const enum tc_family families[] = {TC_TURBO4, TC_CLASSIC_PR, TC_TURBO4, TC_CLASSIC_QC};
    struct cases cases = {0};
    uint64_t random = (uint64_t)_i;

    /* Every tiny size, then ever larger steps. */
    for (uint32_t k = 1; k <= MAX_K; k += 1 + tc_random_below(&random, 1 + k / 3)) {
        struct block block = generator(families[_i % 4], k, 1 + tc_random_below(&random, 2 * k));

        for (uint32_t delay = 0; delay < 6; delay++)
            compare_arrivals(&block, tc_random(&random) & 1, delay, &cases);
        block_free(&block);
    }
    ck_assert_uint_gt(cases.finished, 0);
    ck_assert_uint_gt(cases.refused, 0);
    ck_assert_uint_gt(cases.resumed, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_finish_succeeds_exactly_at_full_rank, 0, 8);
}
