/* Fails each allocation in turn, and holds the library to its statements about memory. */
#include "tests/unit/heap.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/suite.h"

#include <string.h>

/* A call that runs out of memory may be repeated, and only one allocation fails. */
#define TWICE(call) ((result = (call)) == TC_ENOMEM ? (call) : result)

enum {
    PAYLOADS = 1,
    FINISH = 2,
    EARLY = 4,
    WAYS = 8
};

static const struct {
    enum tc_family family;
    uint32_t k;
} shapes[] = {{TC_TURBO4, 20}, {TC_TURBO4, 120}, {TC_CLASSIC_PR, 70}};

static void encode_again(const struct block *block, const struct tc_code *code)
{
    int result;

    require(TWICE(tc_encode(code, block->symbols, block->symbol_bytes, 0, block->k,
                            block->decoded)) == TC_OK);
    require(memcmp(block->decoded, block_symbol(block, block->k), block->k * block->symbol_bytes) ==
            0);
    memset(block->decoded, 0, block->k * block->symbol_bytes);
}

static void decode(struct block *block, struct tc_decoder *decoder, int way)
{
    int result;
    int status = TC_MORE;

    for (uint32_t i = 0; status == TC_MORE; i++) {
        const uint32_t asked = i % block->k;

        require(i < block->total);
        status = TWICE(block_add(block, decoder, block->order[i]));
        if (status == TC_MORE && way & FINISH)
            status = TWICE(tc_decoder_finish(decoder));
        if (way & EARLY && tc_decoder_knows(decoder, asked) && way & PAYLOADS) {
            require(TWICE(tc_decoder_recover(decoder, asked)) == TC_OK);
            require(memcmp(block->decoded + asked * block->symbol_bytes, block_symbol(block, asked),
                           block->symbol_bytes) == 0);
        }
    }
    require(status == TC_OK);
    require(way & PAYLOADS || TWICE(block_rebuild(block, decoder)) == TC_OK);
    require(block_is_decoded(block));
}

START_TEST(each_allocation_may_fail)
{
    const int way = _i % WAYS;
    const enum tc_family family = shapes[_i / WAYS].family;
    const uint32_t k = shapes[_i / WAYS].k;
    struct block block = block_new(family, k, k, 8);
    size_t spared = 0;

    tc_decoder_free(block_decoder(&block, false));
    do {
        const size_t used_bytes = heap_used_bytes();
        struct tc_code *code;
        struct tc_decoder *decoder;
        int result;

        memset(block.added, 0, block.total * sizeof *block.added);
        heap_fail_after(spared++);
        require(TWICE(tc_code_new(&code, family, k)) == TC_OK);
        encode_again(&block, code);
        require(TWICE(tc_decoder_new(&decoder, code, way & PAYLOADS ? block.decoded : NULL,
                                     way & PAYLOADS ? block.symbol_bytes : 0)) == TC_OK);
        decode(&block, decoder, way);
        tc_decoder_free(decoder);
        tc_code_free(code);
        require(heap_used_bytes() == used_bytes);
    } while (heap_disarm());
    ck_assert_uint_gt(spared, 10);
    block_free(&block);
}
END_TEST

/* The allocator rounds each piece up a little, and a large one to whole pages. */
static bool agrees(size_t stated_bytes, size_t heap_bytes)
{
    return stated_bytes <= heap_bytes && heap_bytes <= stated_bytes + stated_bytes / 30 + 200;
}

START_TEST(stated_memory_is_what_is_held)
{
    size_t before = heap_used_bytes();
    struct tc_code *code;

    require(tc_code_new(&code, TC_TURBO4, 2000) == TC_OK);
    require(agrees(tc_code_memory(code), heap_used_bytes() - before));

    struct block block = block_of(code, 500, 64, 1);
    int result = TC_MORE;

    before = heap_used_bytes();

    struct tc_decoder *decoder = block_decoder(&block, _i & PAYLOADS);
    for (uint32_t i = 0; result == TC_MORE; i++) {
        result = block_add(&block, decoder, block.order[i]);
        if (result == TC_MORE && _i & FINISH)
            result = tc_decoder_finish(decoder);
        require(agrees(tc_decoder_memory(decoder), heap_used_bytes() - before));
        require(_i & PAYLOADS || i + 1 >= block.k || tc_decoder_memory(decoder) < block.k);
    }
    ck_assert_int_eq(result, TC_OK);
    ck_assert_uint_lt(tc_decoder_memory(decoder), block.k);
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

/* With only repair symbols, and sparse ones at that, the most has to be held at once. */
START_TEST(rebuild_keeps_to_its_bound_on_scratch)
{
    struct block block = block_new(_i == 2 ? TC_CLASSIC_PR : TC_TURBO4, 1024, UINT32_MAX, 1024);
    struct tc_decoder *decoder = block_decoder(&block, false);
    int result = TC_MORE;

    for (uint32_t i = 0; result == TC_MORE; i++) {
        if (block.order[i] >= block.k)
            result = block_add(&block, decoder, block.order[i]);
        if (result == TC_MORE && _i == 1)
            result = tc_decoder_finish(decoder);
    }
    heap_take_peak_bytes();
    require(block_rebuild(&block, decoder) == TC_OK);

    const size_t scratch_bytes = heap_take_peak_bytes() - heap_used_bytes();
    ck_assert_uint_le(scratch_bytes, block.k * (block.symbol_bytes * 5 / 4 + 256));
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    block_free(&block);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_allocation_may_fail, 0, 3 * WAYS);
    tcase_add_loop_test(tests, stated_memory_is_what_is_held, 0, 4);
    tcase_add_loop_test(tests, rebuild_keeps_to_its_bound_on_scratch, 0, 3);
}
