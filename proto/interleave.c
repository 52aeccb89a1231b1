#include "proto/interleave.h"

#include "proto/arith.h"
#include "proto/rng.h"

#include <stdlib.h>

struct strand {
    uint32_t number;
    uint32_t length;
    uint32_t sent;
    uint32_t phase; /* keeps short strands from all falling in the same rounds */
};

struct interleave {
    uint64_t seed;
    uint64_t rng;
    uint64_t left;
    uint32_t round; /* counted from 1 */
    uint32_t turn;
    uint32_t count;
    struct strand strands[]; /* in this round's order */
};

static void begin_round(struct interleave *interleave)
{
    struct strand *strands = interleave->strands;

    for (uint32_t i = interleave->count; i > 1; i--) {
        const uint32_t j = rng_below(&interleave->rng, i);
        const struct strand held = strands[i - 1];
        strands[i - 1] = strands[j];
        strands[j] = held;
    }
    interleave->round++;
    interleave->turn = 0;
}

static int by_number(const void *a, const void *b)
{
    const uint32_t x = ((const struct strand *)a)->number;
    const uint32_t y = ((const struct strand *)b)->number;
    return (x > y) - (x < y);
}

void interleave_rewind(struct interleave *interleave)
{
    qsort(interleave->strands, interleave->count, sizeof(struct strand), by_number);
    interleave->rng = interleave->seed;
    interleave->left = 0;
    interleave->round = 0;
    for (uint32_t i = 0; i < interleave->count; i++) {
        struct strand *strand = &interleave->strands[i];
        strand->sent = 0;
        strand->phase = rng_below(&interleave->rng, INTERLEAVE_ROUNDS);
        interleave->left += strand->length;
    }
    begin_round(interleave);
}

struct interleave *interleave_new(const uint32_t *lengths, uint32_t count, uint64_t seed)
{
    struct interleave *interleave = malloc(sizeof *interleave + count * sizeof(struct strand));

    if (!interleave)
        return NULL;
    interleave->seed = seed;
    interleave->count = count;
    for (uint32_t i = 0; i < count; i++)
        interleave->strands[i] = (struct strand){.number = i, .length = lengths[i]};
    interleave_rewind(interleave);
    return interleave;
}

void interleave_free(struct interleave *interleave)
{
    free(interleave);
}

bool interleave_done(const struct interleave *interleave)
{
    return interleave->left == 0;
}

bool interleave_next(struct interleave *interleave, uint32_t max_count, struct run *run)
{
    while (!interleave_done(interleave)) {
        if (interleave->turn == interleave->count)
            begin_round(interleave);

        struct strand *strand = &interleave->strands[interleave->turn];
        const uint32_t due =
            (uint32_t)(((uint64_t)strand->length * interleave->round + strand->phase) /
                       INTERLEAVE_ROUNDS);
        if (strand->sent < due) {
            *run = (struct run){.strand = strand->number,
                                .first = strand->sent,
                                .count = min_u32(due - strand->sent, max_count)};
            strand->sent += run->count;
            interleave->left -= run->count;
            return true;
        }
        interleave->turn++;
    }
    return false;
}
