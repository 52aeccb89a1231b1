/* The sender's socket. It outlives its interface: while that is missing or down it says so once,
 * takes nothing, and waits. Use it from the loop's thread only. */
#ifndef DAEMON_NET_OUTLET_H
#define DAEMON_NET_OUTLET_H

#include "daemon/cli/options.h"

#include <sys/uio.h>
#include <uv.h>

#define OUTLET_MAX_BATCH 256

struct outlet;

struct outlet_path {
    uint32_t payload_bytes;  /* the longest UDP payload that is not fragmented */
    uint32_t overhead_bytes; /* the IP and UDP headers */
};

/* The path as it is now, without opening a socket; an MTU of 1500 if it cannot be known. */
struct outlet_path outlet_probe(const struct options *options);

/* Copies what it needs from `options`. `on_ready` runs from the loop when the link first works,
 * and whenever it is worth calling outlet_send() again after a short count.
 * NULL, with the cause logged, if waiting cannot help. */
struct outlet *outlet_open(uv_loop_t *loop, const struct options *options,
                           void (*on_ready)(void *user), void *user);

/* Sends up to OUTLET_MAX_BATCH datagrams, one for each iovec, in order. Returns how many the
 * kernel took, or -1, with the cause logged, for an error that waiting cannot mend. */
int outlet_send(struct outlet *outlet, const struct iovec *datagrams, size_t count);

bool outlet_is_up(const struct outlet *outlet);

/* No callback follows. The memory is freed from the loop. */
void outlet_close(struct outlet *outlet);

#endif
