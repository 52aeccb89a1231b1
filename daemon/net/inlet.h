/* The receiver's socket. It outlives its interface, refreshes its group membership, and explains
 * silence. It logs "listening" once it is. Use it from the loop's thread only. */
#ifndef DAEMON_NET_INLET_H
#define DAEMON_NET_INLET_H

#include "daemon/cli/options.h"

#include <uv.h>

struct inlet;

/* Datagrams from one sender, side by side. All but the last are datagram_bytes long. */
struct train {
    const uint8_t *data;
    uint32_t bytes;          /* at most 65535; 0 is one empty datagram */
    uint32_t datagram_bytes; /* at least 1 */
    uint64_t sender;         /* a hash of its address and port */
};

struct inlet_events {
    void (*on_train)(void *user, const struct train *train); /* the data is only lent */
    void (*on_pause)(void *user);                            /* after each burst of trains */
    void *user;
};

/* Copies what it needs from its arguments. NULL, with the cause logged, if waiting cannot help. */
struct inlet *inlet_open(uv_loop_t *loop, const struct options *options,
                         const struct inlet_events *events);

/* Hands over at once what the socket holds. */
void inlet_drain(struct inlet *inlet);

/* Datagrams that the kernel dropped because the socket's buffer was full. */
uint64_t inlet_kernel_drops(struct inlet *inlet);

bool inlet_is_up(const struct inlet *inlet);

/* No callback follows. The memory is freed from the loop. */
void inlet_close(struct inlet *inlet);

#endif
