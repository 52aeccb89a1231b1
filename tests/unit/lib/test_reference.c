/* The packet codec against the paper's algorithm on bits. Each bit of a one-byte symbol is a
 * codeword of its own. A test's loop index is its seed. */
#include "lib/code.h"
#include "lib/shuffle.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/lib/reference.h"
#include "tests/unit/suite.h"

static const unsigned polynomials[3][2] = {{07, 05}, {013, 015}, {017, 015}};

static struct reference ref;

/* `rows` is a four-state matrix, row by row, as the paper prints it. */
static void expect_matrix(const struct transitions *matrix, const char *rows)
{
    for (int from = 0; from < 4; from++)
        for (int to = 0; to < 4; to++)
            ck_assert_int_eq(matrix->allowed[from][to], rows[5 * from + to] == '1');
}

static const int scrambled[] = {3, 7, 0, 5, 1, 6, 2, 4};

START_TEST(the_reference_starts_from_the_papers_matrices)
{
    reference_init(&ref, 8, 07, 05, scrambled);
    expect_matrix(&ref.t[0][REFERENCE_X], "1000 0010 0001 0100");
    expect_matrix(&ref.t[REFERENCE_X][0], "1000 0010 0100 0001");
    for (int trellis = 0; trellis < 2; trellis++) {
        expect_matrix(&ref.m[trellis][0], "1010 0000 0000 0000");
        expect_matrix(&ref.m[trellis][1], "1010 0000 0101 0000");
        expect_matrix(&ref.m[trellis][2], "1010 1010 0101 0101");
        expect_matrix(&ref.m[trellis][8], "1000 1000 0100 0100");
        expect_matrix(&ref.m[trellis][9], "1000 1000 0000 0000");
    }
}
END_TEST

START_TEST(the_reference_follows_the_papers_illustration)
{
    reference_init(&ref, 8, 07, 05, scrambled);
    reference_receive(&ref, 0, 4, 0, REFERENCE_X);
    expect_matrix(&ref.m[0][3], "1010 1010 0101 0101");
    expect_matrix(&ref.m[0][4], "1000 0010 0001 0100");
    reference_receive(&ref, 0, 4, REFERENCE_X, 1);
    expect_matrix(&ref.m[0][3], "0010 0010 0001 0001");
    expect_matrix(&ref.m[0][4], "0000 0000 0001 0100");
    expect_matrix(&ref.m[0][5], "0000 1010 0000 0101");
}
END_TEST

/* Starts the reference on the block's code, and encodes one bit of each source symbol. */
static void start_reference(const struct block *block, const unsigned *rsc, uint32_t lane,
                            struct reference_codeword *codeword)
{
    int pi[REFERENCE_MAX_K];
    uint8_t bits[REFERENCE_MAX_K];

    for (uint32_t i = 0; i < block->k; i++) {
        pi[i] = block->code->step_of[block->k + i];
        bits[i] = block->symbols[i] >> lane & 1;
    }
    reference_init(&ref, (int)block->k, rsc[0], rsc[1], pi);
    reference_encode(&ref, bits, codeword);
}

/* Gives the reference the bit of its own codeword that symbol `index` stands for. */
static int receive(const struct block *block, const struct reference_codeword *codeword,
                   uint32_t index)
{
    const struct tc_place place = index < block->k
                                      ? (struct tc_place){.step = (uint16_t)index, .input = true}
                                      : block->code->places[index - block->k];
    const int bit =
        (place.input ? codeword->information : codeword->parity)[place.branch][place.step];

    reference_receive(&ref, place.branch, place.step, place.input ? bit : REFERENCE_X,
                      place.input ? REFERENCE_X : bit);
    return bit;
}

static void compare_knowledge(const struct block *block, struct tc_decoder *decoder, uint32_t lane)
{
    for (uint32_t i = 0; i < block->k; i++) {
        const int bit = reference_source_bit(&ref, (int)i);

        require(tc_decoder_knows(decoder, i) == (bit != REFERENCE_X));
        require(tc_decoder_recover(decoder, i) == (bit != REFERENCE_X ? TC_OK : TC_MORE));
        if (bit != REFERENCE_X) {
            require((block->decoded[i] >> lane & 1) == bit);
            require(block->decoded[i] == block->symbols[i]);
        }
    }
}

static void compare_block(enum tc_family family, const unsigned *rsc, uint32_t k, uint32_t repair,
                          uint64_t seed)
{
    struct reference_codeword codeword;
    struct tc_code *code;

    require(tc_code_new_rsc(&code, family, k, rsc[0], rsc[1]) == TC_OK);
    struct block block = block_of(code, repair, 1, seed);
    struct tc_decoder *decoder = block_decoder(&block, true);
    const uint32_t lane = seed % 8;

    start_reference(&block, rsc, lane, &codeword);
    for (uint32_t arrival = 0; !reference_done(&ref); arrival++) {
        require(arrival < block.total);
        const uint32_t index = block.order[arrival];

        require(receive(&block, &codeword, index) == (block.symbols[index] >> lane & 1));
        require(block_add(&block, decoder, index) == (reference_done(&ref) ? TC_OK : TC_MORE));
        compare_knowledge(&block, decoder, lane);
    }
    tc_decoder_free(decoder);
    block_free(&block);
}

/* The loop index picks the constituents, the interleaver and the rate. */
START_TEST(after_every_arrival_the_decoder_knows_what_the_reference_knows)
{
    static const uint32_t sizes[] = {1, 2, 3, 4, 5, 7, 8, 11, 16, 23, 36, 67};
    const enum tc_family family = _i / 3 % 2 ? TC_CLASSIC_QC : TC_CLASSIC_PR;
    uint64_t random = (uint64_t)_i;

    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        const uint32_t k = sizes[i];
        /* Rate 1/3 with every terminating symbol, then 1/2 and 2/3. */
        const uint32_t repairs[] = {UINT32_MAX, k, (k + 1) / 2};

        compare_block(family, polynomials[_i % 3], k, repairs[_i / 6], tc_random(&random));
    }
}
END_TEST

START_TEST(they_agree_through_the_avalanche_of_a_larger_block)
{
    compare_block(TC_CLASSIC_QC, polynomials[_i], 251, 502, (uint64_t)_i);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_reference_starts_from_the_papers_matrices);
    tcase_add_test(tests, the_reference_follows_the_papers_illustration);
    tcase_add_loop_test(tests, after_every_arrival_the_decoder_knows_what_the_reference_knows, 0,
                        18);
    tcase_add_loop_test(tests, they_agree_through_the_avalanche_of_a_larger_block, 0, 3);
}
