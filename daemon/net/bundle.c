#include "daemon/net/bundle.h"

#include <assert.h>
#include <netinet/udp.h>
#include <string.h>

/* How many of the first datagrams the kernel can cut from one message: all of one length, but for
 * the last, which may be shorter. */
static unsigned run_length(const struct iovec *datagrams, size_t count)
{
    const size_t each = datagrams[0].iov_len;
    unsigned run = 1;

    while (run < count && run < BUNDLE_MAX_SEGMENTS && datagrams[run - 1].iov_len == each) {
        const size_t next = datagrams[run].iov_len;
        if (next == 0 || next > each || run * each + next > BUNDLE_MAX_BYTES)
            break;
        run++;
    }
    return run;
}

/* The kernel copies one long piece faster than many short ones. */
static size_t merge(struct iovec *pieces, const struct iovec *datagrams, unsigned run)
{
    struct iovec *last = pieces;

    *last = datagrams[0];
    for (unsigned i = 1; i < run; i++) {
        if ((const char *)last->iov_base + last->iov_len == datagrams[i].iov_base)
            last->iov_len += datagrams[i].iov_len;
        else
            *++last = datagrams[i];
    }
    return (size_t)(last - pieces) + 1;
}

static void ask_for_segments(struct msghdr *message, char *control, uint16_t segment_bytes)
{
    const struct cmsghdr header = {
        .cmsg_len = CMSG_LEN(sizeof segment_bytes),
        .cmsg_level = SOL_UDP,
        .cmsg_type = UDP_SEGMENT,
    };

    memcpy(control, &header, sizeof header);
    memcpy(control + CMSG_LEN(0), &segment_bytes, sizeof segment_bytes);
    message->msg_control = control;
    message->msg_controllen = CMSG_SPACE(sizeof segment_bytes);
}

void bundle_pack(struct bundle *bundle, union ip_address *to, const struct iovec *datagrams,
                 size_t count, bool use_gso)
{
    assert(count <= OUTLET_MAX_BATCH);
    bundle->count = 0;
    for (size_t at = 0; at < count;) {
        const unsigned run = use_gso ? run_length(datagrams + at, count - at) : 1;
        struct msghdr *message = &bundle->messages[bundle->count].msg_hdr;

        *message = (struct msghdr){
            .msg_name = to,
            .msg_namelen = ip_socket_bytes(to),
            .msg_iov = bundle->pieces + at,
            .msg_iovlen = merge(bundle->pieces + at, datagrams + at, run),
        };
        if (run > 1)
            ask_for_segments(message, bundle->controls[bundle->count],
                             (uint16_t)datagrams[at].iov_len);
        bundle->datagrams[bundle->count++] = run;
        at += run;
    }
}
