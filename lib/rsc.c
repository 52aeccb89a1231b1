#include "lib/rsc.h"

/* Octal notation puts delay 0 in the highest bit. */
static uint32_t taps_of(uint32_t polynomial, uint32_t memory)
{
    uint32_t taps = 0;

    for (uint32_t delay = 0; delay <= memory; delay++)
        taps |= (polynomial >> (memory - delay) & 1) << delay;
    return taps;
}

/* The phases whose inputs reach the XOR of the register's `taps` before `step`. */
static uint32_t phases_of(const struct tc_rsc *rsc, uint32_t taps, uint32_t step)
{
    uint32_t phases = 0;

    for (uint32_t phase = 0; phase < rsc->period; phase++)
        for (uint32_t delay = 1; delay <= rsc->memory; delay++) {
            const uint32_t age = (step + 2 * rsc->period - delay - phase) % rsc->period;

            phases ^= (taps >> delay & rsc->response[age]) << phase;
        }
    return phases;
}

static uint32_t form_of(const struct tc_rsc *rsc, uint32_t taps, uint32_t step)
{
    return phases_of(rsc, taps, step) & ((1U << rsc->memory) - 1);
}

bool tc_rsc_init(struct tc_rsc *rsc, uint32_t feedback, uint32_t forward)
{
    const uint32_t memory = feedback < 010 ? 2 : 3;
    const uint32_t forms = 1U << memory;

    if (feedback >> memory != 1 || forward >> memory != 1 || !(feedback & forward & 1) ||
        feedback == forward)
        return false;
    *rsc = (struct tc_rsc){.memory = memory,
                           .feedback = taps_of(feedback, memory),
                           .forward = taps_of(forward, memory)};

    uint32_t state = 1;
    do {
        rsc->response[rsc->period++] = state & 1;
        state = (state << 1 | (uint32_t)__builtin_parity(state << 1 & rsc->feedback)) % forms;
    } while (state != 1 && rsc->period < RSC_MAX_PERIOD);

    for (uint32_t taps = 0; taps < forms; taps++)
        rsc->phases[form_of(rsc, taps << 1, 0)] = (uint8_t)phases_of(rsc, taps << 1, 0);
    for (uint32_t phase = 0; phase < rsc->period; phase++)
        rsc->parity[phase] = (uint8_t)form_of(rsc, rsc->feedback ^ rsc->forward, phase);
    return true;
}

uint32_t tc_rsc_tail(const struct tc_rsc *rsc, uint32_t k, uint32_t tail, bool input)
{
    /* Termination shifts zeros in, so only the taps that reach back before step k count. */
    return form_of(rsc, (input ? rsc->feedback : rsc->forward) >> tail, k);
}
