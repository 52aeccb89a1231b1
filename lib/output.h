/* The repair symbols that an encoder is asked for, and the order in which it reaches them. */
#ifndef LIB_OUTPUT_H
#define LIB_OUTPUT_H

#include "lib/code.h"

struct tc_output {
    uint32_t repair;
    uint8_t *to;
    const uint8_t *plus; /* XORed into the result; may be `to`, or NULL */
};

/* The positions in `outputs`, by branch and then by step, for free(). NULL if out of memory. The
 * code has branches, and the outputs are one or more different repair symbols. */
uint32_t *tc_output_order(const struct tc_code *code, const struct tc_output *outputs,
                          uint32_t count);

#endif
