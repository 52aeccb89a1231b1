/* A window: blocks that are encoded and waiting, and the order in which their datagrams go. */
#ifndef DAEMON_SEND_WINDOW_H
#define DAEMON_SEND_WINDOW_H

#include "daemon/base/worker.h"
#include "daemon/send/station.h"
#include "proto/codes.h"
#include "proto/label.h"
#include "proto/trailer.h"
#include "proto/wire.h"

/* An object on its way: what its windows need to know of it. It lasts while it is held. */
struct item {
    struct label label;
    uint64_t bytes; /* 0 for a stream */
    uint32_t passes;
    _Atomic uint64_t sent_bytes; /* of payload, over all passes */
    atomic_uint holds;
    atomic_bool broken; /* some of it was not sent */
    void (*on_release)(struct item *item);
};

void item_release(struct item *item);

/* A block that is to go in a window. */
struct slot {
    struct item *item;
    struct object object;
    struct block block;
    struct trailer trailer;
    uint32_t min_symbols;
};

/* Puts the block's payload in `data`, and completes the slot's object and trailer. False if it
 * cannot, and then nothing of that item stays in the window. */
typedef bool window_load_fn(void *user, struct slot *slot, uint8_t *data);

struct window_order {
    struct protection protection;
    uint64_t pass;
    struct slot *slots; /* those of one item side by side */
    uint32_t count;
    window_load_fn *load;
    void *user;
};

/* One block's symbols, or one item's label. */
struct strand {
    struct item *item;
    struct wire_header header;
    struct share share; /* a label has k = 1, and is sent `length` times */
    uint64_t at;        /* in the extent */
    uint32_t length;
    uint32_t payload_bytes;
};

struct window {
    struct station *station;
    struct extent extent;
    struct interleave *order;
    uint32_t copies;     /* 2 with an echo */
    uint32_t copies_out; /* that the socket has taken in full */
    uint64_t pause_ns;   /* before the echo */

    /* The mixer's. */
    uint32_t lane;
    uint64_t resume_ns;
    struct list in_turn;
    struct list in_lane;
    struct job job;

    uint32_t count;
    struct strand strands[];
};

/* The shares of an order's blocks. `shares` has room for them all. */
struct plan window_plan(const struct window_order *order, struct share *shares);

/* How many labels go with this many symbols of one object. */
uint32_t window_label_count(uint64_t symbols, bool stream);

/* Loads, seals and encodes the blocks, and holds their items. NULL, with the cause logged unless
 * the sender is stopping, on failure. */
struct window *window_build(struct station *station, struct codes *codes,
                            const struct window_order *order);

/* Releases its items, as broken unless every copy has gone out. */
void window_free(struct window *window);

#endif
