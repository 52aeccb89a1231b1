#include "daemon/net/route.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <unistd.h>

struct message {
    struct nlmsghdr header;
    union {
        struct rtmsg route;
        struct ndmsg neighbour;
        struct nlmsgerr error;
        uint8_t bytes[2048];
    } body;
};

struct attribute {
    const uint8_t *data; /* NULL if it is absent */
    size_t bytes;
};

static void append(struct message *message, uint16_t type, const void *data, size_t bytes)
{
    const struct rtattr header = {.rta_len = (uint16_t)RTA_LENGTH(bytes), .rta_type = type};
    uint8_t *end = message->body.bytes + (message->header.nlmsg_len - sizeof message->header);

    memcpy(end, &header, sizeof header);
    memcpy(end + sizeof header, data, bytes);
    message->header.nlmsg_len += (uint32_t)RTA_SPACE(bytes);
}

static struct attribute find(struct attribute list, uint16_t type)
{
    struct rtattr header;

    for (size_t at = 0; at + sizeof header <= list.bytes; at += RTA_ALIGN(header.rta_len)) {
        memcpy(&header, list.data + at, sizeof header);
        if (header.rta_len < sizeof header || header.rta_len > list.bytes - at)
            break;
        if (header.rta_type == type)
            return (struct attribute){list.data + at + sizeof header,
                                      header.rta_len - sizeof header};
    }
    return (struct attribute){NULL, 0};
}

static uint32_t find_number(struct attribute list, uint16_t type)
{
    const struct attribute found = find(list, type);
    uint32_t number = 0;

    if (found.bytes == sizeof number)
        memcpy(&number, found.data, sizeof number);
    return number;
}

/* Replaces the request with the answer, which the kernel queues before send() returns. */
static int ask(struct message *message)
{
    const int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);
    if (fd < 0)
        return -errno;

    message->header.nlmsg_flags = NLM_F_REQUEST;
    ssize_t n = send(fd, message, message->header.nlmsg_len, 0);
    if (n >= 0)
        n = recv(fd, message, sizeof *message, 0);
    close(fd);
    const bool whole =
        n >= (ssize_t)NLMSG_LENGTH(sizeof(struct rtmsg)) && message->header.nlmsg_len == (size_t)n;
    return whole ? 0 : -EPROTO;
}

int route_find(const union ip_address *to, unsigned index, struct route *route)
{
    struct message message = {
        .header = {.nlmsg_len = NLMSG_LENGTH(sizeof(struct rtmsg)), .nlmsg_type = RTM_GETROUTE},
        .body.route = {.rtm_family = (uint8_t)to->any.sa_family,
                       .rtm_dst_len = (uint8_t)(8 * ip_host_bytes(to))},
    };

    *route = (struct route){.next_hop = *to};
    append(&message, RTA_DST, ip_host(to), ip_host_bytes(to));
    if (index != 0)
        append(&message, RTA_OIF, &index, sizeof index);
    const int rc = ask(&message);
    if (rc != 0)
        return rc;
    if (message.header.nlmsg_type != RTM_NEWROUTE)
        return -ENETUNREACH;

    const struct attribute all = {message.body.bytes + sizeof(struct rtmsg),
                                  message.header.nlmsg_len - NLMSG_LENGTH(sizeof(struct rtmsg))};
    const struct attribute gateway = find(all, RTA_GATEWAY);
    route->index = find_number(all, RTA_OIF);
    route->mtu = find_number(find(all, RTA_METRICS), RTAX_MTU);
    route->has_source = find(all, RTA_PREFSRC).data != NULL;
    route->has_gateway = gateway.data && gateway.bytes == ip_host_bytes(to);
    route->needs_neighbour = message.body.route.rtm_type == RTN_UNICAST && !ip_is_multicast(to);
    if (route->has_gateway)
        memcpy((void *)ip_host(&route->next_hop), gateway.data, gateway.bytes);
    return 0;
}

bool route_is_unanswered(const struct route *route)
{
    struct message message = {
        .header = {.nlmsg_len = NLMSG_LENGTH(sizeof(struct ndmsg)), .nlmsg_type = RTM_GETNEIGH},
        .body.neighbour = {.ndm_family = (uint8_t)route->next_hop.any.sa_family,
                           .ndm_ifindex = (int)route->index},
    };

    if (!route->needs_neighbour)
        return false;
    append(&message, NDA_DST, ip_host(&route->next_hop), ip_host_bytes(&route->next_hop));
    return ask(&message) == 0 && message.header.nlmsg_type == RTM_NEWNEIGH &&
           (message.body.neighbour.ndm_state & (NUD_INCOMPLETE | NUD_FAILED)) != 0;
}
