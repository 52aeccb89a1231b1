/* Runs the --exec program for delivered files, in order, from a queue on disk and a thread of
 * its own. Runs are queued in numbered batches. Failures are negative errno values. */
#ifndef DAEMON_RECV_HOOKS_H
#define DAEMON_RECV_HOOKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The queue is full at this many waiting runs. The batch that fills it may go beyond. */
#define HOOKS_MAX_QUEUED 100000

struct hooks;

struct hooks_settings {
    int state_fd;                /* the queue is its folder "hooks" */
    const char *program;         /* gets one argument: out_dir/NAME */
    const char *out_dir;         /* absolute */
    uint64_t timeout_ms;         /* 0: no limit */
    void (*on_idle)(void *user); /* on the hooks' thread, each time the queue empties */
    void *user;
};

struct hooks_counts {
    uint64_t run; /* finished, those that failed included */
    uint64_t failed;
    uint64_t queued; /* released and not finished */
};

/* Copies the settings and finds the batches left by an earlier run. Nothing runs yet.
 * -EPROTO: one of them was written by a newer format. */
int hooks_open(struct hooks **hooks, const struct hooks_settings *settings);

/* A number above that of every batch in the queue, or stored since it was opened. */
uint64_t hooks_next_batch(struct hooks *hooks);

/* Stores a batch durably, in place of any of that number, without running it. `names` is
 * `bytes` of names, each ending in NUL. */
int hooks_store(struct hooks *hooks, uint64_t batch, const char *names, size_t bytes);

/* Lets everything stored so far run. */
void hooks_release(struct hooks *hooks);

/* Whether the queue is at its bound, so that deliveries should wait. */
bool hooks_full(struct hooks *hooks);

struct hooks_counts hooks_count(struct hooks *hooks);

/* Gives a running program a short while to end, and keeps the rest of the queue on disk. */
void hooks_close(struct hooks *hooks);

#endif
