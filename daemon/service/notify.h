/* systemd's notification protocol. Everything does nothing when no one asked to be told. */
#ifndef DAEMON_SERVICE_NOTIFY_H
#define DAEMON_SERVICE_NOTIFY_H

#include <stdint.h>
#include <sys/socket.h>
#include <sys/un.h>

struct notifier {
    int fd;
    struct sockaddr_un address;
    socklen_t address_bytes;
    uint64_t watchdog_ms; /* the longest silence that is allowed; 0: any */
};

/* Reads the environment. */
void notify_open(struct notifier *notifier);
void notify_close(struct notifier *notifier);

/* A change of state, such as "READY=1". Waits a moment if systemd's queue is full. */
void notify_state(const struct notifier *notifier, const char *state);
void notify_reloading(const struct notifier *notifier);

/* These are repeated anyway, so they never wait. */
void notify_status(const struct notifier *notifier, const char *text);
void notify_alive(const struct notifier *notifier);

#endif
