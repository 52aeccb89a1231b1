#include "daemon/net/path.h"

#include "daemon/base/log.h"

#include <errno.h>
#include <string.h>

/* Linux would send from 0.0.0.0, which receivers drop unless it is a broadcast. */
static bool lacks_source(const struct path *path, const union ip_address *to)
{
    const bool is_for_group_or_host = ip_is_multicast(to) || path->route.needs_neighbour;

    return path->route.index != 0 && !path->route.has_source && !path->link.is_loopback &&
           is_for_group_or_host;
}

struct path path_find(const struct endpoint *to)
{
    struct path path = {.obstacle = {""}};

    if (to->interface[0]) {
        const int rc = link_find(to->interface, 0, &path.link);
        if (rc == 0 || rc == -ENODEV)
            path.obstacle = obstacle_of_link(&path.link, to->interface);
        if (rc != 0 || path.obstacle.text[0])
            return path;
    }
    if (route_find(&to->address, path.link.index, &path.route) == -ENETUNREACH)
        path.obstacle = obstacle_of_no_route(to);
    else if (path.link.index == 0 && link_find("", path.route.index, &path.link) == 0)
        path.obstacle = obstacle_of_link(&path.link, "");

    if (!path.obstacle.text[0] && lacks_source(&path, &to->address))
        path.obstacle =
            obstacle_of("interface %s has no %s address to send from; waiting for one. "
                        "To add it: ip address add ADDRESS/PREFIX dev %s",
                        path.link.name, ip_is_v6(&to->address) ? "IPv6" : "IPv4", path.link.name);
    return path;
}

uint32_t path_mtu(const struct path *path)
{
    const uint32_t of_route = path->route.mtu;

    return of_route != 0 && of_route < path->link.mtu ? of_route : path->link.mtu;
}

/* A group has no subnet, so the default route takes it, which is seldom the one-way link. */
static void doubt_routed_group(const struct path *path)
{
    struct link_traffic links[2];
    const size_t count = link_list(links, 2);

    for (size_t i = 0; i < count; i++) {
        if (strcmp(links[i].name, path->link.name) != 0) {
            log_info("the routing table chose %s; if the receivers are behind another interface, "
                     "name it, as in --interface %s",
                     path->link.name, links[i].name);
            return;
        }
    }
}

static void doubt_named_interface(const struct path *path, const struct endpoint *to)
{
    const bool is_link_local =
        ip_is_v6(&to->address) && IN6_IS_ADDR_LINKLOCAL(&to->address.v6.sin6_addr);
    struct route usual;
    struct link link;

    if (is_link_local || !path->route.needs_neighbour || path->route.has_gateway)
        return;
    if (route_find(&to->address, 0, &usual) == 0 && !usual.has_gateway &&
        usual.index != path->link.index && link_find("", usual.index, &link) == 0)
        log_warn("%s is on the network of %s, so %s may be the wrong interface; try --interface %s",
                 ip_host_text(&to->address).text, link.name, path->link.name, link.name);
}

void path_announce(const struct path *path, const struct endpoint *to)
{
    if (path->link.index == 0) {
        log_info("sending to %s", to->text);
        return;
    }
    log_info("sending to %s on %s", to->text, path->link.name);
    if (to->interface[0])
        doubt_named_interface(path, to);
    else if (ip_is_multicast(&to->address))
        doubt_routed_group(path);
}

void path_explain_mtu(const struct path *path, uint32_t packet_bytes)
{
    const struct link *link = &path->link;

    if (link->index == 0 || link->mtu >= packet_bytes)
        log_error("packets of %u bytes are too long for the path's MTU; send with a smaller --mtu",
                  packet_bytes);
    else
        log_error("the MTU of %s is %u, too small for packets of %u bytes. Send with --mtu %u, or "
                  "raise it: ip link set dev %s mtu %u",
                  link->name, link->mtu, packet_bytes, link->mtu, link->name, packet_bytes);
}

void path_explain_unanswered(const struct path *path)
{
    const union ip_address *hop = &path->route.next_hop;
    const struct ip_text host = ip_host_text(hop);

    log_warn("%s does not answer %s on %s, so the kernel discards what is sent. On a one-way link "
             "it never can: send to a multicast group, or give its hardware address: "
             "ip neigh replace %s lladdr MAC dev %s nud permanent",
             host.text, ip_is_v6(hop) ? "neighbour discovery" : "ARP", path->link.name, host.text,
             path->link.name);
}
