/* One run of the --exec program, from its start to its end. */
#ifndef DAEMON_RECV_HOOK_RUN_H
#define DAEMON_RECV_HOOK_RUN_H

#include <stdbool.h>
#include <stdint.h>

enum hook_result {
    HOOK_SUCCEEDED,
    HOOK_FAILED,      /* and the cause is logged */
    HOOK_INTERRUPTED, /* by the daemon stopping, so the run is still owed */
};

/* Runs `program path` and waits for it. A timeout of 0 is no limit. `stop_fd` becomes readable,
 * and stays so, when the daemon stops. */
enum hook_result hook_run(const char *program, const char *path, uint64_t timeout_ms, int stop_fd);

/* Sleeps for `wait_ms`, or returns true as soon as `stop_fd` is readable. */
bool hook_stop_within(int stop_fd, int wait_ms);

#endif
