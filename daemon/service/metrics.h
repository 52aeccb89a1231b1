/* The metrics file. A reader sees one whole version or another, and the loop never waits for it. */
#ifndef DAEMON_SERVICE_METRICS_H
#define DAEMON_SERVICE_METRICS_H

#include "daemon/service/meter.h"

#include <uv.h>

struct metrics;

/* Borrows `address`. NULL, with the cause logged, if the file can never be written. */
struct metrics *metrics_open(uv_loop_t *loop, const char *path, const char *address);

const char *metrics_path(const struct metrics *metrics);

/* Has the file written, unless that would change nothing and it is less than a minute old. */
void metrics_update(struct metrics *metrics, const struct meter *meter);

/* The latest update is still written, if the loop runs on. Accepts NULL. */
void metrics_close(struct metrics *metrics);

#endif
