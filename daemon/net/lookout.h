/* Says when to look at the network again: as soon as an interface, address or route changes, and
 * once a second, in case the kernel's notices are barred or lost. */
#ifndef DAEMON_NET_LOOKOUT_H
#define DAEMON_NET_LOOKOUT_H

#include <stdbool.h>
#include <uv.h>

struct lookout;

/* `is_tick` marks the calls that come once a second. NULL if memory is short. */
struct lookout *lookout_open(uv_loop_t *loop, void (*on_look)(void *user, bool is_tick),
                             void *user);

/* No callback follows. The memory is freed from the loop. */
void lookout_close(struct lookout *lookout);

#endif
