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

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_family_decodes_in_random_order, 0, 3);
    tcase_add_test(tests, every_constituent_code_decodes);
    tcase_add_loop_test(tests, known_symbols_can_be_had_early, 0, 6);
}
