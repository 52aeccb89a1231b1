/* SplitMix64: seeded numbers for orders and simulations. Not for secrets. */
#ifndef PROTO_RNG_H
#define PROTO_RNG_H

#include <stdbool.h>
#include <stdint.h>

static inline uint64_t rng_mix(uint64_t z)
{
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

static inline uint64_t rng_next(uint64_t *state)
{
    *state += UINT64_C(0x9e3779b97f4a7c15);
    return rng_mix(*state);
}

static inline uint32_t rng_below(uint64_t *state, uint32_t bound)
{
    return (uint32_t)(((rng_next(state) >> 32) * bound) >> 32);
}

static inline bool rng_chance(uint64_t *state, double probability)
{
    return (double)(rng_next(state) >> 11) * 0x1p-53 < probability;
}

/* One step of a shuffle: moves a random one of items[at] to items[count - 1] to items[at]. */
static inline uint32_t rng_draw(uint64_t *state, uint32_t *items, uint32_t at, uint32_t count)
{
    const uint32_t from = at + rng_below(state, count - at);
    const uint32_t item = items[from];

    items[from] = items[at];
    items[at] = item;
    return item;
}

#endif
