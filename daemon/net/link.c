#include "daemon/net/link.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/if_link.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static int describe(int fd, struct ifreq *request, struct link *link)
{
    if (!request->ifr_name[0] && ioctl(fd, SIOCGIFNAME, request) != 0)
        return -errno;
    if (ioctl(fd, SIOCGIFINDEX, request) != 0)
        return -errno;
    const unsigned index = (unsigned)request->ifr_ifindex;
    if (ioctl(fd, SIOCGIFMTU, request) != 0)
        return -errno;
    const uint32_t mtu = (uint32_t)request->ifr_mtu;
    if (ioctl(fd, SIOCGIFFLAGS, request) != 0)
        return -errno;

    *link = (struct link){.index = index,
                          .mtu = mtu,
                          .is_up = request->ifr_flags & IFF_UP,
                          .has_carrier = request->ifr_flags & IFF_RUNNING,
                          .is_loopback = request->ifr_flags & IFF_LOOPBACK};
    memcpy(link->name, request->ifr_name, sizeof link->name);
    return 0;
}

int link_find(const char *name, unsigned index, struct link *link)
{
    struct ifreq request = {.ifr_ifindex = (int)index};

    *link = (struct link){.index = 0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    const int rc = describe(fd, &request, link);
    close(fd);
    return rc;
}

size_t link_list(struct link_traffic *list, size_t capacity)
{
    struct ifaddrs *all;
    size_t count = 0;

    if (getifaddrs(&all) != 0)
        return 0;
    for (const struct ifaddrs *one = all; one && count < capacity; one = one->ifa_next) {
        /* Of an interface's entries, only the one for the device itself has counters. */
        const struct rtnl_link_stats *stats = one->ifa_data;
        if (!stats || (one->ifa_flags & (IFF_RUNNING | IFF_LOOPBACK)) != IFF_RUNNING)
            continue;
        list[count] = (struct link_traffic){
            .received = stats->rx_packets,
            .too_long = stats->rx_length_errors,
            .dropped = stats->rx_dropped,
        };
        snprintf(list[count].name, sizeof list[count].name, "%s", one->ifa_name);
        count++;
    }
    freeifaddrs(all);
    return count;
}
