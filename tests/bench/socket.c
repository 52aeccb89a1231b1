/* The limit that the kernel sets: sendmmsg with GSO into recvmmsg with GRO, and nothing else.
 *
 *     socket-bench send GROUP PORT INTERFACE BYTES
 *     socket-bench recv GROUP PORT INTERFACE
 *
 * The receiver prints "ready", and after a second of silence the bytes that it got. */
#include <arpa/inet.h>
#include <net/if.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#define DATAGRAM_BYTES 1472
#define BUNDLE_BYTES ((size_t)44 * DATAGRAM_BYTES)
#define BATCH 16

static char buffers[BATCH][65536];
static struct iovec pieces[BATCH];
static struct mmsghdr messages[BATCH];

static void check(long result, const char *what)
{
    if (result >= 0)
        return;
    perror(what);
    exit(EXIT_FAILURE);
}

static void set_int(int fd, int level, int name, int value)
{
    check(setsockopt(fd, level, name, &value, sizeof value), "setsockopt");
}

static void prepare(size_t bytes)
{
    for (size_t i = 0; i < BATCH; i++) {
        pieces[i] = (struct iovec){buffers[i], bytes};
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &pieces[i], .msg_iovlen = 1};
    }
}

static void send_bytes(int fd, const struct sockaddr_in *to, const struct ip_mreqn *group,
                       size_t bytes)
{
    check(setsockopt(fd, IPPROTO_IP, IP_MULTICAST_IF, group, sizeof *group), "IP_MULTICAST_IF");
    set_int(fd, SOL_UDP, UDP_SEGMENT, DATAGRAM_BYTES);
    set_int(fd, SOL_SOCKET, SO_SNDBUF, 4 << 20);
    check(connect(fd, (const struct sockaddr *)to, sizeof *to), "connect");
    prepare(BUNDLE_BYTES);
    for (size_t sent = 0; sent < bytes;) {
        const int count = sendmmsg(fd, messages, BATCH, 0);
        check(count, "sendmmsg");
        sent += (size_t)count * BUNDLE_BYTES;
    }
}

static void receive_bytes(int fd, const struct sockaddr_in *from, const struct ip_mreqn *group)
{
    const struct timeval silence = {.tv_sec = 1};
    size_t bytes = 0;

    check(bind(fd, (const struct sockaddr *)from, sizeof *from), "bind");
    check(setsockopt(fd, IPPROTO_IP, IP_ADD_MEMBERSHIP, group, sizeof *group), "join");
    check(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &silence, sizeof silence), "SO_RCVTIMEO");
    set_int(fd, SOL_UDP, UDP_GRO, 1);
    set_int(fd, SOL_SOCKET, SO_RCVBUF, 4 << 20);
    prepare(sizeof buffers[0]);
    fputs("ready\n", stderr);
    for (int count; (count = recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL)) > 0;)
        for (int i = 0; i < count; i++)
            bytes += messages[i].msg_len;
    printf("%zu\n", bytes);
}

int main(int argc, char **argv)
{
    const int sends = argc == 6 && strcmp(argv[1], "send") == 0;
    struct sockaddr_in address = {.sin_family = AF_INET};

    if ((!sends && argc != 5) || inet_pton(AF_INET, argv[2], &address.sin_addr) != 1) {
        fputs("usage: socket-bench send|recv GROUP PORT INTERFACE [BYTES]\n", stderr);
        return 2;
    }
    address.sin_port = htons((uint16_t)strtoul(argv[3], NULL, 10));
    const struct ip_mreqn group = {.imr_multiaddr = address.sin_addr,
                                   .imr_ifindex = (int)if_nametoindex(argv[4])};
    const int fd = socket(AF_INET, SOCK_DGRAM, 0);
    check(fd, "socket");
    if (sends)
        send_bytes(fd, &address, &group, strtoull(argv[5], NULL, 10));
    else
        receive_bytes(fd, &address, &group);
    return 0;
}
