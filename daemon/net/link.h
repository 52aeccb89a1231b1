/* Network interfaces as they are at this moment. */
#ifndef DAEMON_NET_LINK_H
#define DAEMON_NET_LINK_H

#include <net/if.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINK_USUAL_MTU 1500

struct link {
    char name[IF_NAMESIZE];
    unsigned index; /* 0: none */
    uint32_t mtu;
    bool is_up;
    bool has_carrier;
    bool is_loopback;
};

/* Counts since the interface was made. They wrap around. */
struct link_traffic {
    char name[IF_NAMESIZE];
    uint32_t received;
    uint32_t too_long;
    uint32_t dropped;
};

/* By `name`, or by `index` if the name is empty. -ENODEV: there is no such interface. Any other
 * negative errno value: the kernel could not be asked. */
int link_find(const char *name, unsigned index, struct link *link);

/* Lists up to `capacity` interfaces that have a carrier, but not loopback. Returns how many. */
size_t link_list(struct link_traffic *list, size_t capacity);

#endif
