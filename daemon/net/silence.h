/* Explains why a receiver hears nothing, from what the kernel counts meanwhile. Each cause is
 * logged once. */
#ifndef DAEMON_NET_SILENCE_H
#define DAEMON_NET_SILENCE_H

#include "daemon/net/endpoint.h"
#include "daemon/net/link.h"

#define SILENCE_MAX_LINKS 32

struct silence_counts {
    uint64_t filtered; /* by rp_filter */
    size_t link_count;
    struct link_traffic links[SILENCE_MAX_LINKS];
};

/* Starts zeroed. */
struct silence {
    bool has_baseline;
    struct silence_counts first;
    struct silence_counts previous;
    bool told_filter;
    bool told_mtu;
};

/* Call now and then while nothing arrives; the first call only takes a baseline. `link` is where
 * datagrams are expected, with index 0 for anywhere. */
void silence_examine(struct silence *silence, const struct endpoint *from, const struct link *link);

/* Datagrams have arrived, so the baseline is out of date. */
void silence_break(struct silence *silence);

/* For a receiver that has never heard anything: unless a cause was found, says where to look. */
void silence_advise(const struct silence *silence, const struct endpoint *from,
                    const struct link *link);

#endif
