/* A daemon's state folder: made if need be, locked against a second daemon, and of a format that
 * this version can read. */
#ifndef DAEMON_BASE_STATE_H
#define DAEMON_BASE_STATE_H

#include <stdbool.h>

struct state {
    int fd;
    int lock_fd;
};

#define STATE_CLOSED ((struct state){.fd = -1, .lock_fd = -1})

/* `role` is "sender" or "receiver". False, with the cause logged, on failure. */
bool state_open(struct state *state, const char *path, const char *role);
void state_close(struct state *state);

/* Where files go that need not outlive the process: `chosen`, else $TMPDIR, else /var/tmp. */
const char *state_scratch_path(const char *chosen);

#endif
