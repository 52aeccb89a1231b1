/* All that stands behind the socket under one configuration: the state machine, its spool, and the
 * way out, to a folder or to standard output. It belongs to the engine's thread. */
#ifndef DAEMON_RECV_RECEPTION_H
#define DAEMON_RECV_RECEPTION_H

#include "daemon/base/conveyor.h"
#include "daemon/cli/options.h"
#include "daemon/recv/arrears.h"
#include "daemon/service/report.h"

struct reception;

/* Borrows `options` and `arrears`, and resumes what the state folder holds. `wake` is called from
 * other threads when reception_step() has something to do. NULL, with the cause logged, on failure.
 */
struct reception *reception_open(const struct options *options, struct arrears *arrears,
                                 void (*wake)(void *user), void *user);

void reception_feed(struct reception *reception, struct crate *crate);

/* Does a little of the work that waits, less if `busy`, and returns whether there was any. */
bool reception_step(struct reception *reception, bool busy);

/* When reception_step() next has something to do, or NEVER_NS. */
uint64_t reception_wake_ns(const struct reception *reception);

/* Decodes all that can be. */
void reception_exhaust(struct reception *reception);

/* Whether nothing more will be delivered, and no more hooks run, without more datagrams. */
bool reception_is_idle(struct reception *reception);

/* With --stdout: true, with the exit status, once the output is whole or has failed. */
bool reception_is_over(const struct reception *reception, enum exit_status *status);

/* Whether a folder has been pulled from under us, so that all must be opened afresh. */
bool reception_is_uprooted(struct reception *reception);

/* Logs each object that is not delivered, and returns whether there is any. Refusals are counted in
 * the report instead. */
bool reception_name_incomplete(struct reception *reception);

/* Adds its counts to those in the report, and fills in the rest. */
void reception_report(struct reception *reception, struct report *report);

/* Stores what is still in memory, and makes a last report. */
void reception_close(struct reception *reception, struct report *report);

#endif
