#include "lib/turbo4.h"

#include "lib/shuffle.h"

#define DENSE_REPAIR_LIMIT 1024

/* With plain counting, a run of repair that crosses a long carry has pairs of parities three steps
 * apart, which say nearly the same. Flipping every other bit keeps them apart. */
#define SPREAD_FLIPS 0x5555

/* Screened: with this seed no dense code has a light word that breaks the promise of
 * tc_repair_for_loss(). tests/unit/lib/test_sizing.c repeats the calculation. */
#define MIX_SEED UINT64_C(11)

uint32_t tc_turbo4_branches(uint32_t k)
{
    if (k <= TURBO4_DENSE_MAX)
        return 0;
    if (k < 256)
        return 8;
    return k < 1024 ? 6 : 4;
}

uint32_t tc_turbo4_repair_limit(uint32_t k)
{
    return k <= TURBO4_DENSE_MAX ? DENSE_REPAIR_LIMIT : tc_turbo4_branches(k) * k;
}

void tc_turbo4_build(struct tc_code *code)
{
    const uint32_t k = code->k;
    uint64_t state = k;

    if (code->branches == 0)
        return;
    for (size_t branch = 0; branch < code->branches; branch++)
        tc_shuffle(code->source_at + branch * k, k, &state);

    /* Measured back from the end, so that the very first parities cover every step. */
    struct tc_place *place = code->places;
    uint16_t *spread = code->step_of;

    tc_spread_flipped(spread, k, SPREAD_FLIPS);
    for (uint32_t i = 0; i < k; i++)
        for (uint32_t branch = 0; branch < code->branches; branch++)
            *place++ = (struct tc_place){(uint16_t)(k - 1 - spread[i]), (uint8_t)branch, false};
}

uint64_t tc_turbo4_mix(const struct tc_code *code, uint32_t repair)
{
    const uint32_t width = code->branches ? GUARD_MEMORY : code->k;
    uint64_t state = MIX_SEED << 48 | (uint64_t)code->k << 32 | repair;
    uint64_t mix;

    do
        mix = tc_random(&state) >> (64 - width);
    while (mix == 0);
    return mix;
}
