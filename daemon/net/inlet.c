#include "daemon/net/inlet.h"

#include "daemon/base/human.h"
#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/net/group.h"
#include "daemon/net/intake.h"
#include "daemon/net/lookout.h"
#include "daemon/net/obstacle.h"
#include "daemon/net/route.h"
#include "daemon/net/silence.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Refreshes come quickly at first, since a switch ignores a port that has just come up. */
#define FIRST_REFRESH_S 2
#define LAST_REFRESH_S 60

#define ADVISE_AFTER_S 10
#define EXAMINE_EVERY_S 10 /* once the silence is that old; before, every second */
#define AMPLE_BUFFER_BYTES (4 << 20)

struct inlet {
    uv_loop_t *loop;
    struct lookout *lookout;
    struct intake *intake;
    struct endpoint from;
    struct group group;

    int fd; /* the intake owns it */
    struct link link;
    bool is_up;
    struct obstacle_log obstacles;

    unsigned refresh_every_s;
    unsigned refresh_in_s;
    uint64_t datagrams_at_tick;
    uint64_t silent_s;
    struct silence silence;
    bool told_buffer;
};

static int bind_and_join(struct inlet *inlet, int fd, const struct link *link)
{
    union ip_address local = inlet->from.address;
    const bool is_group = ip_is_multicast(&local);

    /* Receivers can share a group, but on a unicast port one would take the other's datagrams. */
    if (is_group || ip_is_broadcast(&local))
        socket_set(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (ip_is_v6(&local)) {
        socket_set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        local.v6.sin6_scope_id = link->index;
    }
    /* Before Linux 5.7 this needs a privilege; without it, other interfaces are heard too. */
    if (inlet->from.interface[0])
        setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, link->name, (socklen_t)strlen(link->name));
    if (bind(fd, &local.any, ip_socket_bytes(&local)) != 0)
        return -errno;
    inlet->group.index = link->index;
    return is_group ? group_join(fd, &inlet->group) : 0;
}

static void drop_socket(struct inlet *inlet)
{
    intake_attach(inlet->intake, -1);
    inlet->fd = -1;
}

static int open_socket(struct inlet *inlet, const struct link *link)
{
    int fd = intake_socket(inlet->from.address.any.sa_family);
    if (fd < 0)
        return fd;
    const int rc = bind_and_join(inlet, fd, link);
    if (rc != 0) {
        io_close(&fd);
        return rc;
    }
    if (!intake_attach(inlet->intake, fd))
        return -ENOMEM;
    inlet->fd = fd;
    return 0;
}

static struct obstacle obstacle_of_socket(const struct inlet *inlet, int error)
{
    const struct endpoint *from = &inlet->from;
    const struct ip_text host = ip_host_text(&from->address);

    if (error == ENODEV && !from->interface[0])
        return obstacle_of_no_route(from);
    if (error == EADDRNOTAVAIL)
        return obstacle_of("%s is not an address of this host; waiting for it. --from takes a "
                           "group or a local address, not the sender's. To add it: "
                           "ip address add %s/PREFIX dev %s",
                           host.text, host.text, from->interface[0] ? from->interface : "NAME");
    return obstacle_of("cannot receive on %s: %s; waiting", from->text, strerror(error));
}

/* The interface to use, with index 0 for any. -ENODEV if it is missing. */
static int choose_link(const struct inlet *inlet, struct link *link)
{
    struct route route;

    *link = (struct link){.index = 0};
    if (inlet->from.interface[0])
        return link_find(inlet->from.interface, 0, link);
    if (!ip_is_multicast(&inlet->from.address))
        return 0;
    if (route_find(&inlet->from.address, 0, &route) == 0)
        return link_find("", route.index, link);
    /* A membership outlives the route that chose its interface. */
    return inlet->link.index != 0 ? link_find("", inlet->link.index, link) : 0;
}

static void explain_buffer(struct inlet *inlet)
{
    const struct intake_tally *tally = intake_count(inlet->intake);
    const struct human size = human_bytes(tally->buffer_bytes);

    if (inlet->told_buffer || (tally->drops == 0 && tally->buffer_bytes >= AMPLE_BUFFER_BYTES))
        return;
    inlet->told_buffer = true;
    if (tally->buffer_bytes < INTAKE_WANTED_BUFFER_BYTES)
        log_warn("the socket buffer is capped at %s, %s. To lift the cap, run this and restart: "
                 "sysctl -w net.core.rmem_max=%d",
                 size.text,
                 tally->drops > 0 ? "and the kernel has dropped datagrams"
                                  : "so a fast sender may overflow it",
                 INTAKE_WANTED_BUFFER_BYTES);
    else
        log_warn("the socket buffer of %s overflowed, and the kernel dropped datagrams; lower the "
                 "sender's --rate",
                 size.text);
}

static void come_up(struct inlet *inlet)
{
    obstacle_clear(&inlet->obstacles);
    inlet->is_up = true;
    inlet->refresh_every_s = FIRST_REFRESH_S;
    inlet->refresh_in_s = FIRST_REFRESH_S;
    silence_break(&inlet->silence);
    silence_examine(&inlet->silence, &inlet->from, &inlet->link);
    log_info("listening on %s%s%s", inlet->from.text, inlet->link.index != 0 ? " via " : "",
             inlet->link.name);
    explain_buffer(inlet);
}

static bool is_hopeless(int error)
{
    return error == EADDRINUSE || error == EACCES || error == EINVAL || error == EAFNOSUPPORT;
}

static void explain_hopeless(const struct inlet *inlet, int error)
{
    const bool lacks_zone = ip_is_v6(&inlet->from.address) && !inlet->from.interface[0];
    const char *advice = "";

    if (error == EADDRINUSE)
        advice = ". To see what holds the port: ss -ulpn";
    else if (error == EACCES)
        advice = ". A port under 1024 needs a privilege; choose a higher one";
    else if (error == EINVAL && lacks_zone)
        advice = ". A link-local address needs --interface";
    log_error("cannot receive on %s: %s%s", inlet->from.text, strerror(error), advice);
}

/* Makes the socket fit the network as it is now. False if the first attempt shows that waiting
 * cannot help. The socket joins even while its link is down, so as to miss nothing later. */
static bool survey(struct inlet *inlet, bool is_first)
{
    struct obstacle obstacle = {""};
    struct link link;
    int rc = choose_link(inlet, &link);

    if (rc != 0 && rc != -ENODEV && inlet->fd >= 0)
        return true; /* nothing was learnt */
    if (link.index != inlet->link.index) {
        drop_socket(inlet);
        inlet->is_up = false;
    }
    inlet->link = link;
    if (link.index != 0 || (rc == -ENODEV && inlet->from.interface[0]))
        obstacle = obstacle_of_link(&link, inlet->from.interface);
    if (rc == 0 && inlet->fd < 0)
        rc = open_socket(inlet, &link);
    if (is_first && is_hopeless(-rc) && !obstacle.text[0]) {
        explain_hopeless(inlet, -rc);
        return false;
    }
    if (rc != 0 && !obstacle.text[0])
        obstacle = obstacle_of_socket(inlet, -rc);

    if (obstacle.text[0]) {
        inlet->is_up = false;
        obstacle_tell(&inlet->obstacles, &obstacle, uv_now(inlet->loop));
    } else if (!inlet->is_up) {
        come_up(inlet);
    }
    return true;
}

static void refresh(struct inlet *inlet, const struct intake_tally *tally)
{
    if (!ip_is_multicast(&inlet->from.address) || --inlet->refresh_in_s > 0)
        return;
    const bool heard = tally->datagrams > 0 && inlet->silent_s < inlet->refresh_every_s;
    if (group_refresh(inlet->fd, &inlet->group, heard ? &tally->sender : NULL) != 0)
        drop_socket(inlet); /* the next survey opens another */
    inlet->refresh_every_s *= 2;
    if (inlet->refresh_every_s > LAST_REFRESH_S)
        inlet->refresh_every_s = LAST_REFRESH_S;
    inlet->refresh_in_s = inlet->refresh_every_s;
}

static void tick(struct inlet *inlet)
{
    const struct intake_tally *tally = intake_count(inlet->intake);

    inlet->silent_s = tally->datagrams == inlet->datagrams_at_tick ? inlet->silent_s + 1 : 0;
    inlet->datagrams_at_tick = tally->datagrams;
    if (inlet->silent_s == 0)
        silence_break(&inlet->silence);
    else if (inlet->silent_s < EXAMINE_EVERY_S || inlet->silent_s % EXAMINE_EVERY_S == 0)
        silence_examine(&inlet->silence, &inlet->from, &inlet->link);
    if (tally->datagrams == 0 && inlet->silent_s == ADVISE_AFTER_S)
        silence_advise(&inlet->silence, &inlet->from, &inlet->link);
    explain_buffer(inlet);
    refresh(inlet, tally);
}

static void on_look(void *user, bool is_tick)
{
    struct inlet *inlet = user;

    survey(inlet, false);
    if (is_tick && inlet->is_up)
        tick(inlet);
}

struct inlet *inlet_open(uv_loop_t *loop, const struct options *options,
                         const struct inlet_events *events)
{
    struct inlet *inlet = calloc(1, sizeof *inlet);

    if (inlet) {
        inlet->loop = loop;
        inlet->fd = -1;
        inlet->from = endpoint_from(&options->from, options->interface);
        inlet->group.address = inlet->from.address;
        inlet->group.source = ip_from(&options->source);
        inlet->intake = intake_open(loop, events);
        inlet->lookout = lookout_open(loop, on_look, inlet);
    }
    if (!inlet || !inlet->intake || !inlet->lookout)
        log_error("out of memory");
    else if (survey(inlet, true))
        return inlet;
    inlet_close(inlet);
    return NULL;
}

void inlet_drain(struct inlet *inlet)
{
    intake_drain(inlet->intake);
}

uint64_t inlet_kernel_drops(struct inlet *inlet)
{
    return intake_count(inlet->intake)->drops;
}

bool inlet_is_up(const struct inlet *inlet)
{
    return inlet->is_up;
}

/* A run that ends on a short timeout still deserves its explanation. */
static void explain_finally(struct inlet *inlet)
{
    explain_buffer(inlet);
    if (intake_count(inlet->intake)->datagrams > 0)
        return;
    silence_examine(&inlet->silence, &inlet->from, &inlet->link);
    if (inlet->silent_s > 0 && inlet->silent_s < ADVISE_AFTER_S)
        silence_advise(&inlet->silence, &inlet->from, &inlet->link);
}

void inlet_close(struct inlet *inlet)
{
    if (!inlet)
        return;
    if (inlet->is_up)
        explain_finally(inlet);
    lookout_close(inlet->lookout);
    intake_close(inlet->intake);
    free(inlet);
}
