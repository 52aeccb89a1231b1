#include "lib/program.h"

#include "lib/batch.h"

#include <stdlib.h>

#define NO_ROW UINT32_MAX

struct compiler {
    struct tc_program *program;
    const struct tc_term *terms;
    uint32_t *uses;   /* [term]: by the sums not yet written */
    uint32_t *row_of; /* [term]; NO_ROW for a sum that is folded into its only user */
    uint32_t *stack;
    uint32_t *spare; /* temporaries that are free again */
    uint32_t spare_count;
};

struct tc_tape *tc_tape_new(uint32_t capacity)
{
    struct tc_tape *tape = malloc(sizeof *tape + ((size_t)capacity + 1) * sizeof *tape->terms);

    if (tape) {
        tape->count = 0;
        tc_tape_push(tape, TERM_GIVEN, 0, 0);
    }
    return tape;
}

/* Counts the uses of each term, and the inputs. Returns the number of sums that matter. */
static size_t count_uses(const struct tc_tape *tape, uint32_t *uses, uint32_t *inputs)
{
    size_t sums = 0;

    for (uint32_t i = tape->count - 1; i > TERM_ZERO; i--) {
        const struct tc_term term = tape->terms[i];
        const bool sum = term.kind == TERM_SUM && uses[i] > 0;
        const bool live = sum || term.kind == TERM_SOLVED;

        *inputs += term.kind == TERM_REPAIR && uses[i] > 0;
        uses[term.a] += live;
        uses[sum ? term.b : TERM_ZERO]++;
        sums += live;
    }
    return sums;
}

static uint32_t take_temporary(struct compiler *compiler)
{
    if (compiler->spare_count > 0)
        return compiler->spare[--compiler->spare_count];
    compiler->program->temporaries++;
    return (uint32_t)tc_program_rows(compiler->program) - 1;
}

/* Writes row = a ^ b, with the sums that nothing else uses spelled out, which saves their stores.
 */
static void write_sum(struct compiler *compiler, uint32_t row, uint32_t a, uint32_t b)
{
    struct tc_program *program = compiler->program;
    uint32_t *head = program->words + program->word_count;
    uint32_t count = 0;
    size_t depth = 0;

    compiler->stack[depth++] = a;
    compiler->stack[depth++] = b;
    while (depth > 0) {
        const uint32_t at = compiler->stack[--depth];

        if (at == TERM_ZERO)
            continue;
        if (compiler->row_of[at] == NO_ROW) {
            compiler->stack[depth++] = compiler->terms[at].a;
            compiler->stack[depth++] = compiler->terms[at].b;
            continue;
        }
        head[2 + count++] = compiler->row_of[at];
        if (--compiler->uses[at] == 0 && compiler->terms[at].kind == TERM_SUM)
            compiler->spare[compiler->spare_count++] = compiler->row_of[at];
    }
    head[0] = row;
    head[1] = count;
    program->word_count += 2 + (size_t)count;
}

static void write_sums(struct compiler *compiler, uint32_t term_count)
{
    struct tc_program *program = compiler->program;
    uint32_t inputs = 0;

    for (uint32_t i = TERM_ZERO + 1; i < term_count; i++) {
        const struct tc_term term = compiler->terms[i];
        uint32_t row = NO_ROW;

        if (term.kind == TERM_SUM) {
            if (compiler->uses[i] > 1) {
                row = take_temporary(compiler);
                write_sum(compiler, row, term.a, term.b);
            }
        } else if (term.kind != TERM_REPAIR) {
            row = term.b;
            if (term.kind == TERM_SOLVED)
                write_sum(compiler, row, term.a, TERM_ZERO);
        } else if (compiler->uses[i] > 0) {
            row = program->unknowns + inputs;
            program->repairs[inputs++] = term.b;
        }
        compiler->row_of[i] = row;
    }
}

bool tc_program_compile(struct tc_program *program, const struct tc_tape *tape, uint32_t unknowns)
{
    struct compiler compiler = {.program = program, .terms = tape->terms};
    bool done = false;

    program->unknowns = unknowns;
    compiler.uses = calloc(2 * (size_t)tape->count, sizeof *compiler.uses);
    if (!compiler.uses)
        return false;
    compiler.row_of = compiler.uses + tape->count;

    /* A sum takes at most two words of its own and two operands. */
    const size_t sums = count_uses(tape, compiler.uses, &program->inputs);
    program->repairs = malloc((program->inputs + 4 * sums + 1) * sizeof *program->repairs);
    compiler.stack = malloc((2 * sums + 2) * sizeof *compiler.stack);
    if (program->repairs && compiler.stack) {
        program->words = program->repairs + program->inputs;
        compiler.spare = compiler.stack + sums + 2;
        write_sums(&compiler, tape->count);
        done = true;
    }
    free(compiler.stack);
    free(compiler.uses);
    return done;
}

void tc_program_release(struct tc_program *program)
{
    free(program->repairs);
}

void tc_program_run(const struct tc_program *program, uint8_t *const *rows, size_t bytes)
{
    struct tc_batch batch;

    tc_batch_init(&batch, bytes);
    for (size_t at = 0; at < program->word_count; at += 2 + (size_t)program->words[at + 1]) {
        const uint32_t *sum = program->words + at;

        struct tc_draft draft = tc_draft_open(&batch, rows[sum[0]]);
        for (uint32_t i = 0; i < sum[1]; i++)
            tc_draft_add(&draft, rows[sum[2 + i]]);
        tc_draft_close(&draft);
    }
    tc_batch_flush(&batch);
}
