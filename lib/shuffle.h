/* The integer generator and the orders that the codes are built from. Part of the wire format. */
#ifndef LIB_SHUFFLE_H
#define LIB_SHUFFLE_H

#include <stdint.h>

/* SplitMix64. */
static inline uint64_t tc_random(uint64_t *state)
{
    uint64_t z = *state += UINT64_C(0x9e3779b97f4a7c15);

    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

static inline uint32_t tc_random_below(uint64_t *state, uint32_t bound)
{
    return (uint32_t)((tc_random(state) >> 32) * bound >> 32);
}

/* Fills `order` with a pseudo-random permutation of 0 to count - 1. */
void tc_shuffle(uint16_t *order, uint32_t count, uint64_t *state);

/* Fills `order` with 0 to count - 1 by bit-reversed counting, so that every prefix is evenly spread
 * and has gaps that are powers of two. The counter's bits below its highest are XORed with `flips`
 * first, which keeps that property. */
void tc_spread_flipped(uint16_t *order, uint32_t count, uint32_t flips);

static inline void tc_spread(uint16_t *order, uint32_t count)
{
    tc_spread_flipped(order, count, 0);
}

#endif
