/* The vector kernels, as a template. Define KERNEL_NAME, KERNEL_BYTES (the width of a vector: 16,
 * 32 or 64) and KERNEL_TARGET (function attributes), then include this file, once for each tier. */
#include "lib/kernel.h"

#define KERNEL_JOIN2(a, b) a##_##b
#define KERNEL_JOIN(a, b) KERNEL_JOIN2(a, b)
#define VECTOR KERNEL_JOIN(KERNEL_NAME, vector)
#define SUM_ROWS KERNEL_JOIN(KERNEL_NAME, rows)

typedef uint64_t VECTOR __attribute__((vector_size(KERNEL_BYTES), aligned(1), may_alias));

/* Sums a cache line at a time. `count` is a constant, so the loops inside unroll and the operands'
 * addresses stay in registers. */
KERNEL_TARGET __attribute__((always_inline)) static inline void
SUM_ROWS(uint8_t *to, const uint8_t *const *rows, size_t count, size_t bytes)
{
    enum {
        LINE_VECTORS = LINE_BYTES / KERNEL_BYTES
    };
    const uint8_t *from[KERNEL_OPERANDS];
    const uint8_t *next[KERNEL_OPERANDS];
    size_t at = 0;

    for (size_t row = 0; row < count; row++) {
        from[row] = rows[row];
        next[row] = rows[row + KERNEL_AHEAD];
    }
    for (; bytes - at >= LINE_BYTES; at += LINE_BYTES) {
        VECTOR line[LINE_VECTORS] = {0};

#pragma GCC unroll 8
        for (size_t row = 0; row < count; row++) {
            /* Rows are too short and too scattered for the hardware to see them coming. */
            __builtin_prefetch(next[row] + at);
#pragma GCC unroll 4
            for (size_t i = 0; i < LINE_VECTORS; i++)
                line[i] ^= ((const VECTOR *)(from[row] + at))[i];
        }
#pragma GCC unroll 4
        for (size_t i = 0; i < LINE_VECTORS; i++)
            ((VECTOR *)(to + at))[i] = line[i];
    }
    tc_sum_rest((struct tc_sum){to, count}, from, at, bytes);
}

KERNEL_TARGET static void KERNEL_NAME(const struct tc_sum *sums, size_t count,
                                      const uint8_t *const *rows, size_t bytes)
{
    _Static_assert(KERNEL_OPERANDS == 8, "there is a case for each number of operands");

    for (size_t i = 0; i < count; rows += sums[i++].count)
        switch (sums[i].count) {
#define KERNEL_CASE(operands)                        \
    case operands:                                   \
        SUM_ROWS(sums[i].to, rows, operands, bytes); \
        break
            KERNEL_CASE(1);
            KERNEL_CASE(2);
            KERNEL_CASE(3);
            KERNEL_CASE(4);
            KERNEL_CASE(5);
            KERNEL_CASE(6);
            KERNEL_CASE(7);
            KERNEL_CASE(8);
        default:
            break;
        }
}

#include "lib/strips_vector.h"

#undef KERNEL_CASE
#undef SUM_ROWS
#undef VECTOR
#undef KERNEL_NAME
#undef KERNEL_BYTES
#undef KERNEL_TARGET
