#include "daemon/net/intake.h"

#include "daemon/net/poller.h"

#include <errno.h>
#include <linux/sock_diag.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <string.h>

#define SLOTS 64
#define SLOTS_FOR_TRAINS 6 /* long trains must still be in the cache when they are handed over */
#define LONG_TRAIN_BYTES 8192
#define TRAIN_BYTES 65535
#define SLOT_BYTES (65536 + 1600) /* not a power of two, or all slots share their cache sets */

#define MESSAGE_COST_BYTES 512 /* the kernel's bookkeeping, which fills the buffer too */
#define TURN_BYTES (4 << 20)   /* read before the loop gets its turn */

#define LONGEST_NAP_MS 4
#define NAP_MARGIN 4
#define SURGE_BYTES_PER_MS 125000 /* 1 Gbit/s may begin at any moment */

struct intake {
    uv_timer_t nap;
    struct inlet_events events;
    int fd;
    struct poller *poller;
    bool is_reading;
    unsigned slots;

    uint64_t last_read_ns;
    uint64_t bytes_per_ms;

    struct intake_tally tally;
    uint32_t drops_counted; /* the kernel's own count, of messages */
    uint64_t recent_messages;
    uint64_t recent_datagrams;

    struct mmsghdr messages[SLOTS];
    struct iovec pieces[SLOTS];
    union ip_address senders[SLOTS];
    _Alignas(struct cmsghdr) char controls[SLOTS][CMSG_SPACE(sizeof(int))];
    _Alignas(16) uint8_t data[SLOTS][SLOT_BYTES];
};

static void reset_slot(struct intake *intake, unsigned slot)
{
    intake->pieces[slot] = (struct iovec){intake->data[slot], TRAIN_BYTES};
    intake->messages[slot].msg_hdr = (struct msghdr){
        .msg_name = &intake->senders[slot],
        .msg_namelen = sizeof intake->senders[slot],
        .msg_iov = &intake->pieces[slot],
        .msg_iovlen = 1,
        .msg_control = intake->controls[slot],
        .msg_controllen = sizeof intake->controls[slot],
    };
}

static uint64_t hash_sender(const union ip_address *sender)
{
    uint64_t words[2] = {sender->v4.sin_addr.s_addr, 0};
    uint64_t hash = (uint64_t)ip_port(sender) << 40;

    if (ip_is_v6(sender))
        memcpy(words, &sender->v6.sin6_addr, sizeof words);
    for (int i = 0; i < 2; i++) {
        hash = (hash ^ words[i]) * 0x9e3779b97f4a7c15U;
        hash ^= hash >> 32;
    }
    return hash;
}

static struct train train_in(const struct intake *intake, unsigned slot)
{
    const struct mmsghdr *message = &intake->messages[slot];
    const struct cmsghdr *control = CMSG_FIRSTHDR(&message->msg_hdr);
    int merged_bytes = 0;

    if (control && control->cmsg_level == SOL_UDP && control->cmsg_type == UDP_GRO)
        memcpy(&merged_bytes, CMSG_DATA(control), sizeof merged_bytes);
    const uint32_t each = merged_bytes > 0 ? (uint32_t)merged_bytes : message->msg_len;
    return (struct train){
        .data = intake->data[slot],
        .bytes = message->msg_len,
        .datagram_bytes = each > 0 ? each : 1,
        .sender = hash_sender(&intake->senders[slot]),
    };
}

/* Returns the room that the messages took in the socket's buffer. */
static uint64_t hand_over(struct intake *intake, unsigned count)
{
    uint64_t cost_bytes = 0;

    intake->tally.sender = intake->senders[count - 1];
    for (unsigned slot = 0; slot < count; slot++) {
        const struct train train = train_in(intake, slot);
        const uint32_t datagrams =
            train.bytes <= train.datagram_bytes ? 1 : (train.bytes - 1) / train.datagram_bytes + 1;

        intake->tally.datagrams += datagrams;
        intake->recent_datagrams += datagrams;
        intake->recent_messages++;
        cost_bytes += train.bytes + MESSAGE_COST_BYTES;
        if (intake->poller)
            intake->events.on_train(intake->events.user, &train);
        reset_slot(intake, slot);
    }
    intake->slots = cost_bytes / count > LONG_TRAIN_BYTES ? SLOTS_FOR_TRAINS : SLOTS;
    return cost_bytes;
}

/* Reads until the socket is empty, or `limit_bytes` are reached. Returns how many were read. */
static uint64_t read_up_to(struct intake *intake, uint64_t limit_bytes)
{
    uint64_t bytes = 0;

    if (intake->is_reading)
        return 0;
    intake->is_reading = true;
    for (bool more = true; more && intake->poller && bytes < limit_bytes;) {
        const int count = recvmmsg(intake->fd, intake->messages, intake->slots, 0, NULL);
        more = count == (int)intake->slots;
        if (count > 0)
            bytes += hand_over(intake, (unsigned)count);
    }
    if (bytes > 0 && intake->poller && intake->events.on_pause)
        intake->events.on_pause(intake->events.user);
    intake->is_reading = false;
    return bytes;
}

/* How long the socket can be left alone, now that `bytes` have emptied it. */
static uint64_t safe_nap_ms(struct intake *intake, uint64_t bytes)
{
    const uint64_t now_ns = uv_hrtime();
    const uint64_t gap_ns = now_ns - intake->last_read_ns + 1;
    const uint64_t latest = bytes * 1000000 / gap_ns;

    /* Believe a rise at once, and a fall slowly. */
    intake->bytes_per_ms -= intake->bytes_per_ms / 8;
    if (latest > intake->bytes_per_ms)
        intake->bytes_per_ms = latest;
    intake->last_read_ns = now_ns;

    /* Between datagrams this far apart, a nap would only add a wake-up. */
    if (gap_ns > (uint64_t)2 * LONGEST_NAP_MS * 1000000)
        return 0;
    const uint64_t feared = NAP_MARGIN * intake->bytes_per_ms;
    const uint64_t nap_ms =
        intake->tally.buffer_bytes / (feared > SURGE_BYTES_PER_MS ? feared : SURGE_BYTES_PER_MS);
    return nap_ms < LONGEST_NAP_MS ? nap_ms : LONGEST_NAP_MS;
}

static void on_nap_over(uv_timer_t *timer);

static void take_turn(void *user)
{
    struct intake *intake = user;
    const uint64_t bytes = read_up_to(intake, TURN_BYTES);

    if (!intake->poller)
        return;
    const uint64_t nap_ms = bytes > 0 ? safe_nap_ms(intake, bytes) : 0;
    if (nap_ms == 0 || bytes >= TURN_BYTES) {
        poller_want(intake->poller, UV_READABLE);
        return;
    }
    poller_want(intake->poller, 0);
    uv_update_time(intake->nap.loop);
    uv_timer_start(&intake->nap, on_nap_over, nap_ms, 0);
}

static void on_nap_over(uv_timer_t *timer)
{
    take_turn(timer->data);
}

struct intake *intake_open(uv_loop_t *loop, const struct inlet_events *events)
{
    struct intake *intake = calloc(1, sizeof *intake);

    if (!intake)
        return NULL;
    uv_timer_init(loop, &intake->nap);
    intake->nap.data = intake;
    intake->events = *events;
    intake->fd = -1;
    intake->slots = SLOTS_FOR_TRAINS;
    for (unsigned slot = 0; slot < SLOTS; slot++)
        reset_slot(intake, slot);
    return intake;
}

int intake_socket(int family)
{
    const int fd = socket(family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd < 0)
        return -errno;
    if (socket_set(fd, SOL_SOCKET, SO_RCVBUFFORCE, INTAKE_WANTED_BUFFER_BYTES) != 0)
        socket_set(fd, SOL_SOCKET, SO_RCVBUF, INTAKE_WANTED_BUFFER_BYTES);
    /* Where this is refused, every train is one datagram. */
    socket_set(fd, SOL_UDP, UDP_GRO, 1);
    return fd;
}

bool intake_attach(struct intake *intake, int fd)
{
    int doubled_bytes = 0;
    socklen_t size = sizeof doubled_bytes;

    intake_count(intake);
    uv_timer_stop(&intake->nap);
    poller_close(intake->poller);
    intake->poller = fd >= 0 ? poller_open(intake->nap.loop, fd, take_turn, intake) : NULL;
    intake->fd = intake->poller ? fd : -1;
    intake->drops_counted = 0;
    if (!intake->poller)
        return fd < 0;
    getsockopt(fd, SOL_SOCKET, SO_RCVBUF, &doubled_bytes, &size);
    intake->tally.buffer_bytes = (uint32_t)doubled_bytes / 2;
    poller_want(intake->poller, UV_READABLE);
    return true;
}

void intake_drain(struct intake *intake)
{
    /* More than the socket can hold, yet a bound while datagrams keep coming. */
    read_up_to(intake, (uint64_t)4 * intake->tally.buffer_bytes + TURN_BYTES);
}

/* The kernel counts a merged train as one drop. Those that it dropped are taken to be as long as
 * those that it kept, so the count waits until some have been read. */
const struct intake_tally *intake_count(struct intake *intake)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof memory;

    if (intake->recent_messages > 0 &&
        getsockopt(intake->fd, SOL_SOCKET, SO_MEMINFO, memory, &size) == 0) {
        const uint32_t messages = memory[SK_MEMINFO_DROPS] - intake->drops_counted;
        intake->tally.drops += messages * intake->recent_datagrams / intake->recent_messages;
        intake->drops_counted = memory[SK_MEMINFO_DROPS];
        intake->recent_messages = 0;
        intake->recent_datagrams = 0;
    }
    return &intake->tally;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void intake_close(struct intake *intake)
{
    if (!intake)
        return;
    intake_attach(intake, -1);
    uv_close((uv_handle_t *)&intake->nap, on_closed);
}
