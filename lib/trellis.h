/* Propagation: which source symbols follow from the symbols given so far.
 *
 * The source symbols of the "base" are taken as cancelled from every repair symbol. They are then
 * zeros, which change no form (see rsc.h), so each branch contracts to the steps of the others,
 * the "unknowns". A step has a few quantities, the XORs of its input and its state. When two are
 * known, so is their XOR, and what it shares with its neighbours or other branches is passed on. */
#ifndef LIB_TRELLIS_H
#define LIB_TRELLIS_H

#include "lib/code.h"
#include "lib/program.h"

/* A quantity is a form of the state before the step, plus 1 << memory if the input is added. */
struct tc_node {
    uint16_t known;   /* a bit for each quantity; bit 0, the constant zero, is always set */
    uint16_t told;    /* those passed on; the node is queued while it differs from `known` */
    uint16_t unknown; /* whose step this is; TRELLIS_END for the node that closes a branch */
    uint16_t forms;   /* a bit for each form that the input changes */
};

#define TRELLIS_END UINT16_MAX

struct tc_trellis {
    const struct tc_code *code;
    uint32_t unknowns;
    uint32_t unsolved;
    uint16_t *sources;     /* [unknown]: its source index, rising */
    uint64_t *solved;      /* a set of unknowns */
    struct tc_node *nodes; /* an end node, then for each branch its unknowns and an end node */
    uint16_t *steps;       /* [node] */
    uint32_t *node_of;     /* [unknown * branches + branch] */
    uint32_t *queue;
    uint32_t queued;
    size_t memory_bytes;

    /* Only if recording. */
    struct tc_tape *tape;
    uint32_t *terms; /* [node << (memory + 1) | quantity] */
};

/* `base` and `received` are sets of symbol indices, and the source symbols of `base` are all in
 * `received`. Propagates all that was received, and with `record` notes on a tape how each value
 * follows. NULL if out of memory. */
struct tc_trellis *tc_trellis_new(const struct tc_code *code, const uint64_t *base,
                                  const uint64_t *received, bool record);
void tc_trellis_free(struct tc_trellis *trellis);

/* Propagates one more symbol, which is not in the base. */
void tc_trellis_add(struct tc_trellis *trellis, uint32_t index);

/* Propagates an unknown as if it had arrived. */
void tc_trellis_assume(struct tc_trellis *trellis, uint32_t unknown);

/* For a source symbol that is not in the base. */
bool tc_trellis_knows(const struct tc_trellis *trellis, uint32_t source);

#endif
