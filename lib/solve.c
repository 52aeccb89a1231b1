#include "lib/solve.h"

#include "lib/batch.h"
#include "lib/encode.h"

#include <stdlib.h>
#include <string.h>

/* A plan that needs more scratch than 5/4 of the block, and than this, runs in strips of columns.
 */
#define SMALL_SCRATCH_BYTES ((size_t)256 << 10)
#define STRIP_UNIT_BYTES 64

struct solver {
    const struct tc_plan *plan;
    const struct tc_payloads *payloads;
    size_t offset; /* of the strip */
    size_t bytes;
    uint8_t *scratch; /* the inputs and the temporaries */
    size_t stride;
    uint8_t *whole;         /* one symbol, for fetching when there are several strips */
    uint8_t **rows;         /* of the program, then of the inactive unknowns */
    const uint8_t **source; /* [K], for the encoder */
    struct tc_output *outputs;
};

static uint8_t *source_row(const struct solver *solver, uint32_t index)
{
    return solver->payloads->source + index * solver->payloads->symbol_bytes + solver->offset;
}

static uint8_t *scratch_row(const struct solver *solver, size_t row)
{
    return solver->scratch + row * solver->stride;
}

/* The strip of a repair symbol, where it lies or copied to `row`. */
static const uint8_t *fetch(const struct solver *solver, uint32_t repair, uint8_t *row)
{
    const struct tc_payloads *payloads = solver->payloads;

    if (!solver->whole)
        return payloads->repair(payloads->user, repair, row);

    const uint8_t *symbol = payloads->repair(payloads->user, repair, solver->whole);
    return symbol ? memcpy(row, symbol + solver->offset, solver->bytes) : NULL;
}

static void lay_out(struct solver *solver)
{
    const struct tc_plan *plan = solver->plan;
    const uint32_t unknowns = plan->program.unknowns;

    for (uint32_t i = 0; i < plan->code->k; i++)
        solver->source[i] = source_row(solver, i);
    for (uint32_t i = 0; i < unknowns; i++) {
        solver->rows[i] = source_row(solver, plan->sources[i]);
        solver->source[plan->sources[i]] = NULL;
    }
    for (size_t i = unknowns; i < tc_program_rows(&plan->program); i++)
        solver->rows[i] = scratch_row(solver, i - unknowns);
}

/* The inputs of the program are repair symbols with the base cancelled from them. */
static int load_inputs(struct solver *solver)
{
    const struct tc_payloads *payloads = solver->payloads;
    const struct tc_program *program = &solver->plan->program;
    struct tc_batch batch;
    uint32_t count = 0;

    tc_batch_init(&batch, solver->bytes);
    for (uint32_t i = 0; i < program->inputs; i++) {
        const uint32_t repair = program->repairs[i];
        uint8_t *row = scratch_row(solver, i);
        const uint8_t *symbol = fetch(solver, repair, row);
        const uint8_t *share =
            payloads->base_share ? payloads->base_share(payloads->user, repair) : NULL;

        if (!symbol)
            return TC_EFETCH;
        if (share) {
            struct tc_draft sum = tc_draft_open(&batch, row);
            tc_draft_add(&sum, symbol);
            tc_draft_add(&sum, share + solver->offset);
            tc_draft_close(&sum);
        } else {
            solver->outputs[count++] = (struct tc_output){repair, row, symbol};
        }
    }
    tc_batch_flush(&batch);
    return tc_encode_rows(solver->plan->code, solver->source, solver->bytes, solver->outputs,
                          count);
}

/* Decodes with the inactive unknowns as zero. By how much that block misses the chosen repair
 * symbols is the right-hand side of their equations. */
static int solve_inactive(struct solver *solver)
{
    const struct tc_plan *plan = solver->plan;
    const struct tc_echelon *echelon = plan->echelon;
    uint8_t **values = solver->rows + tc_program_rows(&plan->program);

    for (uint32_t i = 0; i < plan->program.unknowns; i++)
        solver->source[plan->sources[i]] = solver->rows[i];
    for (uint32_t column = 0; column < plan->inactive_count; column++) {
        values[column] = memset(solver->rows[plan->inactive[column]], 0, solver->bytes);
        solver->source[plan->sources[plan->inactive[column]]] = NULL;
    }
    tc_program_run(&plan->program, solver->rows, solver->bytes);

    for (uint32_t i = 0; i < echelon->rank; i++) {
        uint8_t *row = values[echelon->leads[i]];
        const uint8_t *symbol = fetch(solver, echelon->labels[i], row);

        if (!symbol)
            return TC_EFETCH;
        solver->outputs[i] = (struct tc_output){echelon->labels[i], row, symbol};
    }

    const int result =
        tc_encode_rows(plan->code, solver->source, solver->bytes, solver->outputs, echelon->rank);
    if (result == TC_OK)
        tc_echelon_solve(echelon, values, solver->bytes);
    return result;
}

static int solve_strip(struct solver *solver)
{
    lay_out(solver);

    int result = load_inputs(solver);
    if (result == TC_OK && solver->plan->echelon)
        result = solve_inactive(solver);
    if (result == TC_OK)
        tc_program_run(&solver->plan->program, solver->rows, solver->bytes);
    return result;
}

static size_t strip_bytes(size_t rows, size_t k, size_t symbol_bytes)
{
    const size_t share = k * symbol_bytes / 4 * 5;
    const size_t budget = share > SMALL_SCRATCH_BYTES ? share : SMALL_SCRATCH_BYTES;
    const size_t fits = budget / (rows + 1) / STRIP_UNIT_BYTES * STRIP_UNIT_BYTES;
    const size_t bytes = fits > STRIP_UNIT_BYTES ? fits : STRIP_UNIT_BYTES;

    return bytes < symbol_bytes ? bytes : symbol_bytes;
}

int tc_solve(const struct tc_plan *plan, const struct tc_payloads *payloads)
{
    const struct tc_program *program = &plan->program;
    const size_t symbol_bytes = payloads->symbol_bytes;
    const size_t scratch_rows = (size_t)program->inputs + program->temporaries;
    const size_t strip = strip_bytes(scratch_rows, plan->code->k, symbol_bytes);
    struct solver solver = {.plan = plan, .payloads = payloads};
    int result = TC_ENOMEM;

    solver.scratch = tc_rows_new(scratch_rows, strip, &solver.stride);
    solver.whole = strip < symbol_bytes ? malloc(symbol_bytes) : NULL;
    solver.rows =
        malloc((tc_program_rows(program) + plan->inactive_count + 1) * sizeof *solver.rows);
    solver.source = malloc(plan->code->k * sizeof *solver.source);
    solver.outputs =
        malloc(((size_t)program->inputs + plan->inactive_count + 1) * sizeof *solver.outputs);
    if (solver.scratch && (solver.whole || strip == symbol_bytes) && solver.rows && solver.source &&
        solver.outputs)
        result = TC_OK;
    for (; result == TC_OK && solver.offset < symbol_bytes; solver.offset += strip) {
        solver.bytes = symbol_bytes - solver.offset < strip ? symbol_bytes - solver.offset : strip;
        result = solve_strip(&solver);
    }
    free(solver.outputs);
    free(solver.source);
    free(solver.rows);
    free(solver.whole);
    free(solver.scratch);
    return result;
}
