/* A socket's membership of a multicast group. Failures are negative errno values. */
#ifndef DAEMON_NET_GROUP_H
#define DAEMON_NET_GROUP_H

#include "daemon/net/endpoint.h"

struct group {
    union ip_address address;
    union ip_address source; /* AF_UNSPEC: any */
    unsigned index;          /* of the interface; 0: by route */
};

int group_join(int fd, const struct group *group);

/* Makes the kernel report the membership again, for switches that forget it when no router asks.
 * No datagram from `heard`, a recent sender, is lost meanwhile. NULL: all has been silent.
 * After a failure, the socket may no longer be a member. */
int group_refresh(int fd, const struct group *group, const union ip_address *heard);

#endif
