#include "daemon/net/endpoint.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

union ip_address ip_from(const struct address *address)
{
    union ip_address ip;

    memcpy(&ip, &address->socket, sizeof ip);
    if (ip_is_v6(&ip) && IN6_IS_ADDR_V4MAPPED(&ip.v6.sin6_addr)) {
        struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = ip.v6.sin6_port};
        memcpy(&v4.sin_addr, &ip.v6.sin6_addr.s6_addr[12], sizeof v4.sin_addr);
        ip.v4 = v4;
    }
    return ip;
}

struct endpoint endpoint_from(const struct address *address, const char *interface)
{
    struct endpoint endpoint = {.address = ip_from(address)};
    union ip_address *ip = &endpoint.address;

    snprintf(endpoint.text, sizeof endpoint.text, "%s", address->text);
    if (interface)
        snprintf(endpoint.interface, sizeof endpoint.interface, "%s", interface);
    else if (ip_is_v6(ip) && ip->v6.sin6_scope_id != 0)
        if_indextoname(ip->v6.sin6_scope_id, endpoint.interface);
    return endpoint;
}

bool ip_is_v6(const union ip_address *address)
{
    return address->any.sa_family == AF_INET6;
}

bool ip_is_multicast(const union ip_address *address)
{
    return ip_is_v6(address) ? IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr)
                             : IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr));
}

bool ip_is_broadcast(const union ip_address *address)
{
    if (ip_is_v6(address))
        return false;
    if (address->v4.sin_addr.s_addr == htonl(INADDR_BROADCAST))
        return true;

    /* Connecting sends nothing, and is refused for a broadcast address without SO_BROADCAST. */
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    const bool refused = connect(fd, &address->any, sizeof address->v4) != 0 && errno == EACCES;
    close(fd);
    return refused;
}

socklen_t ip_socket_bytes(const union ip_address *address)
{
    return ip_is_v6(address) ? sizeof address->v6 : sizeof address->v4;
}

const void *ip_host(const union ip_address *address)
{
    return ip_is_v6(address) ? (const void *)&address->v6.sin6_addr : &address->v4.sin_addr;
}

size_t ip_host_bytes(const union ip_address *address)
{
    return ip_is_v6(address) ? sizeof address->v6.sin6_addr : sizeof address->v4.sin_addr;
}

struct ip_text ip_host_text(const union ip_address *address)
{
    struct ip_text host = {""};

    inet_ntop(address->any.sa_family, ip_host(address), host.text, sizeof host.text);
    return host;
}

uint16_t ip_port(const union ip_address *address)
{
    return ntohs(ip_is_v6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

int socket_set(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0 ? 0 : -errno;
}
