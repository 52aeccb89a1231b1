/* How the receiver shares out --max-memory. What is not shared out here covers the program, one
 * block being decoded with its scratch space, and one table being delivered. */
#ifndef DAEMON_RECV_BUDGET_H
#define DAEMON_RECV_BUDGET_H

#include "proto/arith.h"

#define BUDGET_FIXED_BYTES (26 * MIB)

/* Datagrams that wait for the engine. */
static inline uint64_t budget_queue_bytes(uint64_t max_memory_bytes)
{
    return (max_memory_bytes - BUDGET_FIXED_BYTES) / 3;
}

/* Open objects and blocks, with their decoders. */
static inline uint64_t budget_state_bytes(uint64_t max_memory_bytes)
{
    return (max_memory_bytes - BUDGET_FIXED_BYTES) / 3;
}

#endif
