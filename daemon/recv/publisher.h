/* The thread that delivers complete objects, so that no sync or rename holds up reception. */
#ifndef DAEMON_RECV_PUBLISHER_H
#define DAEMON_RECV_PUBLISHER_H

#include "daemon/recv/delivery.h"
#include "daemon/service/report.h"

struct publisher;

/* Concludes what an earlier run left under way, and starts the hooks. Borrows `depot` and
 * `options`. `wake` is called, from another thread, whenever there may be news.
 * NULL, with the cause logged, on failure. */
struct publisher *publisher_start(struct depot *depot, const struct options *options,
                                  void (*wake)(void *user), void *user);

/* `partial` must stay, unchanged, until publisher_poll() gives it back. False if out of memory. */
bool publisher_submit(struct publisher *publisher, struct partial *partial);

/* The next object that has been dealt with, or NULL. */
struct partial *publisher_poll(struct publisher *publisher, bool *damaged);

/* Whether all that is left, if anything, is blocked, and every hook has run. */
bool publisher_is_idle(struct publisher *publisher);

/* Adds its counts to `stats`. */
void publisher_count(struct publisher *publisher, uint64_t stats[STAT_COUNT]);

/* Finishes the renames in hand, and leaves the rest for the next start. */
void publisher_stop(struct publisher *publisher, uint64_t stats[STAT_COUNT]);

#endif
