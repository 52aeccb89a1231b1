/* A descriptor under uv_poll. It owns the descriptor, and survives POLLERR. */
#ifndef DAEMON_NET_POLLER_H
#define DAEMON_NET_POLLER_H

#include <uv.h>

struct poller;

/* Takes over `fd`, even on failure (NULL). `on_event` also runs when the descriptor holds an
 * error, which it must read. */
struct poller *poller_open(uv_loop_t *loop, int fd, void (*on_event)(void *user), void *user);

/* UV_READABLE, UV_WRITABLE, or 0 for nothing. Costs nothing if that is no change. */
void poller_want(struct poller *poller, int events);

/* Closes the descriptor at once. No callback follows. */
void poller_close(struct poller *poller);

#endif
