/* Seeded random numbers for simulations (SplitMix64). Not for keys. */
#ifndef DAEMON_SIM_RNG_H
#define DAEMON_SIM_RNG_H

#include <stdbool.h>
#include <stdint.h>

struct rng {
    uint64_t state; /* any seed will do */
};

static inline uint64_t rng_next(struct rng *rng)
{
    uint64_t bits = rng->state += UINT64_C(0x9e3779b97f4a7c15);

    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* 0 to bound - 1, each with a probability within 2^-32 of its share. */
static inline uint32_t rng_below(struct rng *rng, uint32_t bound)
{
    return (uint32_t)(((rng_next(rng) >> 32) * bound) >> 32);
}

static inline bool rng_chance(struct rng *rng, double probability)
{
    return (double)(rng_next(rng) >> 11) * 0x1p-53 < probability;
}

/* One step of a shuffle: moves a random one of items[at] to items[count - 1] to items[at]. */
static inline uint32_t rng_draw(struct rng *rng, uint32_t *items, uint32_t at, uint32_t count)
{
    const uint32_t from = at + rng_below(rng, count - at);
    const uint32_t item = items[from];

    items[from] = items[at];
    items[at] = item;
    return item;
}

#endif
