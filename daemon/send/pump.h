/* Paces the mixer's datagrams onto the socket. It runs on the loop, and does nothing else. */
#ifndef DAEMON_SEND_PUMP_H
#define DAEMON_SEND_PUMP_H

#include "daemon/send/mixer.h"
#include "proto/pacer.h"

#define PUMP_MAX_DATAGRAMS (CRATE_BYTES / SYMBOL_MIN_BYTES)

struct pump {
    struct mixer *mixer;
    struct outlet *outlet; /* the user's, who may replace it */
    uint32_t header_bytes; /* IP and UDP */
    struct pacer pacer;
    uv_timer_t timer;
    uv_async_t *again;
    uint64_t busy_ns; /* when there last was something to send */

    struct crate *crate;
    size_t next;
    size_t count;
    struct iovec datagrams[PUMP_MAX_DATAGRAMS];

    uint64_t sent_datagrams;
    uint64_t sent_bytes;
    bool failed;
};

/* The pump signals `again` when it wants pump_run() to be called. */
void pump_init(struct pump *pump, struct mixer *mixer, uv_async_t *again);

/* Sends what the rate allows. Sets `failed`, with the cause logged, if the socket has. */
void pump_run(struct pump *pump);

/* Before mixer_free(). The memory must last until the loop has run. */
void pump_close(struct pump *pump);

#endif
