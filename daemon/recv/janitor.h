/* Slow disk work that reception must not wait for. */
#ifndef DAEMON_RECV_JANITOR_H
#define DAEMON_RECV_JANITOR_H

#include "daemon/base/worker.h"

#include <stdatomic.h>
#include <stdint.h>

struct janitor {
    struct worker *worker;
    int dir_fd;
    _Atomic uint64_t give_up_ns;
};

/* Paths start from `dir_fd`, which must stay open. */
bool janitor_start(struct janitor *janitor, int dir_fd);

/* Removes a file or a folder. Waits if the backlog is at its bound. */
void janitor_remove(struct janitor *janitor, const char *path);

/* These two are only worth doing if there is time: they are skipped when the janitor is behind. */
void janitor_tidy(struct janitor *janitor, const char *path);
void janitor_write_back(struct janitor *janitor, const char *path, uint64_t offset, uint64_t bytes);

/* Works on for a few seconds at most. The next start finds what is left. */
void janitor_stop(struct janitor *janitor);

#endif
