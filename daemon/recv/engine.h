/* The receiver's second libuv loop, on a thread of its own. It feeds each datagram from the
 * socket's loop to the decoders, does the slow work when none is waiting, and decides when the run
 * is over. */
#ifndef DAEMON_RECV_ENGINE_H
#define DAEMON_RECV_ENGINE_H

#include "daemon/base/conveyor.h"
#include "daemon/cli/options.h"
#include "daemon/service/report.h"

#include <uv.h>

struct engine;

enum reload_outcome {
    RELOAD_NONE,
    RELOAD_TAKEN,
    RELOAD_REFUSED,
};

struct engine_news {
    enum reload_outcome reload; /* of the last engine_reload(); told once */
    bool ended;
};

/* Opens the state before it returns. Borrows its arguments, and signals `news` when there is some.
 * NULL, with the cause logged, on failure. */
struct engine *engine_start(const struct options *options, struct conveyor *conveyor,
                            uv_async_t *news);

/* There are crates on the conveyor. */
void engine_wake(struct engine *engine);

/* Takes over `options`. If they cannot be put in force, the old ones stay. */
void engine_reload(struct engine *engine, struct options *options);

/* Asks it to take in what is on the conveyor, store it, and end. */
void engine_stop(struct engine *engine);

struct engine_news engine_poll(struct engine *engine);

/* A recent report, without waiting. */
void engine_report(struct engine *engine, struct report *report);

/* After it has ended: frees it, and returns the exit status. */
enum exit_status engine_join(struct engine *engine);

#endif
