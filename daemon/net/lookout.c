#include "daemon/net/lookout.h"

#include "daemon/base/io.h"
#include "daemon/net/poller.h"

#include <errno.h>
#include <linux/rtnetlink.h>
#include <stdlib.h>

#define TICK_MS 1000
#define NOTICES_AT_ONCE 256

struct lookout {
    uv_timer_t timer;
    int fd;
    struct poller *poller;
    void (*on_look)(void *user, bool is_tick);
    void *user;
};

static void on_notice(void *user)
{
    struct lookout *lookout = user;
    char unread;

    /* What changed does not matter, nor does an overflow: the owner asks afresh. */
    for (int i = 0; i < NOTICES_AT_ONCE; i++) {
        if (recv(lookout->fd, &unread, sizeof unread, 0) < 0 && errno != ENOBUFS)
            break;
    }
    lookout->on_look(lookout->user, false);
}

static void on_tick(uv_timer_t *timer)
{
    struct lookout *lookout = timer->data;

    lookout->on_look(lookout->user, true);
}

static int subscribe(void)
{
    const struct sockaddr_nl groups = {
        .nl_family = AF_NETLINK,
        .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_IFADDR |
                     RTMGRP_IPV6_ROUTE,
    };
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);

    if (fd >= 0 && bind(fd, (const struct sockaddr *)&groups, sizeof groups) != 0)
        io_close(&fd);
    return fd;
}

struct lookout *lookout_open(uv_loop_t *loop, void (*on_look)(void *user, bool is_tick), void *user)
{
    struct lookout *lookout = calloc(1, sizeof *lookout);

    if (!lookout)
        return NULL;
    lookout->on_look = on_look;
    lookout->user = user;
    uv_timer_init(loop, &lookout->timer);
    lookout->timer.data = lookout;
    uv_timer_start(&lookout->timer, on_tick, TICK_MS, TICK_MS);

    lookout->fd = subscribe();
    if (lookout->fd >= 0)
        lookout->poller = poller_open(loop, lookout->fd, on_notice, lookout);
    if (lookout->poller)
        poller_want(lookout->poller, UV_READABLE);
    return lookout;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void lookout_close(struct lookout *lookout)
{
    if (!lookout)
        return;
    poller_close(lookout->poller);
    uv_close((uv_handle_t *)&lookout->timer, on_closed);
}
