#include "lib/shuffle.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/suite.h"

#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static const uint32_t sizes[] = {1, 2, 3, 5, 17, 63, 64, 65, 100, 255, 256, 1023, 1025};

/* Feeds block->order until the block is complete, and returns how many symbols that took. */
static uint32_t feed(struct block *block, struct tc_decoder *decoder, bool finish)
{
    for (uint32_t i = 0; i < block->total; i++) {
        int result = block_add(block, decoder, block->order[i]);

        if (result == TC_MORE && finish)
            result = tc_decoder_finish(decoder);
        if (result == TC_OK)
            return i + 1;
        require(result == TC_MORE);
    }
    ck_abort_msg("K = %u is incomplete with every symbol", block->k);
    return 0;
}

/* In memory and from elsewhere, with the finish and without. */
static void decode_every_way(struct block *block)
{
    for (int way = 0; way < 4; way++) {
        const bool payloads = way & 1;
        struct tc_decoder *decoder = block_decoder(block, payloads);

        require(feed(block, decoder, way & 2) >= block->k);
        require(payloads || block_rebuild(block, decoder) == TC_OK);
        ck_assert_msg(block_is_decoded(block), "K = %u, way %d", block->k, way);
        tc_decoder_free(decoder);
    }
}

START_TEST(every_family_decodes_in_random_order)
{
    for (size_t i = 0; i < COUNT(sizes); i++) {
        const uint32_t repairs[] = {sizes[i] / 8 + 1, sizes[i], UINT32_MAX};

        for (size_t j = 0; j < COUNT(repairs); j++) {
            struct block block = block_new((enum tc_family)_i, sizes[i], repairs[j], 1 + 7 * i + j);

            decode_every_way(&block);
            block_free(&block);
        }
    }
}
END_TEST

START_TEST(every_constituent_code_decodes)
{
    for (uint32_t feedback = 05; feedback <= 017; feedback += 2)
        for (uint32_t forward = 05; forward <= 017; forward += 2) {
            struct tc_code *code;
            const int result = tc_code_new_rsc(&code, TC_CLASSIC_PR, 90, feedback, forward);

            require((result == TC_OK) == (feedback != forward && feedback / 8 == forward / 8));
            if (result == TC_OK) {
                struct block block = block_of(code, UINT32_MAX, 8, feedback);

                decode_every_way(&block);
                block_free(&block);
            }
        }
}
END_TEST

START_TEST(known_symbols_can_be_had_early)
{
    struct block block = block_new((enum tc_family)(_i % 3), 150, 100, 24);
    struct tc_decoder *decoder = block_decoder(&block, true);
    uint32_t early = 0;

    for (uint32_t i = 0; block_add(&block, decoder, block.order[i]) == TC_MORE; i++) {
        if (_i >= 3 && tc_decoder_finish(decoder) == TC_OK)
            break;
        for (uint32_t source = 0; source < block.k; source++) {
            const bool known = tc_decoder_knows(decoder, source);

            require(tc_decoder_recover(decoder, source) == (known ? TC_OK : TC_MORE));
            require(!known || memcmp(block.decoded + source * block.symbol_bytes,
                                     block_symbol(&block, source), block.symbol_bytes) == 0);
            early += known && !block.added[source];
        }
    }
    ck_assert(early > 0 || _i == 3);
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

/* Feeds the source symbols from `from` on and then the repair from `first` on, in order, less
 * `percent` in a hundred. Returns how many symbols past K it took. */
static uint32_t overhead_of_run(struct block *block, uint32_t from, uint32_t first,
                                uint32_t percent)
{
    struct tc_decoder *decoder = block_decoder(block, false);
    uint32_t count = 0;

    for (uint32_t index = from; index < block->total; index++)
        if ((index < block->k || index >= block->k + first) &&
            tc_random_below(&block->random, 100) >= percent)
            block->order[count++] = (uint16_t)index;

    const uint32_t needed = feed(block, decoder, true);
    require(needed <= count && block_rebuild(block, decoder) == TC_OK && block_is_decoded(block));
    tc_decoder_free(decoder);
    return needed - block->k;
}

START_TEST(later_repair_and_long_bursts_cost_little)
{
    struct block block = block_new(TC_TURBO4, 2000, UINT32_MAX, 4);

    for (uint32_t first = 0; first < 6000; first += 499) {
        ck_assert_uint_le(overhead_of_run(&block, 0, first, 10), 40);
        ck_assert_uint_le(overhead_of_run(&block, 800, first, 5), 40);
    }
    ck_assert_uint_le(overhead_of_run(&block, block.k, 1000, 30), 40);
    block_free(&block);
}
END_TEST

/* Source, then repair: the order in which the decoder works ahead. A stretch of the repair is lost
 * too, so that some of what follows lies beyond what it prepared for. */
START_TEST(the_order_of_sending_decodes_with_late_and_repeated_symbols)
{
    struct block block = block_new(TC_TURBO4, 1500, 1500, 80);
    struct tc_decoder *decoder = block_decoder(&block, true);
    uint32_t count = 0;
    int result = TC_MORE;

    for (uint32_t index = 0; result == TC_MORE; index++) {
        require(index < block.total);
        if (tc_random_below(&block.random, 10) == 0 || block.added[index])
            continue;
        result = block_add(&block, decoder, index);
        require(block_add(&block, decoder, index) == result);
        if (++count == block.k + 1) {
            for (uint32_t late = 0; late < 100; late++)
                result = block_add(&block, decoder, late);
            index += 400 * (uint32_t)(_i / 2);
        }
        if (count > block.k && _i % 2)
            result = tc_decoder_finish(decoder);
    }
    ck_assert_int_eq(result, TC_OK);
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

START_TEST(the_largest_block_decodes_and_the_finish_has_a_ceiling)
{
    struct block block = block_new(TC_TURBO4, TC_MAX_SOURCE_SYMBOLS, 32000, 2);
    struct tc_decoder *decoder = block_decoder(&block, true);
    uint32_t index = block.total;

    while (index > block.total - block.k - 100)
        require(block_add(&block, decoder, --index) == TC_MORE);
    ck_assert_int_eq(tc_decoder_finish(decoder), TC_ELIMIT);
    while (block_add(&block, decoder, --index) == TC_MORE)
        require(index > 0);
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

static bool refuse(void *user, uint32_t index, void *symbol)
{
    (void)index;
    (void)symbol;
    ++*(int *)user;
    return false;
}

START_TEST(a_failed_fetch_can_be_repeated)
{
    struct block block = block_new(TC_TURBO4, _i ? 200 : 20, 100, 16);
    struct tc_decoder *decoder = block_decoder(&block, false);
    int calls = 0;

    ck_assert_int_eq(block_rebuild(&block, decoder), TC_MORE);
    feed(&block, decoder, true);
    ck_assert_uint_gt(tc_decoder_inactive(decoder), 0);
    ck_assert_int_eq(tc_decoder_rebuild(decoder, block.decoded, 16, refuse, &calls), TC_EFETCH);
    ck_assert_int_eq(calls, 1);
    ck_assert_int_eq(block_rebuild(&block, decoder), TC_OK);
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

START_TEST(with_no_loss_nothing_is_fetched)
{
    struct block block = block_new(TC_TURBO4, 200, 10, 16);
    struct tc_decoder *decoder = block_decoder(&block, false);
    int calls = 0;

    for (uint32_t index = 0; index < block.k; index++)
        require(block_add(&block, decoder, index) == (index + 1 < block.k ? TC_MORE : TC_OK));
    ck_assert_int_eq(tc_decoder_rebuild(decoder, block.decoded, 16, refuse, &calls), TC_OK);
    ck_assert_int_eq(calls, 0);
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

START_TEST(reset_forgets_everything)
{
    struct block block = block_new(TC_TURBO4, 200, 100, 16);
    struct tc_decoder *decoder = block_decoder(&block, true);
    const uint32_t needed = feed(&block, decoder, true);

    for (uint32_t stop = needed - 2; stop <= needed; stop++) {
        tc_decoder_reset(decoder);
        for (uint32_t i = 0; i < stop; i++)
            tc_decoder_add(decoder, block.order[i], block_symbol(&block, 0));
        tc_decoder_finish(decoder);
        tc_decoder_reset(decoder);
        ck_assert(!tc_decoder_knows(decoder, 0));
        ck_assert_uint_eq(feed(&block, decoder, true), needed);
        ck_assert(block_is_decoded(&block));
    }
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

START_TEST(bad_arguments_are_refused)
{
    struct block block = block_new(TC_TURBO4, 100, UINT32_MAX, 4);
    struct tc_decoder *decoder;

    ck_assert_int_eq(tc_decoder_new(&decoder, block.code, block.decoded, 0), TC_EINVAL);
    ck_assert_int_eq(tc_decoder_new(&decoder, block.code, NULL, 4), TC_EINVAL);
    ck_assert_int_eq(tc_decoder_new(&decoder, NULL, NULL, 0), TC_EINVAL);
    ck_assert(decoder == NULL);

    decoder = block_decoder(&block, true);
    ck_assert_int_eq(tc_decoder_add(decoder, block.total, block.symbols), TC_EINVAL);
    ck_assert_int_eq(tc_decoder_add(decoder, 0, NULL), TC_EINVAL);
    ck_assert_int_eq(tc_decoder_recover(decoder, block.k), TC_EINVAL);
    ck_assert_int_eq(block_rebuild(&block, decoder), TC_EINVAL);
    ck_assert(!tc_decoder_knows(decoder, 0) && !tc_decoder_knows(decoder, UINT32_MAX));
    tc_decoder_free(decoder);

    decoder = block_decoder(&block, false);
    ck_assert_int_eq(tc_decoder_recover(decoder, 0), TC_EINVAL);
    ck_assert_int_eq(tc_decoder_finish(decoder), TC_MORE);
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_family_decodes_in_random_order, 0, 3);
    tcase_add_test(tests, every_constituent_code_decodes);
    tcase_add_loop_test(tests, known_symbols_can_be_had_early, 0, 6);
    tcase_add_test(tests, later_repair_and_long_bursts_cost_little);
    tcase_add_loop_test(tests, the_order_of_sending_decodes_with_late_and_repeated_symbols, 0, 4);
    tcase_add_test(tests, the_largest_block_decodes_and_the_finish_has_a_ceiling);
    tcase_add_loop_test(tests, a_failed_fetch_can_be_repeated, 0, 2);
    tcase_add_test(tests, with_no_loss_nothing_is_fetched);
    tcase_add_test(tests, reset_forgets_everything);
    tcase_add_test(tests, bad_arguments_are_refused);
}
