/* The inside of the receive state machine, shared by its files:
 *   rx.c         a datagram's way in, and the queue of work
 *   rx_object.c  the table of objects, and their lives
 *   rx_block.c   collecting the symbols of one block
 *   rx_decode.c  from enough symbols to a verified block
 *   rx_room.c    the limits, and what gives way to them */
#ifndef PROTO_RX_STATE_H
#define PROTO_RX_STATE_H

#include "proto/codes.h"
#include "proto/gauge.h"
#include "proto/list.h"
#include "proto/margin.h"
#include "proto/ranges.h"
#include "proto/rx.h"

#define RX_OBJECT_BUCKETS 4096
#define RX_BLOCK_BUCKETS 16384
#define RX_IGNORED 1024

struct rx_object {
    struct object id;
    struct label label;
    void *stored; /* NULL until something has to be stored */
    struct rx_object *chain;
    struct list by_age; /* in rx.open, or rx.complete */
    struct list blocks;
    bool complete;
    bool told_no_room;

    struct ranges done;
    uint32_t block_count;
    uint32_t blocks_done;
    uint64_t done_bytes;
    uint64_t done_end;     /* of the payload that was done last */
    uint64_t symbol_bytes; /* held for open blocks */
    uint64_t repair_bytes; /* the same, of repair symbols alone */
    uint64_t spool_bytes;
    size_t memory_bytes;

    /* Ticks count datagrams, and so order events that share a time. */
    uint64_t began_tick;
    uint64_t heard_tick;
    uint64_t heard_ns;

    /* A stream's blocks below `floor` will not come again. */
    uint32_t floor;
    uint64_t gap_ns;
    struct list in_gaps;
};

/* A block is warm while it has `have`. A cold one is known only to the store. */
struct rx_block {
    struct rx_object *object;
    struct block shape;
    struct rx_block *chain;
    struct list in_object;
    struct list in_warm;  /* by the time last heard */
    struct list in_dirty; /* by dirty_ns */
    struct list in_work;  /* in rx.due, or in rx.retry by retry_ns */
    uint64_t dirty_ns;
    uint64_t retry_ns;

    uint8_t *have; /* a bit for each symbol index */
    uint32_t have_bits;
    uint32_t sources;
    uint32_t repairs;
    struct rx_batch *batch; /* counted in `have`, but not yet in the store */
    uint32_t batch_capacity;

    const struct tc_code *code;
    struct tc_decoder *decoder; /* structure only */
    bool decodable;
    uint32_t finish_at; /* the symbol count at which elimination is next worth a try */

    /* Journal positions. When a block fails its proof, the symbols of the latest epoch get a
     * second chance without the earlier ones, which may have been planted. */
    uint64_t journal_from;
    uint64_t journal_epoch;
    uint64_t journal_end;
    uint32_t epoch;
    bool suspect; /* it has failed, and the rest of that epoch may be as bad */

    uint64_t spool_bytes;
    size_t memory_bytes;
    size_t held_bytes;
    size_t repair_bytes;
};

struct rx_ignored {
    struct object id;
    bool over_limit;
    bool yields; /* only for as long as `winner` is arriving */
    struct object winner;
};

struct rx {
    struct rx_settings settings;
    struct rx_counts counts;
    struct gauge gauge;
    struct margin margin;
    struct codes codes;
    uint64_t tick;
    uint64_t block_count;
    uint64_t busy_work_ns; /* when work may next be done in spite of waiting datagrams */

    struct list open; /* objects, by the time last heard */
    struct list complete;
    struct list gaps; /* streams, by gap_ns */
    struct list warm;
    struct list dirty;
    struct list due;
    struct list retry;

    bool full; /* the last new object found no room */
    bool has_only;
    struct object only;

    struct rx_object *objects[RX_OBJECT_BUCKETS];
    struct rx_block *blocks[RX_BLOCK_BUCKETS];
    struct rx_ignored ignored[RX_IGNORED];
    uint8_t scratch[WIRE_MAX_BYTES];
};

/* rx_object.c */
struct rx_object *rx_object_find(const struct rx *rx, const struct object *id);
struct rx_object *rx_object_admit(struct rx *rx, const struct object *id, uint64_t now_ns);
void rx_object_heard(struct rx *rx, struct rx_object *object, uint64_t now_ns);
void rx_object_label(struct rx *rx, struct rx_object *object, const uint8_t *data, size_t bytes);
int rx_object_store(struct rx *rx, struct rx_object *object);
bool rx_object_mark_done(struct rx *rx, struct rx_object *object, uint32_t number,
                         const struct trailer *trailer);
void rx_object_check_complete(struct rx *rx, struct rx_object *object);
void rx_object_emit(const struct rx *rx, const struct rx_object *object, struct rx_event event);
void rx_object_drop(struct rx *rx, struct rx_object *object, enum rx_event_kind why);
void rx_object_yield(struct rx *rx, const struct rx_object *loser, const struct rx_object *winner);
void rx_object_free(struct rx *rx, struct rx_object *object);

/* The key of a keyed object; NULL also if we do not hold it. */
const struct key *rx_object_key(const struct rx *rx, const struct rx_object *object);

/* False for what an earlier run stored under other keys: that is kept, but never published. */
bool rx_object_trusted(const struct rx *rx, const struct rx_object *object);

/* rx_block.c */
void rx_block_collect(struct rx *rx, struct rx_object *object, const struct wire_datagram *datagram,
                      uint32_t epoch, uint64_t now_ns);
bool rx_block_flush(struct rx *rx, struct rx_block *block, uint64_t now_ns);
bool rx_block_warm(struct rx *rx, struct rx_block *block);
void rx_block_cool(struct rx *rx, struct rx_block *block);
void rx_block_discard(struct rx *rx, struct rx_block *block);
void rx_block_free(struct rx *rx, struct rx_block *block);
void rx_block_free_all(struct rx *rx, struct rx_object *object);

static inline uint32_t rx_block_symbols(const struct rx_block *block)
{
    return block->sources + block->repairs;
}

/* rx_decode.c */
void rx_decode_symbol(struct rx *rx, struct rx_block *block, uint32_t index, uint64_t now_ns);
void rx_decode_block(struct rx *rx, struct rx_block *block, uint64_t now_ns);
void rx_decode_release(struct rx *rx, struct rx_block *block);

/* rx_room.c */
void rx_room_count_block(struct rx *rx, struct rx_block *block);
void rx_room_count_object(struct rx *rx, struct rx_object *object);
void rx_room_count_done(struct rx *rx, struct rx_object *object, const struct trailer *trailer);
void rx_room_charge(struct rx *rx, struct rx_object *object, uint64_t old_bytes,
                    uint64_t new_bytes);
bool rx_room_for_object(struct rx *rx, uint64_t now_ns);
bool rx_room_for_symbol(struct rx *rx, struct rx_object *object, const struct block *shape,
                        bool new_block, uint64_t now_ns);
bool rx_room_for_repair(const struct rx *rx, const struct rx_object *object);
bool rx_room_for_decoder(const struct rx *rx);
void rx_room_shed_memory(struct rx *rx, uint64_t now_ns);
void rx_room_store_failed(struct rx *rx, struct rx_object *object, int error, uint64_t now_ns);

#endif
