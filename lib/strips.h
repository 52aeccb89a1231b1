/* A second encoder, for turbo4 blocks that are larger than a core's own cache. The encoder of
 * encode.c fetches such a block anew for every branch. This one takes a narrow strip of every
 * symbol through all the branches, while the cache holds it. */
#ifndef LIB_STRIPS_H
#define LIB_STRIPS_H

#include "lib/kernel.h"
#include "lib/output.h"

/* Cache lines are fetched in pairs. A symbol's last strip may be a single line. */
#define STRIP_LINES 2

/* A repair symbol, where it leaves its branch. */
struct tc_tap {
    uint8_t *to;
    const uint8_t *plus;
    uint32_t mix; /* 0 if it is not mixed */
    uint16_t step;
    uint16_t branch;
};

struct tc_strip_job {
    const struct tc_code *code;
    const uint8_t *const *source; /* K rows, none of them NULL */
    size_t bytes;
    const struct tc_tap *taps; /* by branch, then by step */
    size_t tap_count;
};

typedef void tc_strip_fn(const struct tc_strip_job *job);

/* That of the kernel in use. Plain C has none. */
tc_strip_fn *tc_strip_kernel(void);

/* Whether strips can encode this block, and do so faster on this processor. */
bool tc_strips_pay(const struct tc_code *code, const uint8_t *const *source, size_t bytes);

/* As tc_encode_rows(), for turbo4 with branches, and rows of whole cache lines. */
int tc_encode_strips(tc_strip_fn *kernel, const struct tc_code *code, const uint8_t *const *source,
                     size_t bytes, const struct tc_output *outputs, uint32_t count);

#endif
