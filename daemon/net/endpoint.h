/* An IPv4 or IPv6 address with its port, and the interface that the user named for it. */
#ifndef DAEMON_NET_ENDPOINT_H
#define DAEMON_NET_ENDPOINT_H

#include "daemon/cli/options.h"

#include <net/if.h>
#include <netinet/in.h>

union ip_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

struct endpoint {
    union ip_address address;
    char text[128];              /* as the user wrote it */
    char interface[IF_NAMESIZE]; /* empty: by route */
};

struct ip_text {
    char text[INET6_ADDRSTRLEN];
};

/* `interface` may be NULL. An IPv6 zone then stands in for it, by name, since an interface that
 * is made again gets a new number. */
struct endpoint endpoint_from(const struct address *address, const char *interface);

/* An IPv4 address in IPv6 dress becomes plain IPv4. */
union ip_address ip_from(const struct address *address);

bool ip_is_v6(const union ip_address *address);
bool ip_is_multicast(const union ip_address *address);

/* Asks the kernel, since a directed broadcast address looks like any other. */
bool ip_is_broadcast(const union ip_address *address);

socklen_t ip_socket_bytes(const union ip_address *address);

/* The address alone, in network order. */
const void *ip_host(const union ip_address *address);
size_t ip_host_bytes(const union ip_address *address);
struct ip_text ip_host_text(const union ip_address *address);

uint16_t ip_port(const union ip_address *address);

/* setsockopt() for an int. 0, or a negative errno value. */
int socket_set(int fd, int level, int name, int value);

#endif
