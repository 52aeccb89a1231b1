#include "daemon/net/poller.h"

#include <stdlib.h>
#include <unistd.h>

struct poller {
    uv_poll_t handle;
    int fd;
    int events;
    void (*on_event)(void *user);
    void *user;
};

static void on_poll(uv_poll_t *handle, int status, int events)
{
    struct poller *poller = handle->data;

    (void)events;
    if (status < 0) /* libuv has stopped the handle */
        uv_poll_start(handle, poller->events, on_poll);
    poller->on_event(poller->user);
}

struct poller *poller_open(uv_loop_t *loop, int fd, void (*on_event)(void *user), void *user)
{
    struct poller *poller = calloc(1, sizeof *poller);

    if (!poller || uv_poll_init(loop, &poller->handle, fd) != 0) {
        free(poller);
        close(fd);
        return NULL;
    }
    poller->handle.data = poller;
    poller->fd = fd;
    poller->on_event = on_event;
    poller->user = user;
    return poller;
}

void poller_want(struct poller *poller, int events)
{
    if (events == poller->events)
        return;
    poller->events = events;
    if (events != 0)
        uv_poll_start(&poller->handle, events, on_poll);
    else
        uv_poll_stop(&poller->handle);
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void poller_close(struct poller *poller)
{
    if (!poller)
        return;
    uv_close((uv_handle_t *)&poller->handle, on_closed);
    close(poller->fd);
}
