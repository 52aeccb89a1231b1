/* Files that --after-send has renamed out of every writer's way, to .turbocast-INODE-NAME.tmp. A
 * watched folder passes such a name over, and after a crash it tells what the file was called. */
#ifndef DAEMON_SEND_ASIDE_H
#define DAEMON_SEND_ASIDE_H

#include "daemon/cli/options.h"

#include <limits.h>

struct aside {
    char text[2 * PATH_MAX + 64];
};

/* The name beside `path`. */
struct aside aside_from(const char *path, uint64_t inode);

/* False, with a warning, if the file has to stay where it is. */
bool aside_put_back(const char *aside, const char *path);

/* Puts back what an earlier run left aside among the sender's paths. Before any of them is sent. */
void aside_recover(const struct options *options);

#endif
