/* Why a socket has to wait, and what would mend it. */
#ifndef DAEMON_NET_OBSTACLE_H
#define DAEMON_NET_OBSTACLE_H

#include "daemon/net/endpoint.h"
#include "daemon/net/link.h"

struct obstacle {
    char text[400]; /* empty: there is none */
};

/* What the operator has been told. Starts zeroed. */
struct obstacle_log {
    struct obstacle said;
    struct obstacle latest;
    uint64_t latest_since_ms;
};

struct obstacle obstacle_of(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* None if the link works. `name` is what a missing link (index 0) should have been called. */
struct obstacle obstacle_of_link(const struct link *link, const char *name);

struct obstacle obstacle_of_no_route(const struct endpoint *endpoint);

/* Logs the first obstacle of an outage. Another is logged only if it lasts, since an interface
 * passes through several on its way down or up. */
void obstacle_tell(struct obstacle_log *log, const struct obstacle *obstacle, uint64_t now_ms);

/* Ends the outage. Returns whether there was one. */
bool obstacle_clear(struct obstacle_log *log);

#endif
