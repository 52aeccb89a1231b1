#include "lib/classic.h"

#include "lib/shuffle.h"

/* Writes the symbols row by row, permutes the columns and rotates each by its own offset. The
 * last row may be short, so the cells past K are skipped. */
static void quasi_cyclic(uint16_t *order, uint32_t k, uint16_t *scratch, uint64_t *state)
{
    uint32_t columns = 1;

    while ((columns + 1) * (columns + 1) <= k)
        columns++;

    const uint32_t rows = (k + columns - 1) / columns;
    uint16_t *column_at = scratch;
    uint16_t *offset = scratch + columns;

    tc_shuffle(column_at, columns, state);
    for (uint32_t column = 0; column < columns; column++)
        offset[column] = (uint16_t)tc_random_below(state, rows);
    for (uint32_t row = 0; row < rows; row++)
        for (uint32_t column = 0; column < columns; column++) {
            const uint32_t source = (row + offset[column]) % rows * columns + column_at[column];

            if (source < k)
                *order++ = (uint16_t)source;
        }
}

/* The tails, then the parities of the two branches in turn, evenly spread. */
static void puncture(struct tc_code *code)
{
    struct tc_place *place = code->places;
    uint16_t *spread = code->step_of;

    for (uint32_t i = 0; i < 2 * code->rsc.memory; i++)
        for (uint8_t branch = 0; branch < CLASSIC_BRANCHES; branch++)
            *place++ = (struct tc_place){(uint16_t)(code->k + i / 2), branch, i % 2 == 0};
    tc_spread(spread, code->k);
    for (uint32_t i = 0; i < code->k; i++)
        for (uint8_t branch = 0; branch < CLASSIC_BRANCHES; branch++)
            *place++ = (struct tc_place){spread[i], branch, false};
}

bool tc_classic_build(struct tc_code *code)
{
    uint16_t *second = code->source_at + code->k;
    uint64_t state = code->k;

    for (uint32_t step = 0; step < code->k; step++)
        code->source_at[step] = (uint16_t)step;
    if (code->family == TC_CLASSIC_QC)
        quasi_cyclic(second, code->k, code->step_of, &state);
    else
        tc_shuffle(second, code->k, &state);
    puncture(code);
    return true;
}
