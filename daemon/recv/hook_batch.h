/* One file of the hook queue: names to run, and how far the runs have got. Failures are negative
 * errno values. */
#ifndef DAEMON_RECV_HOOK_BATCH_H
#define DAEMON_RECV_HOOK_BATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct hook_batch {
    int fd;
    char *records;
    size_t bytes;
    size_t done_bytes;
    bool damaged; /* in its header or length; a damaged name shows in hook_batch_peek() */
};

/* Whether `file` is the name of a batch, and if so its number. */
bool hook_batch_number(const char *file, uint64_t *number);

/* Writes a batch durably and all at once, from `bytes` of names that each end in NUL. */
int hook_batch_write(int dir_fd, uint64_t number, const char *names, size_t bytes);
int hook_batch_remove(int dir_fd, uint64_t number);

/* -EPROTO: written by a newer format. Only success needs hook_batch_close(). */
int hook_batch_open(struct hook_batch *batch, int dir_fd, uint64_t number);
void hook_batch_close(struct hook_batch *batch);

/* How many runs are still to do. */
uint64_t hook_batch_left(const struct hook_batch *batch);

/* The next name, or NULL if it is damaged. A run must be left. */
const char *hook_batch_peek(const struct hook_batch *batch);

/* Moves past the next name, and records that durably. It moves on even if it cannot record. */
int hook_batch_advance(struct hook_batch *batch);

#endif
