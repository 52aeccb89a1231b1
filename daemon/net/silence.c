#include "daemon/net/silence.h"

#include "daemon/base/log.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STRAY_PACKETS 20 /* any network carries a few that are not ours */

/* The file has pairs of lines: names, then their values. */
static uint64_t count_filtered(void)
{
    FILE *file = fopen("/proc/self/net/netstat", "re");
    char word[64];
    long column = 0;
    long wanted = -1;
    uint64_t count = 0;

    if (!file)
        return 0;
    for (; fscanf(file, "%63s", word) == 1; column++) {
        if (strchr(word, ':'))
            column = 0;
        if (column == wanted) {
            count = strtoull(word, NULL, 10);
            break;
        }
        if (strcmp(word, "IPReversePathFilter") == 0)
            wanted = column;
    }
    fclose(file);
    return count;
}

/* A sandbox may hide the setting; the counter is then evidence enough. */
static bool may_filter(const char *interface)
{
    char path[64];

    snprintf(path, sizeof path, "/proc/sys/net/ipv4/conf/%s/rp_filter", interface);
    FILE *file = fopen(path, "re");
    if (!file)
        return true;
    const bool is_on = fgetc(file) != '0';
    fclose(file);
    return is_on;
}

static void take_counts(struct silence_counts *counts)
{
    counts->filtered = count_filtered();
    counts->link_count = link_list(counts->links, SILENCE_MAX_LINKS);
}

static struct link_traffic since(const struct silence_counts *baseline,
                                 const struct link_traffic *now)
{
    struct link_traffic rise = {.received = 0};

    memcpy(rise.name, now->name, sizeof rise.name);
    for (size_t i = 0; i < baseline->link_count; i++) {
        const struct link_traffic *then = &baseline->links[i];
        /* A count that fell belongs to an interface that was made again. */
        if (strcmp(then->name, now->name) != 0 || now->received < then->received ||
            now->dropped < then->dropped || now->too_long < then->too_long)
            continue;
        rise.received = now->received - then->received;
        rise.too_long = now->too_long - then->too_long;
        rise.dropped = now->dropped - then->dropped;
    }
    return rise;
}

static bool explain_filter(const char *interface)
{
    char key[IF_NAMESIZE];

    if (!may_filter("all") && !may_filter(interface))
        return false;
    /* sysctl writes the dot in a name such as eth0.100 as a slash. */
    snprintf(key, sizeof key, "%s", interface);
    for (char *dot = key; (dot = strchr(dot, '.'));)
        *dot = '/';
    log_warn("nothing arrives, and rp_filter is dropping packets that have no route back, as on a "
             "one-way link. To turn it off for %s: sysctl -w net.ipv4.conf.all.rp_filter=0 "
             "net.ipv4.conf.%s.rp_filter=0",
             interface, key);
    return true;
}

/* Some drivers count a frame that is too long only as dropped, along with unknown protocols. */
static bool explain_mtu(const struct link_traffic *rise)
{
    struct link link;

    if ((rise->too_long == 0 && rise->dropped == 0) || link_find(rise->name, 0, &link) != 0)
        return false;
    const bool is_small = link.mtu < LINK_USUAL_MTU;
    if (rise->too_long == 0 && !is_small && rise->dropped < STRAY_PACKETS + rise->received)
        return false;
    log_warn("nothing arrives, and %s is dropping frames: its MTU of %u may be too small. Send "
             "with --mtu %u, or raise it to the sender's: ip link set dev %s mtu %u",
             link.name, link.mtu, link.mtu, link.name, is_small ? LINK_USUAL_MTU : 9000);
    return true;
}

void silence_examine(struct silence *silence, const struct endpoint *from, const struct link *link)
{
    struct silence_counts now;

    take_counts(&now);
    const bool filtered = now.filtered > silence->previous.filtered && !ip_is_v6(&from->address);
    for (size_t i = 0; silence->has_baseline && i < now.link_count; i++) {
        const struct link_traffic rise = since(&silence->previous, &now.links[i]);

        if (link->index != 0 && strcmp(rise.name, link->name) != 0)
            continue;
        if (!silence->told_filter && filtered &&
            2 * (uint64_t)rise.received >= now.filtered - silence->previous.filtered)
            silence->told_filter = explain_filter(rise.name);
        if (!silence->told_mtu)
            silence->told_mtu = explain_mtu(&rise);
    }
    if (!silence->has_baseline)
        silence->first = now;
    silence->previous = now;
    silence->has_baseline = true;
}

void silence_break(struct silence *silence)
{
    silence->has_baseline = false;
}

void silence_advise(const struct silence *silence, const struct endpoint *from,
                    const struct link *link)
{
    struct link_traffic busiest = {.received = 0};
    struct silence_counts now;

    if (silence->told_filter || silence->told_mtu)
        return;
    take_counts(&now);
    for (size_t i = 0; i < now.link_count; i++) {
        const struct link_traffic rise = since(&silence->first, &now.links[i]);
        if (rise.received > busiest.received)
            busiest = rise;
    }
    if (link->index != 0 && busiest.received >= STRAY_PACKETS &&
        strcmp(busiest.name, link->name) != 0)
        log_info("nothing heard yet on %s, while %s is busy; if %s is the wrong interface, try "
                 "--interface %s",
                 link->name, busiest.name, link->name, busiest.name);
    else
        log_info("nothing heard yet on %s. If a sender is running, see whether its packets reach "
                 "this host: tcpdump -ni any udp port %u",
                 from->text, ip_port(&from->address));
}
