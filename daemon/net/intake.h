/* Empties the receiver's socket, in batches, and rests between them when that is safe. */
#ifndef DAEMON_NET_INTAKE_H
#define DAEMON_NET_INTAKE_H

#include "daemon/net/endpoint.h"
#include "daemon/net/inlet.h"

#define INTAKE_WANTED_BUFFER_BYTES (32 << 20)

struct intake;

struct intake_tally {
    uint64_t datagrams;
    uint64_t drops;          /* an estimate where the kernel merges datagrams */
    union ip_address sender; /* the latest */
    uint32_t buffer_bytes;   /* as granted, in the units of net.core.rmem_max */
};

/* NULL if memory is short. */
struct intake *intake_open(uv_loop_t *loop, const struct inlet_events *events);

/* Creates a UDP socket with a large buffer. Returns it, or a negative errno value. */
int intake_socket(int family);

/* Reads from `fd` from now on, and owns it, even on failure. -1 for no socket. What the previous
 * socket holds is lost. */
bool intake_attach(struct intake *intake, int fd);

/* Hands over what the socket holds. */
void intake_drain(struct intake *intake);

/* Totals over every socket so far. */
const struct intake_tally *intake_count(struct intake *intake);

/* May be called from a callback. None follows. The memory is freed from the loop. */
void intake_close(struct intake *intake);

#endif
