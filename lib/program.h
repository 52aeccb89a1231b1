/* Propagation notes every XOR that it could do on a tape. A program is the part of the tape that
 * leads to a source symbol, as sums over numbered rows. */
#ifndef LIB_PROGRAM_H
#define LIB_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TERM_ZERO 0

enum tc_term_kind {
    TERM_SUM,    /* term a ^ term b */
    TERM_REPAIR, /* repair symbol b, less the base */
    TERM_GIVEN,  /* unknown b, whose value comes from outside */
    TERM_SOLVED, /* unknown b, which equals term a */
};

struct tc_term {
    uint32_t a;
    uint32_t b : 30;
    uint32_t kind : 2;
};

struct tc_tape {
    uint32_t count;
    struct tc_term terms[];
};

/* Has room for `capacity` terms after TERM_ZERO. For free(). */
struct tc_tape *tc_tape_new(uint32_t capacity);

static inline uint32_t tc_tape_push(struct tc_tape *tape, enum tc_term_kind kind, uint32_t a,
                                    uint32_t b)
{
    tape->terms[tape->count] = (struct tc_term){a, b & 0x3fffffff, (uint32_t)kind & 3};
    return tape->count++;
}

static inline uint32_t tc_tape_sum(struct tc_tape *tape, uint32_t a, uint32_t b)
{
    if (a == TERM_ZERO || b == TERM_ZERO)
        return a | b;
    return tc_tape_push(tape, TERM_SUM, a, b);
}

/* Its rows are the unknowns, then the inputs, then the temporaries. It writes only the unknowns
 * that were solved, and the temporaries. */
struct tc_program {
    uint32_t unknowns;
    uint32_t inputs;
    uint32_t temporaries;
    uint32_t *repairs; /* [input]: which repair symbol it is */
    uint32_t *words;   /* for each sum: its row, the number of operands, and their rows */
    size_t word_count;
};

/* False if out of memory. Either way `program`, which starts zeroed, is to be released. */
bool tc_program_compile(struct tc_program *program, const struct tc_tape *tape, uint32_t unknowns);
void tc_program_release(struct tc_program *program);

static inline size_t tc_program_rows(const struct tc_program *program)
{
    return (size_t)program->unknowns + program->inputs + program->temporaries;
}

/* An input that is NULL counts as zero. */
void tc_program_run(const struct tc_program *program, uint8_t *const *rows, size_t bytes);

#endif
