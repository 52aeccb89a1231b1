/* Datagrams arranged for one sendmmsg(), with runs of equal length as single GSO messages. */
#ifndef DAEMON_NET_BUNDLE_H
#define DAEMON_NET_BUNDLE_H

#include "daemon/net/endpoint.h"
#include "daemon/net/outlet.h"

/* Older kernels count the headers towards their limit of 64 segments. */
#define BUNDLE_MAX_SEGMENTS 63
#define BUNDLE_MAX_BYTES 65487 /* 65535 less the IPv6 and UDP headers */

struct bundle {
    unsigned count; /* of messages */
    struct mmsghdr messages[OUTLET_MAX_BATCH];
    unsigned datagrams[OUTLET_MAX_BATCH]; /* in each message */
    struct iovec pieces[OUTLET_MAX_BATCH];
    _Alignas(struct cmsghdr) char controls[OUTLET_MAX_BATCH][CMSG_SPACE(sizeof(uint16_t))];
};

/* Takes up to OUTLET_MAX_BATCH datagrams. Borrows their bytes, and `to`. */
void bundle_pack(struct bundle *bundle, union ip_address *to, const struct iovec *datagrams,
                 size_t count, bool use_gso);

#endif
