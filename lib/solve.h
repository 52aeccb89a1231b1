/* Carries out a plan on payloads. */
#ifndef LIB_SOLVE_H
#define LIB_SOLVE_H

#include "lib/plan.h"

struct tc_payloads {
    uint8_t *source; /* the block, with the received source symbols in their places */
    size_t symbol_bytes;
    void *user;

    /* A received repair symbol, where it lies or copied to `buffer`. NULL if it cannot be had. */
    const uint8_t *(*repair)(void *user, uint32_t repair, uint8_t *buffer);

    /* The share of the plan's base in a repair symbol, if that is at hand. May be NULL. */
    const uint8_t *(*base_share)(void *user, uint32_t repair);
};

/* Fills in the unknowns that the plan determines, and may spoil the others that did not arrive.
 * Returns TC_OK, TC_ENOMEM or TC_EFETCH. */
int tc_solve(const struct tc_plan *plan, const struct tc_payloads *payloads);

#endif
