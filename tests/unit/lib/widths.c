#include "tests/unit/lib/widths.h"

#define KERNEL_NAME sum_16_wide
#define KERNEL_BYTES 16
#define KERNEL_TARGET
#include "lib/kernel_vector.h"

#define KERNEL_NAME sum_64_wide
#define KERNEL_BYTES 64
#define KERNEL_TARGET
#include "lib/kernel_vector.h"

const struct width widths[WIDTHS] = {{sum_16_wide, sum_16_wide_strips},
                                     {sum_64_wide, sum_64_wide_strips}};
