/* The system calls of the sender's socket. Failures are negative errno values. */
#ifndef DAEMON_NET_TRANSMIT_H
#define DAEMON_NET_TRANSMIT_H

#include "daemon/net/bundle.h"

struct transmitter {
    int fd;
    union ip_address to;
    bool use_gso;
    bool told_of_narrow_hop;
    struct bundle bundle;
};

/* The caller closes the descriptor. */
int transmit_open(struct transmitter *transmitter, const union ip_address *to, uint32_t ttl,
                  uint32_t dscp);

/* Sends through the interface `index` from now on. */
int transmit_steer(struct transmitter *transmitter, unsigned index);

/* Returns how many datagrams the kernel took. If that is not all, *error says why. */
size_t transmit_send(struct transmitter *transmitter, const struct iovec *datagrams, size_t count,
                     int *error);

/* Empties the socket's queue of errors. Returns whether any of them came by ICMP. */
bool transmit_clear_errors(struct transmitter *transmitter);

#endif
