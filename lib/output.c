#include "lib/output.h"

#include "lib/bits.h"

#include <stdlib.h>

static uint32_t branch_slots(const struct tc_code *code)
{
    return code->k + 2 * code->rsc.memory;
}

/* Numbers the places in the order in which they are reached. */
static uint32_t slot_of(const struct tc_code *code, struct tc_place place)
{
    return place.branch * branch_slots(code) +
           (place.step < code->k ? place.step : 2U * place.step - code->k + place.input);
}

uint32_t *tc_output_order(const struct tc_code *code, const struct tc_output *outputs,
                          uint32_t count)
{
    const uint32_t slots = code->branches * branch_slots(code);
    /* What is kept comes first: behind a hole, it doubled the page faults of decoding. */
    uint32_t *order = malloc(count * sizeof *order);
    uint64_t *wanted = order ? calloc(1, bits_bytes(slots)) : NULL;
    uint32_t *output_at = wanted ? malloc(slots * sizeof *output_at) : NULL;

    if (output_at) {
        for (uint32_t i = 0; i < count; i++) {
            const uint32_t slot = slot_of(code, code->places[outputs[i].repair]);

            bits_set(wanted, slot);
            output_at[slot] = i;
        }
        for (uint32_t i = 0, slot = 0; i < count; i++, slot++) {
            slot = bits_next(wanted, slot, slots);
            order[i] = output_at[slot];
        }
    } else {
        free(order);
        order = NULL;
    }
    free(output_at);
    free(wanted);
    return order;
}
