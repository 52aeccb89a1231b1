/* The quasi-cyclic interleaver of classic-qc. docs/classic.md specifies it. */
#ifndef LIB_CLASSIC_QC_H
#define LIB_CLASSIC_QC_H

#include <stdint.h>

/* Fills a permutation of 0 to k - 1 and its inverse, screened for short cycles in a constituent
 * code whose state repeats every `period` steps. Takes time in proportion to k. */
void tc_classic_qc(uint16_t *source_at, uint16_t *step_of, uint32_t k, uint32_t period);

#endif
