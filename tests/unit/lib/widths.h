/* The kernels' template at the widths of NEON and AVX-512, in whatever instructions this build has.
 * That checks their logic on any CPU, though not their instructions. */
#ifndef TESTS_UNIT_LIB_WIDTHS_H
#define TESTS_UNIT_LIB_WIDTHS_H

#include "lib/kernel.h"
#include "lib/strips.h"

#define WIDTHS 2

extern const struct width {
    tc_kernel_fn *sums;
    tc_strip_fn *strips;
} widths[WIDTHS];

#endif
