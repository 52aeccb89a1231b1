/* The one operation on payloads: a row becomes the XOR of other rows. */
#ifndef LIB_KERNEL_H
#define LIB_KERNEL_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A cache line. */
#define LINE_BYTES ((size_t)64)

/* How far down the list of operands a kernel prefetches. */
#define KERNEL_AHEAD 8

/* The most operands of one sum. */
#define KERNEL_OPERANDS 8

struct tc_sum {
    uint8_t *to;
    size_t count; /* of operands, 1 to KERNEL_OPERANDS */
};

/* Carries out the sums in order, on `bytes` of each row. `rows` lists the operands of all of them,
 * and then KERNEL_AHEAD more pointers that are only prefetched. A result may be one of its own
 * operands, but rows do not overlap otherwise. */
typedef void tc_kernel_fn(const struct tc_sum *sums, size_t count, const uint8_t *const *rows,
                          size_t bytes);

/* Ends one sum, from offset `at` on, where too little is left for a kernel's wide steps. */
static inline void tc_sum_rest(struct tc_sum sum, const uint8_t *const *rows, size_t at,
                               size_t bytes)
{
    for (; bytes - at >= sizeof(uint64_t); at += sizeof(uint64_t)) {
        uint64_t total = 0;

        for (size_t row = 0; row < sum.count; row++) {
            uint64_t word;

            memcpy(&word, rows[row] + at, sizeof word);
            total ^= word;
        }
        memcpy(sum.to + at, &total, sizeof total);
    }
    for (; at < bytes; at++) {
        uint8_t total = 0;

        for (size_t row = 0; row < sum.count; row++)
            total ^= rows[row][at];
        sum.to[at] = total;
    }
}

/* The kernel in use. */
tc_kernel_fn *tc_kernel(void);

#endif
