/* A recursive systematic convolutional code, seen from a frame that turns with its state.
 *
 * Left alone, the state repeats with a short period. So every XOR of state bits before step t is
 * the XOR of the earlier inputs at some of the phases s % period. Such a combination is a "form",
 * numbered by which of the phases 0 to memory - 1 it takes; the XOR of two forms is the XOR of
 * their numbers. In this frame an input of zero changes no form, so the encoder and the decoder
 * can both pass over it. */
#ifndef LIB_RSC_H
#define LIB_RSC_H

#include <stdbool.h>
#include <stdint.h>

#define RSC_MAX_MEMORY 3
#define RSC_MAX_PERIOD 7

struct tc_rsc {
    uint32_t memory;
    uint32_t period;
    uint32_t feedback; /* bit d is the tap at delay d */
    uint32_t forward;
    uint8_t phases[1 << RSC_MAX_MEMORY]; /* of each form, as a mask */
    uint8_t parity[RSC_MAX_PERIOD];      /* the form that a step at each phase adds to its input */
    uint8_t response[RSC_MAX_PERIOD];    /* the register's input, n steps after a single one */
};

/* Takes the polynomials in the usual octal notation. False if they are not supported. */
bool tc_rsc_init(struct tc_rsc *rsc, uint32_t feedback, uint32_t forward);

/* The form of the input or the parity of terminating step `tail`, after `k` ordinary steps. */
uint32_t tc_rsc_tail(const struct tc_rsc *rsc, uint32_t k, uint32_t tail, bool input);

#endif
