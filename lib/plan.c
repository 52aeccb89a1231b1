#include "lib/plan.h"

#include "lib/bits.h"
#include "lib/encode.h"
#include "lib/trellis.h"

#include <stdlib.h>
#include <string.h>

int tc_plan_expand(const struct tc_plan *plan, uint64_t *vectors, size_t words)
{
    const struct tc_program *program = &plan->program;
    uint8_t **rows = calloc(tc_program_rows(program), sizeof *rows);
    uint64_t *temporaries = malloc((program->temporaries * words + 1) * sizeof *temporaries);
    int result = TC_ENOMEM;

    if (rows && temporaries) {
        for (uint32_t i = 0; i < program->unknowns; i++)
            rows[i] = (uint8_t *)(vectors + i * words);
        for (uint32_t i = 0; i < program->temporaries; i++)
            rows[program->unknowns + program->inputs + i] = (uint8_t *)(temporaries + i * words);
        tc_program_run(program, rows, words * sizeof *vectors);
        result = TC_OK;
    }
    free(temporaries);
    free(rows);
    return result;
}

/* Feeds the echelon until its rank is full. `source` holds the coefficients of each source symbol.
 * The equations come in rounds, so that a surplus of repair costs no memory. */
static int add_equations(struct tc_plan *plan, const uint8_t *const *source,
                         const uint64_t *received)
{
    struct tc_echelon *echelon = plan->echelon;
    const uint32_t k = plan->code->k;
    const uint32_t end = k + plan->code->repair_limit;
    const uint32_t room = plan->program.unknowns + 64;
    struct tc_output *outputs = malloc(room * sizeof *outputs);
    uint64_t *rows = malloc(room * echelon->words * sizeof *rows);
    int result = outputs && rows ? TC_OK : TC_ENOMEM;
    uint32_t index = bits_next(received, k, end);

    while (result == TC_OK && index < end && tc_plan_shortfall(plan) > 0) {
        uint32_t count = 0;

        for (; index < end && count < room; index = bits_next(received, index + 1, end), count++)
            outputs[count] =
                (struct tc_output){index - k, (uint8_t *)(rows + count * echelon->words), NULL};
        result = tc_encode_rows(plan->code, source, echelon->words * sizeof *rows, outputs, count);
        for (uint32_t i = 0; result == TC_OK && i < count && tc_plan_shortfall(plan) > 0; i++)
            tc_echelon_add(echelon, rows + i * echelon->words, outputs[i].repair);
    }
    free(rows);
    free(outputs);
    return result;
}

static int eliminate(struct tc_plan *plan, const uint64_t *received)
{
    const size_t words = bits_words(plan->inactive_count);
    uint64_t *vectors = calloc(plan->program.unknowns * words, sizeof *vectors);
    const uint8_t **source = calloc(plan->code->k, sizeof *source);
    int result = TC_ENOMEM;

    plan->echelon = tc_echelon_new(plan->inactive_count);
    if (vectors && source && plan->echelon) {
        for (uint32_t column = 0; column < plan->inactive_count; column++)
            bits_set(vectors + plan->inactive[column] * words, column);
        for (uint32_t i = 0; i < plan->program.unknowns; i++)
            source[plan->sources[i]] = (const uint8_t *)(vectors + i * words);
        result = tc_plan_expand(plan, vectors, words);
    }
    if (result == TC_OK)
        result = add_equations(plan, source, received);
    free(source);
    free(vectors);
    return result;
}

/* Works along the first branch, where each assumed unknown extends a known state. Picking the
 * unknown with the most nearly determined steps saves 7% of the inactive ones, and no time. */
static void inactivate(struct tc_plan *plan, struct tc_trellis *trellis, uint32_t ceiling)
{
    for (uint32_t i = 0; trellis->unsolved > 0 && plan->inactive_count < ceiling; i++) {
        const uint32_t unknown = plan->code->branches ? trellis->nodes[1 + i].unknown : i;

        if (!bits_test(trellis->solved, unknown)) {
            plan->inactive[plan->inactive_count++] = (uint16_t)unknown;
            tc_trellis_assume(trellis, unknown);
        }
    }
}

static int record(struct tc_plan *plan, struct tc_trellis *trellis, uint32_t ceiling)
{
    plan->sources = malloc((2 * (size_t)trellis->unknowns + 1) * sizeof *plan->sources);
    if (!plan->sources)
        return TC_ENOMEM;
    memcpy(plan->sources, trellis->sources, trellis->unknowns * sizeof *plan->sources);
    plan->inactive = plan->sources + trellis->unknowns;
    inactivate(plan, trellis, ceiling);
    if (ceiling > 0 && trellis->unsolved > 0)
        return TC_ELIMIT;
    return tc_program_compile(&plan->program, trellis->tape, trellis->unknowns) ? TC_OK : TC_ENOMEM;
}

int tc_plan_init(struct tc_plan *plan, const struct tc_code *code, const uint64_t *base,
                 const uint64_t *received, uint32_t ceiling)
{
    struct tc_trellis *trellis = tc_trellis_new(code, base, received, true);

    *plan = (struct tc_plan){.code = code};

    const int result = trellis ? record(plan, trellis, ceiling) : TC_ENOMEM;
    tc_trellis_free(trellis);
    return result == TC_OK && plan->inactive_count > 0 ? eliminate(plan, received) : result;
}

void tc_plan_release(struct tc_plan *plan)
{
    tc_program_release(&plan->program);
    free(plan->echelon);
    free(plan->sources);
}
