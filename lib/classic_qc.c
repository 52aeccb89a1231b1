/* Two ones a whole number of periods apart take a branch out of state zero and back: an "event",
 * with parity in proportion to its length. Source symbols that pair up into short events in both
 * branches are a cycle of the interleaver, and a codeword light enough to be lost whole.
 *
 * The symbols are written row by row, and each column moves to another column, rotated. Columns
 * are placed one at a time, each where it closes the fewest and longest cycles among a few
 * places drawn at random. */
#include "lib/classic_qc.h"

#include "lib/shuffle.h"
#include "lib/turbocast.h"

#include <stdlib.h>

/* All of these are part of the wire format. */
#define CANDIDATES 16
/* The longest cycles that count, in periods: of two symbols, and of four. */
#define PAIR_REACH 24
#define QUAD_REACH 12
/* How near two symbols are crowded, in steps over both branches. */
#define CROWD_REACH 24
/* A cost of 2^COST_BITS would be that of a cycle of no length. */
#define COST_BITS 24
/* Rows repeat each other's cycles, so the costly search for those of four takes a sample. */
#define QUAD_ROW_STRIDE 32

#define UNPLACED UINT16_MAX
#define MAX_WIDTH 192

_Static_assert((MAX_WIDTH - 1) * (MAX_WIDTH - 1) >= TC_MAX_SOURCE_SYMBOLS, "a row must fit");

struct grid {
    uint16_t *source_at;
    uint16_t *step_of;
    int32_t k;
    int32_t width;
    int32_t period;
};

/* Neighbours in a column stay a row apart in both branches, so a row must not be an event. */
static int32_t width_of(int32_t k, int32_t period)
{
    int32_t width = 1;

    while (width * width < k || width % period == 0)
        width++;
    return width;
}

static int32_t height_of(const struct grid *grid, int32_t column)
{
    return (grid->k - column + grid->width - 1) / grid->width;
}

static int32_t look_up(const struct grid *grid, const uint16_t *table, int32_t at)
{
    return at >= 0 && at < grid->k ? table[at] : UNPLACED;
}

static void place(const struct grid *grid, int32_t column, int32_t target, int32_t rotation)
{
    const int32_t height = height_of(grid, column);

    for (int32_t row = 0; row < height; row++) {
        const int32_t source = row * grid->width + column;
        const int32_t step = (row + rotation) % height * grid->width + target;

        grid->step_of[source] = (uint16_t)step;
        grid->source_at[step] = (uint16_t)source;
    }
}

static void vacate(const struct grid *grid, int32_t target)
{
    for (int32_t step = target; step < grid->k; step += grid->width)
        grid->source_at[step] = UNPLACED;
}

/* The cost of closing a cycle from `source` back to `home` in the second branch, if `reach`
 * periods are enough. It doubles with each period to spare. */
static uint64_t closing_cost(const struct grid *grid, int32_t home, int32_t source, int32_t reach)
{
    const int32_t step = look_up(grid, grid->step_of, source);
    const int32_t distance = abs(step - grid->step_of[home]);

    if (step == UNPLACED || distance == 0 || distance > reach * grid->period ||
        distance % grid->period != 0)
        return 0;
    return UINT64_C(1) << (reach - distance / grid->period);
}

/* The cycles that go on from `source` with an event in each branch, and end at `home`. */
static uint64_t last_events_cost(const struct grid *grid, int32_t home, int32_t source,
                                 int32_t reach)
{
    uint64_t cost = 0;

    for (int32_t hop = 1 - reach; hop < reach; hop++)
        if (hop != 0)
            cost += closing_cost(grid, home, source + hop * grid->period, reach - abs(hop));
    return cost;
}

static uint64_t quad_cost(const struct grid *grid, int32_t home)
{
    uint64_t cost = 0;

    for (int32_t first = 3 - QUAD_REACH; first <= QUAD_REACH - 3; first++) {
        const int32_t step = look_up(grid, grid->step_of, home + first * grid->period);
        const int32_t reach = QUAD_REACH - abs(first);

        if (first == 0 || step == UNPLACED)
            continue;
        for (int32_t second = 2 - reach; second <= reach - 2; second++) {
            const int32_t source = look_up(grid, grid->source_at, step + second * grid->period);

            if (second != 0 && source != UNPLACED)
                cost += last_events_cost(grid, home, source, reach - abs(second));
        }
    }
    return cost;
}

/* Symbols that are close in both branches, at any distance, make up codewords of odd weight. */
static uint64_t crowding_cost(const struct grid *grid, int32_t home)
{
    uint64_t cost = 0;

    for (int32_t hop = 1 - CROWD_REACH; hop < CROWD_REACH; hop++) {
        const int32_t step = look_up(grid, grid->step_of, home + hop);
        const int32_t length = abs(hop) + abs(step - grid->step_of[home]);

        if (hop != 0 && step != UNPLACED && length <= CROWD_REACH)
            cost += UINT64_C(1) << (COST_BITS - 2 - length / 2);
    }
    return cost;
}

/* One symbol near the end of both branches is a light codeword too: the termination closes it. */
static uint64_t end_cost(const struct grid *grid, int32_t source)
{
    const int32_t length = (2 * grid->k - source - grid->step_of[source]) / grid->period;

    return length <= PAIR_REACH ? UINT64_C(1) << (COST_BITS - length) : 0;
}

/* Stops early once the cost reaches `enough`. */
static uint64_t column_cost(const struct grid *grid, int32_t column, uint64_t enough)
{
    uint64_t cost = 0;

    for (int32_t source = column; source < grid->k && cost < enough; source += grid->width) {
        cost += last_events_cost(grid, source, source, PAIR_REACH) << (COST_BITS - PAIR_REACH);
        cost += crowding_cost(grid, source) + end_cost(grid, source);
        if (source / grid->width % QUAD_ROW_STRIDE == 0)
            cost += quad_cost(grid, source) << (COST_BITS - QUAD_REACH);
    }
    return cost;
}

/* targets[column] and up are the columns that are still free. */
static void choose(const struct grid *grid, int32_t column, uint16_t *targets, uint64_t *state)
{
    /* When the last row is short, the tall columns go to tall ones and the others to the rest. */
    const int32_t tall = grid->k % grid->width;
    const uint32_t choices = (uint32_t)((column < tall ? tall : grid->width) - column);
    uint64_t least = UINT64_MAX;
    int32_t best_slot = column;
    int32_t best_rotation = 0;

    for (int candidate = 0; candidate < CANDIDATES; candidate++) {
        const int32_t slot = column + (int32_t)tc_random_below(state, choices);
        const int32_t rotation = (int32_t)tc_random_below(state, (uint32_t)height_of(grid, column));

        place(grid, column, targets[slot], rotation);
        const uint64_t cost = column_cost(grid, column, least);
        vacate(grid, targets[slot]);
        if (cost < least) {
            least = cost;
            best_slot = slot;
            best_rotation = rotation;
        }
    }
    place(grid, column, targets[best_slot], best_rotation);
    targets[best_slot] = targets[column];
}

void tc_classic_qc(uint16_t *source_at, uint16_t *step_of, uint32_t k, uint32_t period)
{
    const struct grid grid = {source_at, step_of, (int32_t)k, width_of((int32_t)k, (int32_t)period),
                              (int32_t)period};
    uint16_t targets[MAX_WIDTH];
    uint64_t state = k;

    for (uint32_t i = 0; i < k; i++)
        source_at[i] = step_of[i] = UNPLACED;
    for (uint16_t column = 0; column < MAX_WIDTH; column++)
        targets[column] = column;
    for (int32_t column = 0; column < grid.width; column++)
        choose(&grid, column, targets, &state);
}
