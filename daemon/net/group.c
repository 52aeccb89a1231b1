#include "daemon/net/group.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static int level_of(const struct group *group)
{
    return ip_is_v6(&group->address) ? IPPROTO_IPV6 : IPPROTO_IP;
}

static bool has_source(const struct group *group)
{
    return group->source.any.sa_family != AF_UNSPEC;
}

/* Whether the socket also hears what only other sockets have joined. Kernels before 4.20 have no
 * such switch for IPv6, and it is always on. */
static void overhear(int fd, const struct group *group, bool on)
{
    socket_set(fd, level_of(group),
               ip_is_v6(&group->address) ? IPV6_MULTICAST_ALL : IP_MULTICAST_ALL, on);
}

static int change(int fd, const struct group *group, bool join)
{
    struct group_req any = {.gr_interface = group->index};
    struct group_source_req one = {.gsr_interface = group->index};
    int rc;

    memcpy(&any.gr_group, &group->address, sizeof group->address);
    memcpy(&one.gsr_group, &group->address, sizeof group->address);
    memcpy(&one.gsr_source, &group->source, sizeof group->source);
    if (join && has_source(group))
        rc = setsockopt(fd, level_of(group), MCAST_JOIN_SOURCE_GROUP, &one, sizeof one);
    else
        rc = setsockopt(fd, level_of(group), join ? MCAST_JOIN_GROUP : MCAST_LEAVE_GROUP, &any,
                        sizeof any);
    return rc == 0 ? 0 : -errno;
}

int group_join(int fd, const struct group *group)
{
    const int rc = change(fd, group, true);

    overhear(fd, group, false);
    return rc;
}

static int rejoin(int fd, const struct group *group)
{
    change(fd, group, false);
    return group_join(fd, group);
}

/* The kernel reports only changes, and a change between "any source" and "this source" is the one
 * that keeps datagrams flowing. A second socket holds the other kind of membership for a moment;
 * the report goes out a few milliseconds later, and gives the state that was restored. */
int group_refresh(int fd, const struct group *group, const union ip_address *heard)
{
    if (!heard)
        return rejoin(fd, group);

    struct group other = {.address = group->address, .index = group->index};
    const int helper = socket(group->address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    int rc = 0;

    if (helper < 0)
        return 0; /* still a member; the next refresh may do better */
    if (!has_source(group))
        other.source = *heard;
    if (change(helper, &other, true) == 0 && !has_source(group)) {
        overhear(fd, group, true);
        rc = rejoin(fd, group);
    }
    close(helper);
    return rc;
}
