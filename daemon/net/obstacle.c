#include "daemon/net/obstacle.h"

#include "daemon/base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define LASTING_MS 5000

struct obstacle obstacle_of(const char *format, ...)
{
    struct obstacle obstacle;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(obstacle.text, sizeof obstacle.text, format, arguments);
    va_end(arguments);
    return obstacle;
}

struct obstacle obstacle_of_link(const struct link *link, const char *name)
{
    if (link->index == 0)
        return obstacle_of("interface %s does not exist; waiting for it. To list those that do: "
                           "ip link show",
                           name);
    if (!link->is_up)
        return obstacle_of("interface %s is down; waiting for it. To bring it up: "
                           "ip link set dev %s up",
                           link->name, link->name);
    if (!link->has_carrier)
        return obstacle_of("interface %s is down (no carrier); waiting for it. Check the cable, "
                           "and see: ethtool %s",
                           link->name, link->name);
    return (struct obstacle){""};
}

struct obstacle obstacle_of_no_route(const struct endpoint *endpoint)
{
    const struct ip_text host = ip_host_text(&endpoint->address);
    const bool named = endpoint->interface[0];

    return obstacle_of("no route to %s; waiting for one. %s: ip route add %s dev %s", host.text,
                       named ? "To add it" : "Give --interface NAME, or add it", host.text,
                       named ? endpoint->interface : "NAME");
}

void obstacle_tell(struct obstacle_log *log, const struct obstacle *obstacle, uint64_t now_ms)
{
    if (strcmp(obstacle->text, log->latest.text) != 0) {
        log->latest = *obstacle;
        log->latest_since_ms = now_ms;
    }
    const bool is_news = strcmp(obstacle->text, log->said.text) != 0;
    if (is_news && (!log->said.text[0] || now_ms - log->latest_since_ms >= LASTING_MS)) {
        log->said = *obstacle;
        log_warn("%s", obstacle->text);
    }
}

bool obstacle_clear(struct obstacle_log *log)
{
    const bool was_told = log->said.text[0];

    log->said.text[0] = '\0';
    log->latest.text[0] = '\0';
    return was_told;
}
