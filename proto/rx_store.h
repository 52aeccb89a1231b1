/* Where the receive state machine keeps payloads: on disk in the daemon, in memory in tests.
 *
 * Each open block has a journal, to which its symbols are appended. Calls that return int give 0
 * or a negative errno value. None may call back into the state machine. */
#ifndef PROTO_RX_STORE_H
#define PROTO_RX_STORE_H

#include "proto/label.h"
#include "proto/trailer.h"

#define RX_BATCH_SYMBOLS 64

struct rx_batch {
    uint32_t count;
    uint16_t indices[RX_BATCH_SYMBOLS];
    uint8_t symbols[]; /* side by side */
};

struct rx_store {
    void *user;

    /* Whether the object has been dealt with before, and so is of no interest. */
    bool (*delivered)(void *user, const struct object *object);

    /* Sets *stored, which names the object in the other calls. */
    int (*create)(void *user, const struct object *object, void **stored);
    void (*set_label)(void *user, void *stored, const struct label *label);
    void (*destroy)(void *user, void *stored);

    /* Adds all of the batch or none. *end is then the position of the journal's end. */
    int (*append)(void *user, void *stored, const struct block *block, const struct rx_batch *batch,
                  uint64_t *end);

    /* Sets the bit in `have` of each intact symbol from position `from` on, and sets *end. Bits
     * from `bits` up are left alone. */
    int (*scan)(void *user, void *stored, const struct block *block, uint64_t from, uint8_t *have,
                uint32_t bits, uint64_t *end);

    /* Puts each source symbol of the journal in its place in `data`. Until the next call of any
     * other function, fetch(user, ...) then gives its repair symbols. Later copies win. */
    int (*load)(void *user, void *stored, const struct block *block, uint8_t *data);
    tc_fetch_fn *fetch;

    /* Keeps a verified block, and drops its journal. `have` marks the symbols that were loaded. */
    int (*commit)(void *user, void *stored, const struct block *block,
                  const struct trailer *trailer, const uint8_t *data, const uint8_t *have);

    /* Empties the journal. */
    void (*discard)(void *user, void *stored, const struct block *block);
};

static inline bool bit_get(const uint8_t *bits, uint32_t index)
{
    return bits[index / 8] >> (index % 8) & 1;
}

static inline void bit_set(uint8_t *bits, uint32_t index)
{
    bits[index / 8] |= (uint8_t)(1u << (index % 8));
}

static inline void bit_clear(uint8_t *bits, uint32_t index)
{
    bits[index / 8] &= (uint8_t) ~(1u << (index % 8));
}

#endif
