#include "daemon/net/transmit.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <linux/errqueue.h>
#include <netinet/udp.h>
#include <string.h>

#define SEND_BUFFER_BYTES (2 << 20)
#define ERRORS_AT_ONCE 1024
#define FRUITLESS_CALLS 16

struct setting {
    int level;
    int name;
    int value;
};

/* PROBE forbids fragments but, unlike DO, does not let an ICMP message lower the MTU under us.
 * Without RECVERR, a packet that the interface's queue drops counts as sent. */
static int configure(int fd, bool is_v6, uint32_t ttl, uint32_t dscp)
{
    const int group_hops = ttl != 0 ? (int)ttl : 1;
    const int host_hops = ttl != 0 ? (int)ttl : -1;
    const int traffic_class = (int)(dscp << 2);
    const struct setting v4[] = {
        {IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_PROBE},
        {IPPROTO_IP, IP_RECVERR, 1},
        {IPPROTO_IP, IP_MULTICAST_TTL, group_hops},
        {IPPROTO_IP, IP_TTL, host_hops},
        {IPPROTO_IP, IP_TOS, traffic_class},
        {SOL_SOCKET, SO_BROADCAST, 1},
        {0, 0, 0},
    };
    const struct setting v6[] = {
        {IPPROTO_IPV6, IPV6_MTU_DISCOVER, IPV6_PMTUDISC_PROBE},
        {IPPROTO_IPV6, IPV6_DONTFRAG, 1},
        {IPPROTO_IPV6, IPV6_RECVERR, 1},
        {IPPROTO_IPV6, IPV6_MULTICAST_HOPS, group_hops},
        {IPPROTO_IPV6, IPV6_UNICAST_HOPS, host_hops},
        {IPPROTO_IPV6, IPV6_TCLASS, traffic_class},
        {0, 0, 0},
    };
    int rc = 0;

    for (const struct setting *one = is_v6 ? v6 : v4; rc == 0 && one->name != 0; one++)
        rc = socket_set(fd, one->level, one->name, one->value);
    return rc;
}

int transmit_open(struct transmitter *transmitter, const union ip_address *to, uint32_t ttl,
                  uint32_t dscp)
{
    int fd = socket(to->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return -errno;
    const int rc = configure(fd, ip_is_v6(to), ttl, dscp);
    if (rc != 0) {
        io_close(&fd);
        return rc;
    }
    /* A small send buffer costs wake-ups, never data, so a cap is not worth a word. */
    if (socket_set(fd, SOL_SOCKET, SO_SNDBUFFORCE, SEND_BUFFER_BYTES) != 0)
        socket_set(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES);

    transmitter->fd = fd;
    transmitter->to = *to;
    /* A kernel without GSO would ignore the request in a message and send one long datagram. */
    transmitter->use_gso = socket_set(fd, SOL_UDP, UDP_SEGMENT, 0) == 0;
    return 0;
}

int transmit_steer(struct transmitter *transmitter, unsigned index)
{
    const int fd = transmitter->fd;
    const bool is_v6 = ip_is_v6(&transmitter->to);
    const struct ip_mreqn request = {.imr_ifindex = (int)index};

    if (is_v6)
        transmitter->to.v6.sin6_scope_id = index;
    if (!ip_is_multicast(&transmitter->to))
        return socket_set(fd, is_v6 ? IPPROTO_IPV6 : IPPROTO_IP,
                          is_v6 ? IPV6_UNICAST_IF : IP_UNICAST_IF, (int)htonl(index));
    if (is_v6)
        return socket_set(fd, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int)index);
    return setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request) == 0 ? 0 : -errno;
}

static bool note_error(struct transmitter *transmitter, const struct cmsghdr *control)
{
    struct sock_extended_err error;

    if (!control || control->cmsg_len < CMSG_LEN(sizeof error))
        return false;
    memcpy(&error, CMSG_DATA(control), sizeof error);
    if (error.ee_origin != SO_EE_ORIGIN_ICMP && error.ee_origin != SO_EE_ORIGIN_ICMP6)
        return false;
    if (error.ee_errno == EMSGSIZE && !transmitter->told_of_narrow_hop) {
        transmitter->told_of_narrow_hop = true;
        log_warn("a router on the way to %s has an MTU of %u, too small for our packets; "
                 "send with --mtu %u",
                 ip_host_text(&transmitter->to).text, error.ee_info, error.ee_info);
    }
    return true;
}

bool transmit_clear_errors(struct transmitter *transmitter)
{
    bool any_by_icmp = false;

    for (int i = 0; i < ERRORS_AT_ONCE; i++) {
        _Alignas(struct cmsghdr) char control[256];
        struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};

        if (recvmsg(transmitter->fd, &message, MSG_ERRQUEUE) < 0)
            break;
        any_by_icmp |= note_error(transmitter, CMSG_FIRSTHDR(&message));
    }
    /* An error that found the queue full is still pending, and would keep POLLERR raised. */
    int pending;
    socklen_t bytes = sizeof pending;
    getsockopt(transmitter->fd, SOL_SOCKET, SO_ERROR, &pending, &bytes);
    return any_by_icmp;
}

/* One system call. Returns the datagrams taken. */
static int send_some(struct transmitter *transmitter, const struct iovec *datagrams, size_t count,
                     bool use_gso)
{
    struct bundle *bundle = &transmitter->bundle;
    unsigned taken = 0;

    bundle_pack(bundle, &transmitter->to, datagrams, count, use_gso);
    const int messages = sendmmsg(transmitter->fd, bundle->messages, bundle->count, 0);
    if (messages <= 0)
        return messages < 0 ? -errno : -EAGAIN;
    for (int i = 0; i < messages; i++)
        taken += bundle->datagrams[i];
    return (int)taken;
}

/* Kernels and devices refuse GSO with various errors, which have other causes too. The proof is
 * that the same datagrams pass singly. */
static int retry_singly(struct transmitter *transmitter, const struct iovec *datagrams,
                        size_t count, int error)
{
    const bool is_refusal = error == -EIO || error == -EINVAL || error == -EMSGSIZE ||
                            error == -EOPNOTSUPP || error == -ENOPROTOOPT;

    /* A short queue may have room for datagrams, but never for a whole message of them. */
    if (transmitter->bundle.datagrams[0] == 1 || !(is_refusal || error == -ENOBUFS))
        return error;
    const int rc = send_some(transmitter, datagrams, count, false);
    if (rc > 0 && is_refusal) {
        transmitter->use_gso = false;
        log_info("segmentation offload was refused (%s); sending without it", strerror(-error));
    }
    return rc;
}

size_t transmit_send(struct transmitter *transmitter, const struct iovec *datagrams, size_t count,
                     int *error)
{
    size_t sent = 0;

    *error = 0;
    for (int fruitless = 0; sent < count;) {
        int rc = send_some(transmitter, datagrams + sent, count - sent, transmitter->use_gso);

        /* An ICMP error for an earlier datagram fails one call, which then sent nothing. */
        if (rc == -EINTR || (rc < 0 && rc != -EAGAIN && transmit_clear_errors(transmitter))) {
            if (++fruitless < FRUITLESS_CALLS)
                continue;
            rc = -EAGAIN;
        }
        if (rc < 0)
            rc = retry_singly(transmitter, datagrams + sent, count - sent, rc);
        if (rc < 0) {
            *error = rc;
            break;
        }
        sent += (size_t)rc;
        fruitless = 0;
    }
    return sent;
}
