/* A store for the receive state machine that keeps everything in memory. It aborts if its
 * contract is broken. */
#ifndef TESTS_UNIT_PROTO_MEMORY_STORE_H
#define TESTS_UNIT_PROTO_MEMORY_STORE_H

#include "proto/list.h"
#include "proto/rx.h"

/* A symbol in a journal, or the payload of a block that is done. */
struct kept {
    struct block block;
    uint32_t index;
    struct trailer trailer;
    uint8_t *data;
};

struct kept_list {
    struct kept *items;
    size_t count;
    size_t capacity;
};

struct kept_object {
    struct list node;
    struct object object;
    struct label label;
    struct kept_list symbols;
    struct kept_list done;
};

struct memory_store {
    struct list objects;
    size_t object_count;
    size_t bytes;
    int write_error; /* while not 0, every write fails with it */
    size_t scans;
    const uint8_t *repair[65536]; /* of the block loaded last */
    uint32_t repair_end;
    uint32_t symbol_bytes;
};

struct rx_store memory_store_open(struct memory_store *store);
void memory_store_close(struct memory_store *store);

/* Tells a fresh state machine all that the store holds, as a restart would. */
void memory_store_restore(struct memory_store *store, struct rx *rx, uint64_t now_ns);

/* Whether the blocks that are done make up just these bytes. */
bool kept_equals(const struct kept_object *kept, const uint8_t *data, size_t bytes);

#endif
