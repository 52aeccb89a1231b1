#include "daemon/net/outlet.h"

#include "daemon/base/log.h"
#include "daemon/net/lookout.h"
#include "daemon/net/path.h"
#include "daemon/net/poller.h"
#include "daemon/net/transmit.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define QUICK_RETRY_MS 1
#define SLOW_RETRY_MS 100
#define PATIENCE_MS 2000   /* for errors that are normal now and then */
#define LAST_ANSWER_MS 300 /* for ARP, when a transfer is over before the first tick */
#define UNANSWERED_TICKS 2 /* in a row, since one may fall just after the question */

struct outlet {
    uv_timer_t retry;
    struct lookout *lookout;
    struct poller *poller;
    void (*on_ready)(void *user);
    void *user;

    struct endpoint to;
    bool is_one_shot;
    struct path path;
    unsigned steered_index;
    struct obstacle_log obstacles;
    bool announced;
    bool is_refused; /* the path looks well, but sending fails */
    bool is_failing;
    uint64_t failing_since_ms;

    bool has_sent;
    unsigned unanswered_ticks;
    bool told_unanswered;

    struct transmitter transmitter;
};

static uint32_t header_bytes(const struct endpoint *to)
{
    return ip_is_v6(&to->address) ? 40 + 8 : 20 + 8;
}

struct outlet_path outlet_probe(const struct options *options)
{
    const struct endpoint to = endpoint_from(&options->to, options->interface);
    uint32_t mtu = options->mtu;

    if (mtu == 0) {
        const struct path path = path_find(&to);
        mtu = path_mtu(&path);
        if (mtu <= header_bytes(&to) || mtu > LINK_USUAL_MTU)
            mtu = LINK_USUAL_MTU;
    }
    return (struct outlet_path){mtu - header_bytes(&to), header_bytes(&to)};
}

static void on_retry(uv_timer_t *timer)
{
    struct outlet *outlet = timer->data;

    outlet->on_ready(outlet->user);
}

static void on_writable(void *user)
{
    struct outlet *outlet = user;

    poller_want(outlet->poller, 0);
    transmit_clear_errors(&outlet->transmitter);
    outlet->on_ready(outlet->user);
}

static void announce(struct outlet *outlet)
{
    const bool was_waiting = obstacle_clear(&outlet->obstacles);

    if (!outlet->announced)
        path_announce(&outlet->path, &outlet->to);
    else if (was_waiting)
        log_info("the link is back; sending to %s again", outlet->to.text);
    outlet->announced = true;
}

/* Looks at the path afresh. Returns whether it is clear. */
static bool survey(struct outlet *outlet)
{
    struct path *path = &outlet->path;

    *path = path_find(&outlet->to);
    if (outlet->to.interface[0] && path->link.index != 0 &&
        path->link.index != outlet->steered_index &&
        transmit_steer(&outlet->transmitter, path->link.index) == 0)
        outlet->steered_index = path->link.index;

    /* Never let the routing table choose in place of the user. */
    if (outlet->to.interface[0] && outlet->steered_index == 0 && !path->obstacle.text[0])
        path->obstacle = obstacle_of("cannot use interface %s yet; waiting", outlet->to.interface);

    if (path->obstacle.text[0]) {
        obstacle_tell(&outlet->obstacles, &path->obstacle, uv_now(outlet->retry.loop));
        outlet->is_failing = false;
        outlet->is_refused = false;
        return false;
    }
    if (!outlet->is_refused)
        announce(outlet);
    return true;
}

static void check_neighbour(struct outlet *outlet)
{
    if (!outlet->has_sent || outlet->told_unanswered)
        return;
    const bool unanswered = route_is_unanswered(&outlet->path.route);
    outlet->unanswered_ticks = unanswered ? outlet->unanswered_ticks + 1 : 0;
    outlet->told_unanswered = outlet->unanswered_ticks >= UNANSWERED_TICKS;
    if (outlet->told_unanswered)
        path_explain_unanswered(&outlet->path);
}

static void on_look(void *user, bool is_tick)
{
    struct outlet *outlet = user;
    const bool was_blocked = outlet->path.obstacle.text[0];

    if (!survey(outlet))
        return;
    if (is_tick) {
        check_neighbour(outlet);
        transmit_clear_errors(&outlet->transmitter);
    }
    if (was_blocked)
        outlet->on_ready(outlet->user);
}

struct outlet *outlet_open(uv_loop_t *loop, const struct options *options,
                           void (*on_ready)(void *user), void *user)
{
    struct outlet *outlet = calloc(1, sizeof *outlet);
    if (!outlet) {
        log_error("out of memory");
        return NULL;
    }
    uv_timer_init(loop, &outlet->retry);
    outlet->retry.data = outlet;
    outlet->on_ready = on_ready;
    outlet->user = user;
    outlet->to = endpoint_from(&options->to, options->interface);
    outlet->is_one_shot = !options->watch && !options->carousel;

    const int rc =
        transmit_open(&outlet->transmitter, &outlet->to.address, options->ttl, options->dscp);
    if (rc == 0) {
        outlet->poller = poller_open(loop, outlet->transmitter.fd, on_writable, outlet);
        outlet->lookout = lookout_open(loop, on_look, outlet);
    }
    if (!outlet->poller || !outlet->lookout) {
        log_error("cannot open a socket for %s: %s", outlet->to.text,
                  strerror(rc != 0 ? -rc : ENOMEM));
        goto fail;
    }
    if (survey(outlet)) {
        if (outlet->path.link.index != 0 && options->mtu > outlet->path.link.mtu) {
            path_explain_mtu(&outlet->path, options->mtu);
            goto fail;
        }
        uv_timer_start(&outlet->retry, on_retry, 0, 0);
    }
    return outlet;

fail:
    outlet_close(outlet);
    return NULL;
}

/* Errors of a network that is being changed, or is busy. */
static bool is_passing(int error)
{
    return error == ENOBUFS || error == ENOMEM || error == ENETUNREACH || error == EHOSTUNREACH ||
           error == ENETDOWN || error == ENODEV || error == ENXIO || error == EADDRNOTAVAIL;
}

static const char *advice_for(int error)
{
    if (error == EPERM)
        return ". A firewall rule refuses the packets; see: nft list ruleset";
    if (error == ENOBUFS)
        return ". The interface drops every packet. Check that the far end's MTU is no smaller "
               "than --mtu, and see: tc -s qdisc";
    return "";
}

/* The path looks clear, yet the kernel takes nothing. Returns whether to keep trying. */
static bool bear_with(struct outlet *outlet, int error)
{
    const uint64_t now_ms = uv_now(outlet->retry.loop);

    if (!outlet->is_failing)
        outlet->failing_since_ms = now_ms;
    outlet->is_failing = true;
    if (now_ms - outlet->failing_since_ms >= PATIENCE_MS) {
        if (outlet->is_one_shot && !is_passing(error)) {
            log_error("cannot send to %s: %s%s", outlet->to.text, strerror(error),
                      advice_for(error));
            return false;
        }
        const struct obstacle obstacle =
            obstacle_of("cannot send to %s: %s; waiting%s", outlet->to.text, strerror(error),
                        advice_for(error));
        obstacle_tell(&outlet->obstacles, &obstacle, now_ms);
        outlet->is_refused = true;
    }
    uv_timer_start(&outlet->retry, on_retry, outlet->is_refused ? SLOW_RETRY_MS : QUICK_RETRY_MS,
                   0);
    return true;
}

/* Arranges for on_ready to run. Returns false if waiting cannot help. */
static bool recover(struct outlet *outlet, int error, const struct iovec *refused)
{
    if (error == EAGAIN) {
        poller_want(outlet->poller, UV_WRITABLE);
        return true;
    }
    /* A full queue is too common to be worth a survey; the lookout sees a lost link anyway. */
    if (error != ENOBUFS && !survey(outlet))
        return true;
    if (error == EMSGSIZE) {
        path_explain_mtu(&outlet->path, (uint32_t)refused->iov_len + header_bytes(&outlet->to));
        return false;
    }
    return bear_with(outlet, error);
}

int outlet_send(struct outlet *outlet, const struct iovec *datagrams, size_t count)
{
    int error;

    if (outlet->path.obstacle.text[0])
        return 0;
    const size_t sent = transmit_send(&outlet->transmitter, datagrams, count, &error);
    if (sent > 0) {
        if (outlet->is_refused)
            announce(outlet);
        outlet->has_sent = true;
        outlet->is_failing = false;
        outlet->is_refused = false;
    }
    return error == 0 || recover(outlet, -error, &datagrams[sent]) ? (int)sent : -1;
}

bool outlet_is_up(const struct outlet *outlet)
{
    return !outlet->path.obstacle.text[0] && !outlet->is_refused;
}

/* A short transfer can vanish whole into the queue of packets that wait for ARP. */
static void check_neighbour_finally(const struct outlet *outlet)
{
    const unsigned step_ms = 10;

    if (!outlet->has_sent || outlet->told_unanswered)
        return;
    for (unsigned waited_ms = 0; route_is_unanswered(&outlet->path.route); waited_ms += step_ms) {
        if (waited_ms >= LAST_ANSWER_MS) {
            path_explain_unanswered(&outlet->path);
            return;
        }
        uv_sleep(step_ms);
    }
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void outlet_close(struct outlet *outlet)
{
    if (!outlet)
        return;
    check_neighbour_finally(outlet);
    lookout_close(outlet->lookout);
    poller_close(outlet->poller);
    uv_close((uv_handle_t *)&outlet->retry, on_closed);
}
