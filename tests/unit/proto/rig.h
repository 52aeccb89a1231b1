/* Both ends of a link, on a simulated clock. */
#ifndef TESTS_UNIT_PROTO_RIG_H
#define TESTS_UNIT_PROTO_RIG_H

#include "proto/pacer.h"
#include "proto/plan.h"
#include "tests/unit/proto/memory_store.h"

/* Small symbols give blocks of full K at a tenth of the bytes. */
#define RIG_SYMBOL_BYTES 128
#define RIG_OVERHEAD_BYTES 60
#define RIG_MAX_BLOCKS 64

struct cargo_block {
    struct block shape;
    uint8_t *symbols; /* the source, then every repair symbol */
};

/* An object of seeded bytes, encoded, and a sender for it. */
struct cargo {
    struct object object;
    uint8_t *data;
    size_t bytes;
    uint32_t block_count;
    struct cargo_block blocks[RIG_MAX_BLOCKS];
    struct wire_sealer sealer;
    struct pacer pacer;
};

struct rig {
    struct rx_settings settings;
    struct memory_store store;
    struct rx *rx;
    uint64_t now_ns;
    bool busy;
    unsigned events[RX_EXPIRED + 1];
    struct object last_gone; /* evicted, expired or refused */

    /* Whether the link loses the next datagram. NULL: it loses none. */
    bool (*loses)(struct rig *rig);
    uint64_t sent;
    uint64_t rng;
    double loss;
    uint64_t dark_from; /* the tests' own, for `loses` */
    uint64_t dark_to;
};

/* `key` may be NULL. A stream is cut into blocks of `stream_block_bytes`; 0 makes a plain object.
 */
struct cargo *cargo_new(size_t bytes, uint64_t seed, const struct key *key,
                        uint32_t stream_block_bytes);
void cargo_free(struct cargo *cargo);

/* As a new run of the sender would. */
void cargo_restart(struct cargo *cargo, uint64_t seed);

/* With wide limits. To change rig->settings, do so and call rig_restart(). */
struct rig *rig_new(void);
void rig_free(struct rig *rig);

/* A new state machine on the same store, as after a kill. */
void rig_restart(struct rig *rig);

/* Lets time pass, and the state machine work. */
void rig_wait(struct rig *rig, uint64_t ns);

/* Each of these passes datagrams through rig->loses. */
void rig_send_raw(struct rig *rig, struct wire_sealer *sealer, const struct wire_header *header,
                  const uint8_t *symbol);
void rig_send(struct rig *rig, struct cargo *cargo, uint32_t block, uint32_t first, uint32_t count);
void rig_send_label(struct rig *rig, struct cargo *cargo, const char *name, uint64_t version);

/* The whole cargo as one window, paced, with its echo if the plan has one. Stops early, and returns
 * true, when an object completes. */
bool rig_send_pass(struct rig *rig, struct cargo *cargo, const struct protection *protection,
                   uint64_t pass);

/* Whether the object is complete, with the right bytes. */
bool rig_has(struct rig *rig, const struct cargo *cargo);

/* For rig->loses: at random, by rig->loss. */
bool rig_loses_at_random(struct rig *rig);

#endif
