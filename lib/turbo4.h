/* The default code. docs/code.md specifies it; all of this is part of the wire format. */
#ifndef LIB_TURBO4_H
#define LIB_TURBO4_H

#include "lib/code.h"

/* Up to this K there is no trellis, and a repair symbol is a random XOR of source symbols. */
#define TURBO4_DENSE_MAX 64

/* The guard register, w[t] = u[t] ^ w[t - GUARD_TAP] ^ w[t - GUARD_MEMORY], runs over the source
 * in natural order. Its period is longer than any block, so it sees the few light patterns that
 * slip through every four-state branch. */
#define GUARD_MEMORY 17
#define GUARD_TAP 3

uint32_t tc_turbo4_branches(uint32_t k);
uint32_t tc_turbo4_repair_limit(uint32_t k);

/* Fills code->source_at and code->places. */
void tc_turbo4_build(struct tc_code *code);

/* Whether a repair symbol has a dense part, which only elimination can use. They come thick at
 * first, for blocks with little repair, and then often enough for any later stretch. */
static inline bool tc_is_mixed(const struct tc_code *code, uint32_t repair)
{
    if (code->family != TC_TURBO4)
        return false;
    return code->branches == 0 || (repair < 48 ? repair % 3 != 0 : repair % 11 == 0);
}

/* The dense part of a mixed symbol, never empty: bit i selects w[K - 1 - i] of the guard register,
 * or where there is no trellis, source symbol i. */
uint64_t tc_turbo4_mix(const struct tc_code *code, uint32_t repair);

#endif
