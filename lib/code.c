#include "lib/code.h"

#include "lib/classic.h"
#include "lib/turbo4.h"

#include <stdlib.h>

static bool in_range(enum tc_family family, uint32_t k)
{
    return tc_family_name(family) && k >= 1 && k <= TC_MAX_SOURCE_SYMBOLS;
}

uint32_t tc_repair_limit(enum tc_family family, uint32_t k)
{
    if (!in_range(family, k))
        return 0;
    return family == TC_TURBO4 ? tc_turbo4_repair_limit(k) : tc_classic_repair_limit(k, 2);
}

static struct tc_code *allocate(enum tc_family family, uint32_t k, const struct tc_rsc *rsc)
{
    const bool classic = family != TC_TURBO4;
    const uint32_t branches = classic ? CLASSIC_BRANCHES : tc_turbo4_branches(k);
    const uint32_t limit =
        classic ? tc_classic_repair_limit(k, rsc->memory) : tc_turbo4_repair_limit(k);
    const size_t steps = (size_t)branches * k;
    const size_t bytes = sizeof(struct tc_code) + 2 * steps * sizeof(uint16_t) +
                         (branches ? limit : 0) * sizeof(struct tc_place);
    struct tc_code *code = malloc(bytes);

    if (!code)
        return NULL;
    *code = (struct tc_code){.family = family,
                             .k = k,
                             .repair_limit = limit,
                             .branches = branches,
                             .rsc = *rsc,
                             .source_at = (uint16_t *)(code + 1),
                             .memory_bytes = bytes};
    code->step_of = code->source_at + steps;
    code->places = (struct tc_place *)(code->step_of + steps);
    return code;
}

static void invert_interleavers(struct tc_code *code)
{
    for (size_t base = 0; base < (size_t)code->branches * code->k; base += code->k)
        for (uint32_t step = 0; step < code->k; step++)
            code->step_of[base + code->source_at[base + step]] = (uint16_t)step;
}

int tc_code_new_rsc(struct tc_code **code, enum tc_family family, uint32_t k, uint32_t feedback,
                    uint32_t forward)
{
    struct tc_rsc rsc;

    if (!code)
        return TC_EINVAL;
    *code = NULL;
    if (!in_range(family, k) || !tc_rsc_init(&rsc, feedback, forward) ||
        (family == TC_TURBO4 && (feedback != 07 || forward != 05)))
        return TC_EINVAL;

    struct tc_code *made = allocate(family, k, &rsc);
    if (!made)
        return TC_ENOMEM;
    if (family == TC_TURBO4) {
        tc_turbo4_build(made);
    } else if (!tc_classic_build(made)) {
        free(made);
        return TC_ENOMEM;
    }
    invert_interleavers(made);
    *code = made;
    return TC_OK;
}

int tc_code_new(struct tc_code **code, enum tc_family family, uint32_t k)
{
    return tc_code_new_rsc(code, family, k, 07, 05);
}

void tc_code_free(struct tc_code *code)
{
    free(code);
}

uint32_t tc_code_repair_limit(const struct tc_code *code)
{
    return code ? code->repair_limit : 0;
}

size_t tc_code_memory(const struct tc_code *code)
{
    return code ? code->memory_bytes : 0;
}
