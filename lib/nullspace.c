#include "lib/nullspace.h"

#include "lib/bits.h"
#include "lib/encode.h"

#include <stdlib.h>
#include <string.h>

static uint64_t *row_at(const struct tc_nullspace *space, uint32_t unknown)
{
    return space->rows + unknown * space->words;
}

static uint64_t *row_of(const struct tc_nullspace *space, uint32_t source)
{
    return row_at(space, sorted_rank(space->sources, space->unknowns, source));
}

/* One vector for each free column: the solution with that column one and the other free ones 0. */
static bool fill(struct tc_nullspace *space, const struct tc_plan *plan)
{
    uint8_t **values = malloc(plan->inactive_count * sizeof *values);
    uint32_t vector = 0;

    if (!values)
        return false;
    for (uint32_t column = 0; column < plan->inactive_count; column++) {
        uint64_t *row = row_at(space, plan->inactive[column]);

        if (!bits_test(plan->echelon->pivots, column))
            bits_set(row, vector++);
        values[column] = (uint8_t *)row;
    }
    tc_echelon_solve(plan->echelon, values, space->words * sizeof *space->rows);
    free(values);
    return tc_plan_expand(plan, space->rows, space->words) == TC_OK;
}

struct tc_nullspace *tc_nullspace_new(const struct tc_plan *plan)
{
    const uint32_t unknowns = plan->program.unknowns;
    const uint32_t dimension = tc_plan_shortfall(plan);
    const size_t bytes = sizeof(struct tc_nullspace) + (unknowns + 1) * bits_bytes(dimension) +
                         unknowns * sizeof(uint16_t);
    struct tc_nullspace *space = calloc(1, bytes);

    if (!space)
        return NULL;
    *space = (struct tc_nullspace){.code = plan->code,
                                   .dimension = dimension,
                                   .unknowns = unknowns,
                                   .words = bits_words(dimension),
                                   .rows = (uint64_t *)(space + 1),
                                   .memory_bytes = bytes};
    space->sources = (uint16_t *)row_at(space, unknowns + 1);
    memcpy(space->sources, plan->sources, unknowns * sizeof *space->sources);
    if (fill(space, plan))
        return space;
    free(space);
    return NULL;
}

/* Which of the vectors give symbol `index` a one. */
static int measure(const struct tc_nullspace *space, uint32_t index, uint64_t *seen)
{
    const uint32_t k = space->code->k;

    if (index < k) {
        memcpy(seen, row_of(space, index), space->words * sizeof *seen);
        return TC_OK;
    }

    const struct tc_output output = {index - k, (uint8_t *)seen, NULL};
    const uint8_t **source = calloc(k, sizeof *source);

    if (!source)
        return TC_ENOMEM;
    for (uint32_t i = 0; i < space->unknowns; i++)
        source[space->sources[i]] = (const uint8_t *)row_at(space, i);

    const int result = tc_encode_rows(space->code, source, space->words * sizeof *seen, &output, 1);
    free(source);
    return result;
}

int tc_nullspace_add(struct tc_nullspace *space, uint32_t index)
{
    const uint32_t width = (uint32_t)space->words * 64;
    uint64_t *seen = row_at(space, space->unknowns);
    const int result = measure(space, index, seen);
    const uint32_t dropped = bits_next(seen, 0, width);

    if (result != TC_OK || dropped == width)
        return result;

    /* Adding the dropped vector to each one that the symbol sees hides them from it. */
    for (uint32_t i = 0; i < space->unknowns; i++) {
        uint64_t *row = row_at(space, i);
        const uint64_t mask = bits_test(row, dropped) ? UINT64_MAX : 0;

        for (size_t word = 0; word < space->words; word++)
            row[word] ^= seen[word] & mask;
    }
    space->dimension--;
    return TC_OK;
}

bool tc_nullspace_knows(const struct tc_nullspace *space, uint32_t source)
{
    const uint32_t width = (uint32_t)space->words * 64;

    return bits_next(row_of(space, source), 0, width) == width;
}
