/* The on-the-fly decoder of Kraidy and Savin as they wrote it: on bits, by removing transitions
 * from matrices. It shares nothing with lib/, so that each can be held against the other. */
#ifndef TESTS_UNIT_LIB_REFERENCE_H
#define TESTS_UNIT_LIB_REFERENCE_H

#include <stdbool.h>
#include <stdint.h>

#define REFERENCE_MAX_K 512
#define REFERENCE_MAX_MEMORY 3
#define REFERENCE_MAX_STEPS (REFERENCE_MAX_K + REFERENCE_MAX_MEMORY)
#define REFERENCE_MAX_STATES (1 << REFERENCE_MAX_MEMORY)
#define REFERENCE_X 2 /* a bit that is not known */

/* Whether the transition [from][to] is still possible. The newest bit of a state is its highest. */
struct transitions {
    bool allowed[REFERENCE_MAX_STATES][REFERENCE_MAX_STATES];
};

struct reference {
    int k;
    int memory;
    unsigned feedback; /* as written in octal: the highest bit is the tap with no delay */
    unsigned forward;
    int across[2][REFERENCE_MAX_K]; /* a step's twin in the other trellis: pi, and its inverse */
    struct transitions t[3][3];     /* T, by information bit and parity bit */
    struct transitions m[2][REFERENCE_MAX_STEPS]; /* M, by trellis and step */
};

/* The labels along a codeword's two paths, by trellis and step, termination included. */
struct reference_codeword {
    uint8_t information[2][REFERENCE_MAX_STEPS];
    uint8_t parity[2][REFERENCE_MAX_STEPS];
};

/* Step 1. Source bit i enters the first trellis at step i and the second at step pi[i]. */
void reference_init(struct reference *ref, int k, unsigned feedback, unsigned forward,
                    const int *pi);

void reference_encode(const struct reference *ref, const uint8_t *source,
                      struct reference_codeword *codeword);

/* Steps 2 to 5, for one or both bits of a label. */
void reference_receive(struct reference *ref, int trellis, int step, int information, int parity);

/* 0, 1 or REFERENCE_X. */
int reference_source_bit(const struct reference *ref, int index);

/* Step 6. */
bool reference_done(const struct reference *ref);

#endif
