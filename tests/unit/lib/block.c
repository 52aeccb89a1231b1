#include "tests/unit/lib/block.h"

#include "lib/code.h"
#include "lib/shuffle.h"
#include "tests/unit/suite.h"

#include <stdlib.h>
#include <string.h>

static void *allocate(size_t bytes)
{
    void *memory = calloc(1, bytes);

    if (!memory)
        abort();
    return memory;
}

struct block block_of(struct tc_code *code, uint32_t repair, size_t symbol_bytes, uint64_t seed)
{
    const uint32_t k = code->k;
    struct block block = {.code = code, .k = k, .symbol_bytes = symbol_bytes, .random = seed};

    block.total = k + (repair < code->repair_limit ? repair : code->repair_limit);
    block.symbols = allocate(block.total * symbol_bytes);
    block.decoded = allocate(k * symbol_bytes);
    block.order = allocate(block.total * sizeof *block.order);
    block.added = allocate(block.total * sizeof *block.added);
    for (size_t i = 0; i < k * symbol_bytes; i++)
        block.symbols[i] = (uint8_t)tc_random(&block.random);
    require(tc_encode(code, block.symbols, symbol_bytes, 0, block.total - k,
                      block.symbols + k * symbol_bytes) == TC_OK);
    return block;
}

struct block block_new(enum tc_family family, uint32_t k, uint32_t repair, size_t symbol_bytes)
{
    struct tc_code *code;

    require(tc_code_new(&code, family, k) == TC_OK);
    return block_of(code, repair, symbol_bytes, k);
}

void block_free(struct block *block)
{
    tc_code_free(block->code);
    free(block->symbols);
    free(block->decoded);
    free(block->order);
    free(block->added);
}

const uint8_t *block_symbol(const struct block *block, uint32_t index)
{
    return block->symbols + index * block->symbol_bytes;
}

struct tc_decoder *block_decoder(struct block *block, bool payloads)
{
    struct tc_decoder *decoder;

    memset(block->decoded, 0xa5, block->k * block->symbol_bytes);
    memset(block->added, 0, block->total * sizeof *block->added);
    require(block->total <= UINT16_MAX);
    tc_shuffle(block->order, block->total, &block->random);
    require(tc_decoder_new(&decoder, block->code, payloads ? block->decoded : NULL,
                           payloads ? block->symbol_bytes : 0) == TC_OK);
    return decoder;
}

int block_add(struct block *block, struct tc_decoder *decoder, uint32_t index)
{
    const int result = tc_decoder_add(decoder, index, block_symbol(block, index));

    block->added[index] |= result >= 0;
    return result;
}

bool block_fetch(void *user, uint32_t index, void *symbol)
{
    const struct block *block = user;

    require(index >= block->k && index < block->total && block->added[index]);
    memcpy(symbol, block_symbol(block, index), block->symbol_bytes);
    return true;
}

int block_rebuild(struct block *block, struct tc_decoder *decoder)
{
    for (uint32_t i = 0; i < block->k; i++)
        if (block->added[i])
            memcpy(block->decoded + i * block->symbol_bytes, block_symbol(block, i),
                   block->symbol_bytes);
    return tc_decoder_rebuild(decoder, block->decoded, block->symbol_bytes, block_fetch, block);
}

bool block_is_decoded(const struct block *block)
{
    return memcmp(block->decoded, block->symbols, block->k * block->symbol_bytes) == 0;
}
