/* What is kept of a system whose rank fell short: a basis of the blocks that every received symbol
 * takes for zero. It is a few bits for each unknown, and each useful arrival removes one vector. */
#ifndef LIB_NULLSPACE_H
#define LIB_NULLSPACE_H

#include "lib/plan.h"

struct tc_nullspace {
    const struct tc_code *code;
    uint32_t dimension; /* 0: the block is determined */
    uint32_t unknowns;
    size_t words;
    uint64_t *rows;    /* [unknown]: its bit in each vector; then one row of scratch */
    uint16_t *sources; /* [unknown]: its source index, rising */
    size_t memory_bytes;
};

/* For a plan with a shortfall. For free(). NULL if out of memory. */
struct tc_nullspace *tc_nullspace_new(const struct tc_plan *plan);

/* Takes a symbol that is not in the plan's base. After TC_ENOMEM nothing has changed. */
int tc_nullspace_add(struct tc_nullspace *space, uint32_t index);

/* For a source symbol that is not in the plan's base. */
bool tc_nullspace_knows(const struct tc_nullspace *space, uint32_t source);

#endif
