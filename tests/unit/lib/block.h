/* A seeded block with all its symbols, for the codec's tests. Any failure fails the test. */
#ifndef TESTS_UNIT_LIB_BLOCK_H
#define TESTS_UNIT_LIB_BLOCK_H

#include "lib/turbocast.h"

struct block {
    struct tc_code *code;
    uint32_t k;
    uint32_t total; /* source and repair symbols */
    size_t symbol_bytes;
    uint8_t *symbols;
    uint8_t *decoded; /* room for the source, full of garbage */
    uint16_t *order;  /* all the indices, shuffled */
    bool *added;      /* by block_add() */
    uint64_t random;
};

/* Takes over `code`. Encodes `repair` symbols, or as many as there are. */
struct block block_of(struct tc_code *code, uint32_t repair, size_t symbol_bytes, uint64_t seed);
struct block block_new(enum tc_family family, uint32_t k, uint32_t repair, size_t symbol_bytes);
void block_free(struct block *block);

const uint8_t *block_symbol(const struct block *block, uint32_t index);

/* A decoder into block->decoded, or one of structure alone. Starts the block afresh. */
struct tc_decoder *block_decoder(struct block *block, bool payloads);

/* tc_decoder_add(), keeping what a receiver would keep for tc_decoder_rebuild(). */
int block_add(struct block *block, struct tc_decoder *decoder, uint32_t index);

/* A tc_fetch_fn on a block. */
bool block_fetch(void *user, uint32_t index, void *symbol);

int block_rebuild(struct block *block, struct tc_decoder *decoder);
bool block_is_decoded(const struct block *block);

#endif
