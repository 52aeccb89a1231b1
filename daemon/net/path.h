/* The way from the sender to its destination, and what is wrong with it. */
#ifndef DAEMON_NET_PATH_H
#define DAEMON_NET_PATH_H

#include "daemon/net/obstacle.h"
#include "daemon/net/route.h"

struct path {
    struct link link;   /* index 0 if there is none, or it cannot be known */
    struct route route; /* likewise */
    struct obstacle obstacle;
};

/* Where the kernel cannot be asked, no obstacle is assumed: sending will tell. */
struct path path_find(const struct endpoint *to);

/* The largest IP packet that the path takes. 0 if that is not known. */
uint32_t path_mtu(const struct path *path);

/* Logs which interface is used, and any reason to think that it is the wrong one. */
void path_announce(const struct path *path, const struct endpoint *to);

/* Each logs the trouble, with its remedy. */
void path_explain_mtu(const struct path *path, uint32_t packet_bytes);
void path_explain_unanswered(const struct path *path);

#endif
