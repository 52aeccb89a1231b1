#include "lib/classic.h"

#include "lib/classic_qc.h"
#include "lib/shuffle.h"

static struct tc_place *in_both_branches(struct tc_place *place, uint32_t step, bool input)
{
    for (uint8_t branch = 0; branch < CLASSIC_BRANCHES; branch++)
        *place++ = (struct tc_place){(uint16_t)step, branch, input};
    return place;
}

/* The even spread has strides that are powers of two. With an even period, they would keep to
 * some phases and leave the rest of the state unseen, so each whole period is rotated. */
static uint32_t vary_phase(const struct tc_code *code, uint32_t step)
{
    const uint32_t period = code->rsc.period;
    const uint32_t turn = step / period;

    if (period % 2 != 0 || turn == code->k / period)
        return step;
    return turn * period + (step + turn % 5) % period;
}

/* First the terminating inputs, which give the final states, then the parities, evenly spread.
 * The terminating parities only say the final states again, so they come last. */
static void puncture(struct tc_code *code)
{
    struct tc_place *place = code->places;
    uint16_t *spread = code->step_of;

    tc_spread(spread, code->k);
    for (uint32_t tail = 0; tail < code->rsc.memory; tail++)
        place = in_both_branches(place, code->k + tail, true);
    for (uint32_t i = 0; i < code->k; i++)
        place = in_both_branches(place, vary_phase(code, spread[i]), false);
    for (uint32_t tail = 0; tail < code->rsc.memory; tail++)
        place = in_both_branches(place, code->k + tail, false);
}

bool tc_classic_build(struct tc_code *code)
{
    uint16_t *second = code->source_at + code->k;
    uint64_t state = code->k;

    for (uint32_t step = 0; step < code->k; step++)
        code->source_at[step] = (uint16_t)step;
    if (code->family == TC_CLASSIC_QC)
        tc_classic_qc(second, code->step_of, code->k, code->rsc.period);
    else
        tc_shuffle(second, code->k, &state);
    puncture(code);
    return true;
}
