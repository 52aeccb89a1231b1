/* --stdout: picks one file or stream, and writes its blocks out in order from a thread of its own,
 * so that a slow reader fills the spool and not the socket. */
#ifndef DAEMON_RECV_PIPEOUT_H
#define DAEMON_RECV_PIPEOUT_H

#include "daemon/cli/options.h"
#include "daemon/service/report.h"
#include "proto/rx.h"

struct pipeout;

/* Borrows the spool's folder. `wake` is called from the thread whenever it has made progress.
 * NULL, with the cause logged, on failure. */
struct pipeout *pipeout_start(int partial_fd, void (*wake)(void *user), void *user);

/* Takes every event of the state machine. */
void pipeout_event(struct pipeout *pipeout, const struct rx_event *event);

/* Tells `rx` what has been chosen and written. True, with the exit status, once it is all over. */
bool pipeout_step(struct pipeout *pipeout, struct rx *rx, enum exit_status *status);

/* Whether every block that is ready has been written. */
bool pipeout_is_idle(struct pipeout *pipeout);

/* Adds its counts to `stats`. */
void pipeout_count(struct pipeout *pipeout, uint64_t stats[STAT_COUNT]);

void pipeout_stop(struct pipeout *pipeout, uint64_t stats[STAT_COUNT]);

#endif
