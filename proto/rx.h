/* The receive state machine: datagrams in, verified blocks and complete objects out.
 *
 * rx_feed() does the light work for each datagram. Decoding and other slow work is queued for
 * rx_work(), so that the caller can put it off while datagrams are waiting; only a block with
 * symbols from several senders is decoded at once. Times are on any clock that never runs
 * backwards. */
#ifndef PROTO_RX_H
#define PROTO_RX_H

#include "proto/rx_store.h"
#include "proto/wire.h"

struct rx;

/* What a done block takes in the spool beyond its payload, if it passes through: a file's page. */
#define RX_PASSING_BLOCK_BYTES (4 * KIB)

/* An object as it stands. The pointers last until the next call that changes the state. */
struct rx_view {
    const struct object *object;
    const struct label *label;
    void *stored;
    bool complete;
    uint32_t block_count; /* 0 for a stream whose end has not come */
    uint32_t blocks_done;
    uint32_t blocks_ready; /* done, with no gap from the first */
    uint64_t held_bytes;   /* of the object, decoded or as symbols */
    uint64_t heard_ns;
};

enum rx_event_kind {
    RX_REJECTED,    /* a datagram: see `verdict` and `datagram` */
    RX_BLOCK,       /* verified and stored: see `trailer` */
    RX_COMPLETE,    /* every block is; the object is kept until rx_settle() or rx_forget() */
    RX_SPOILED,     /* a block failed its proof, and is being collected again */
    RX_STORE_ERROR, /* see `error` */
    RX_NO_ROOM,     /* a limit keeps the object from growing */

    /* The object is gone after each of these. */
    RX_TOO_LARGE,     /* for max_file_bytes */
    RX_WOULD_NOT_FIT, /* in max_spool_bytes */
    RX_GAP,           /* a stream has moved on from a block that we lack */
    RX_EVICTED,
    RX_EXPIRED,
};

struct rx_event {
    enum rx_event_kind kind;
    struct rx_view view; /* for all but RX_REJECTED */
    enum wire_verdict verdict;
    const struct wire_datagram *datagram;
    const struct trailer *trailer;
    int error;
};

/* What the pointers name must outlive the state machine. */
struct rx_settings {
    const struct key *keys;
    size_t key_count;
    uint64_t max_memory_bytes; /* for objects, blocks and their decoders */
    uint64_t max_spool_bytes;
    uint64_t max_file_bytes;
    uint64_t expire_ns;  /* an incomplete object is dropped after this long unheard */
    bool passes_through; /* blocks leave as they become ready: see rx_discharge() */
    uint64_t seed;       /* keeps senders from choosing collisions in our tables */
    uint8_t *workspace;  /* BLOCK_MAX_BYTES */
    struct rx_store store;

    /* Must not call back into the state machine. */
    void (*on_event)(void *user, const struct rx_event *event);
    void *user;
};

struct rx_counts {
    uint64_t verdicts[WIRE_VERDICT_COUNT];
    uint64_t datagram_bytes;
    uint64_t missing;
    uint64_t longest_outage_ns;
    uint64_t symbols_used;
    uint64_t symbols_spare;
    uint64_t over_limit;
    uint64_t blocks;
    uint64_t blocks_spoiled;
    uint64_t objects_evicted;
    uint64_t objects_open;
    uint64_t spool_bytes;
    uint64_t memory_bytes;
    double repair_margin; /* see margin.h */
};

/* NULL if out of memory. */
struct rx *rx_new(const struct rx_settings *settings);

/* Leaves the store as it is; symbols since the last rx_flush() may be lost. */
void rx_free(struct rx *rx);

/* `sender` tells the senders' sequence numbers apart. */
enum wire_verdict rx_feed(struct rx *rx, const uint8_t *data, size_t bytes, uint64_t sender,
                          uint64_t now_ns);

/* Does one step of queued work, and returns whether there was any. While `busy`, only the little
 * that must not wait for ever is done. */
bool rx_work(struct rx *rx, bool busy, uint64_t now_ns);

/* When rx_work() next has something to do, or NEVER_NS. */
uint64_t rx_wake_ns(const struct rx *rx);

/* Hands every symbol to the store. */
void rx_flush(struct rx *rx, uint64_t now_ns);

/* Decodes everything that can be, however long it takes: the last step before giving up. */
void rx_exhaust(struct rx *rx, uint64_t now_ns);

/* The object was delivered: drops it, and any older version of the same file. */
void rx_settle(struct rx *rx, const struct object *object);

/* Drops the object, so that it can be collected afresh. */
void rx_forget(struct rx *rx, const struct object *object);

/* Drops an incomplete object with RX_EXPIRED, as it was unheard in earlier runs too. */
void rx_expire(struct rx *rx, const struct object *object);

/* A block that was done has been found damaged, and must be collected again. */
void rx_reopen(struct rx *rx, const struct object *object, uint32_t number, uint32_t payload_bytes);

/* So many bytes of the object's done blocks, with RX_PASSING_BLOCK_BYTES for each, have left the
 * spool. */
void rx_discharge(struct rx *rx, const struct object *object, uint64_t bytes);

/* From now on every other object is ignored. */
void rx_keep_only(struct rx *rx, const struct object *object);

/* Brings back what the store holds from an earlier run: first the object, then its blocks, then
 * rx_restore_end(). False if out of memory or already there; the store then still owns `stored`. */
bool rx_restore_object(struct rx *rx, const struct object *object, const struct label *label,
                       void *stored, uint64_t now_ns);
bool rx_restore_done(struct rx *rx, const struct object *object, uint32_t number,
                     const struct trailer *trailer);
bool rx_restore_open(struct rx *rx, const struct object *object, const struct block *block,
                     uint64_t journal_bytes);
void rx_restore_end(struct rx *rx, const struct object *object);

/* Visits the complete objects, then the others from the one heard last, until `visit` is false. */
void rx_visit(const struct rx *rx, bool (*visit)(void *user, const struct rx_view *view),
              void *user);

struct rx_counts rx_count(const struct rx *rx, uint64_t now_ns);

#endif
