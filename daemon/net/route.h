/* Questions to the kernel's routing and neighbour tables, over netlink. None of them waits. */
#ifndef DAEMON_NET_ROUTE_H
#define DAEMON_NET_ROUTE_H

#include "daemon/net/endpoint.h"

struct route {
    unsigned index; /* of the interface */
    uint32_t mtu;   /* 0 unless the route has one of its own */
    bool has_source;
    bool has_gateway;
    bool needs_neighbour; /* unicast to another host */
    union ip_address next_hop;
};

/* The way to `to`, through the interface `index` unless that is 0. -ENETUNREACH: there is none.
 * Any other negative errno value: the kernel could not be asked. */
int route_find(const union ip_address *to, unsigned index, struct route *route);

/* Whether the next hop has been asked for its hardware address and has not answered. */
bool route_is_unanswered(const struct route *route);

#endif
