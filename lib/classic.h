/* The paper's codes: two terminated branches, the first in natural order. */
#ifndef LIB_CLASSIC_H
#define LIB_CLASSIC_H

#include "lib/code.h"

#define CLASSIC_BRANCHES 2

/* Every parity, and the input and the parity of every terminating step. */
static inline uint32_t tc_classic_repair_limit(uint32_t k, uint32_t memory)
{
    return CLASSIC_BRANCHES * (k + 2 * memory);
}

/* Fills code->source_at and code->places, each place once. code->step_of is free as scratch.
 * False if out of memory. */
bool tc_classic_build(struct tc_code *code);

#endif
