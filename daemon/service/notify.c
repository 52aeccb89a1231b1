#include "daemon/service/notify.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

static uint64_t watchdog_ms(void)
{
    const char *usec = getenv("WATCHDOG_USEC");
    const char *pid = getenv("WATCHDOG_PID");

    if (!usec || (pid && strtol(pid, NULL, 10) != getpid()))
        return 0;
    return strtoull(usec, NULL, 10) / 1000;
}

void notify_open(struct notifier *notifier)
{
    const char *name = getenv("NOTIFY_SOCKET");
    const struct timeval patience = {.tv_sec = 1};

    *notifier = (struct notifier){.fd = -1, .address.sun_family = AF_UNIX};
    if (!name || !name[0])
        return;
    const size_t length = strlen(name);
    if ((name[0] != '/' && name[0] != '@') || length >= sizeof notifier->address.sun_path) {
        log_warn("NOTIFY_SOCKET=%s is not the address of a Unix socket; ignoring it", name);
        return;
    }
    /* An abstract name begins with a NUL, and does not end with one. */
    memcpy(notifier->address.sun_path, name, length);
    if (name[0] == '@')
        notifier->address.sun_path[0] = '\0';
    notifier->address_bytes = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    notifier->watchdog_ms = watchdog_ms();
    notifier->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (notifier->fd < 0)
        log_warn("cannot notify systemd: %s", strerror(errno));
    else
        setsockopt(notifier->fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

void notify_close(struct notifier *notifier)
{
    io_close(&notifier->fd);
}

static bool post(const struct notifier *notifier, const char *message, int flags)
{
    return notifier->fd < 0 ||
           sendto(notifier->fd, message, strlen(message), flags | MSG_NOSIGNAL,
                  (const struct sockaddr *)&notifier->address, notifier->address_bytes) >= 0;
}

void notify_state(const struct notifier *notifier, const char *state)
{
    if (!post(notifier, state, 0))
        log_warn("cannot notify systemd: %s", strerror(errno));
}

void notify_reloading(const struct notifier *notifier)
{
    char state[64];

    /* Type=notify-reload, in later versions of systemd, requires the time. */
    snprintf(state, sizeof state, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
    notify_state(notifier, state);
}

void notify_status(const struct notifier *notifier, const char *text)
{
    char message[256];

    snprintf(message, sizeof message, "STATUS=%s", text);
    post(notifier, message, MSG_DONTWAIT);
}

void notify_alive(const struct notifier *notifier)
{
    if (notifier->watchdog_ms > 0)
        post(notifier, "WATCHDOG=1", MSG_DONTWAIT);
}
