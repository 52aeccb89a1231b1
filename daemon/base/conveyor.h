/* The bounded queue between a socket's loop and the thread behind it. It carries crates of
 * datagrams from one thread to one other, and reuses the crate that is warmest in the cache. */
#ifndef DAEMON_BASE_CONVEYOR_H
#define DAEMON_BASE_CONVEYOR_H

#include "proto/list.h"

#include <stdalign.h>
#include <stdint.h>

#define CRATE_BYTES ((size_t)256 * 1024)

/* Datagrams side by side. All but the last are datagram_bytes long. */
struct row {
    uint64_t sender;
    uint64_t arrived_ns;
    uint32_t bytes;
    uint32_t datagram_bytes;
    uint8_t data[];
};

struct crate {
    struct list node;
    void *tag; /* the user's; NULL in a fresh crate */
    size_t used_bytes;
    alignas(struct row) uint8_t rows[CRATE_BYTES];
};

/* The most that a further row can hold. */
size_t crate_room(const struct crate *crate);

/* `bytes` is at most crate_room(). The caller fills in the rest. */
struct row *crate_add(struct crate *crate, uint32_t bytes);

/* The row after `row`, or the first if that is NULL; NULL at the end. */
struct row *crate_next(struct crate *crate, const struct row *row);

struct conveyor;

/* Crates are allocated as they are needed. NULL if out of memory. */
struct conveyor *conveyor_new(size_t max_crates);
void conveyor_free(struct conveyor *conveyor);

/* An empty crate, or NULL if all are in use. */
struct crate *conveyor_claim(struct conveyor *conveyor);

/* The same, but first tries to take back the last crate sent, if that is still waiting and has
 * room for `bytes`: a slow reader then costs no space beyond the datagrams themselves. */
struct crate *conveyor_reclaim(struct conveyor *conveyor, size_t bytes);

void conveyor_send(struct conveyor *conveyor, struct crate *crate);

/* The oldest crate sent, or NULL. */
struct crate *conveyor_take(struct conveyor *conveyor);
void conveyor_recycle(struct conveyor *conveyor, struct crate *crate);

#endif
