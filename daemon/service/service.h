/* What both daemons do for their operator: signals, systemd's notifications and watchdog, the
 * control socket, the metrics file, the progress bar and the closing summary. */
#ifndef DAEMON_SERVICE_SERVICE_H
#define DAEMON_SERVICE_SERVICE_H

#include "daemon/cli/options.h"
#include "daemon/service/report.h"

#include <uv.h>

struct service;

/* All run on the loop's thread. */
struct service_events {
    /* Fills in a zeroed report, without waiting. */
    void (*on_report)(void *user, struct report *report);
    /* SIGHUP, and the configuration is valid. Owns `options`, and calls service_ready() when
     * they are in force. */
    void (*on_reload)(void *user, struct options *options);
    /* SIGINT or SIGTERM. A second one ends the process at once. */
    void (*on_stop)(void *user);
    void *user;
};

/* Borrows `options` until service_stop(). NULL, with the cause logged, on failure. */
struct service *service_start(uv_loop_t *loop, enum role role, const struct options *options,
                              const struct service_events *events);

/* Tells systemd that the daemon is ready. */
void service_ready(struct service *service);

/* Takes a last report, for the metrics and the summary. The memory is freed from the loop. */
void service_stop(struct service *service);

#endif
