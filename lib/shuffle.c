#include "lib/shuffle.h"

void tc_shuffle(uint16_t *order, uint32_t count, uint64_t *state)
{
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t other = tc_random_below(state, i + 1);

        order[i] = (uint16_t)i;
        order[i] = order[other];
        order[other] = (uint16_t)i;
    }
}

static uint32_t reverse16(uint32_t x)
{
    x = (x & 0x5555) << 1 | (x >> 1 & 0x5555);
    x = (x & 0x3333) << 2 | (x >> 2 & 0x3333);
    x = (x & 0x0f0f) << 4 | (x >> 4 & 0x0f0f);
    return (x & 0xff) << 8 | x >> 8;
}

void tc_spread_flipped(uint16_t *order, uint32_t count, uint32_t flips)
{
    uint32_t width = 0;

    while (UINT32_C(1) << width < count)
        width++;
    for (uint32_t counter = 0, filled = 0; filled < count; counter++) {
        const uint32_t below_top = UINT32_MAX >> 1 >> __builtin_clz(counter | 1);
        const uint32_t value = reverse16(counter ^ (flips & below_top)) >> (16 - width);

        order[filled] = (uint16_t)value;
        filled += value < count;
    }
}
