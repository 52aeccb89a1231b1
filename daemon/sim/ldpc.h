/* The paper's baseline: a staircase LDPC code with a peeling decoder, on structure alone.
 *
 * Symbols 0 to k-1 are source. Repair symbol k + j is in checks j and j + 1, the last in one. */
#ifndef DAEMON_SIM_LDPC_H
#define DAEMON_SIM_LDPC_H

#include "daemon/sim/degrees.h"
#include "proto/rng.h"

struct ldpc;

/* Draws a code whose checks are of nearly equal size, ready for its first block. k is at least 1.
 * No column has more ones than there are checks. NULL if out of memory. */
struct ldpc *ldpc_new(uint32_t k, uint32_t repair, const struct degrees *degrees, uint64_t *rng);
void ldpc_free(struct ldpc *ldpc);

/* Forgets every symbol. */
void ldpc_reset(struct ldpc *ldpc);

/* Takes a symbol below k + repair and peels. Returns whether all source symbols are known. */
bool ldpc_add(struct ldpc *ldpc, uint32_t index);

bool ldpc_knows(const struct ldpc *ldpc, uint32_t index);

/* The checks of a symbol, borrowed from `ldpc`, and their number. */
const uint32_t *ldpc_checks_of(const struct ldpc *ldpc, uint32_t index, uint32_t *count);

#endif
