/* The vector kernel, as a template. Define KERNEL_NAME, KERNEL_BYTES (the width of a vector) and
 * KERNEL_TARGET (function attributes), then include this file, once for each tier. */
#include "lib/kernel.h"

#define KERNEL_JOIN2(a, b) a##_##b
#define KERNEL_JOIN(a, b) KERNEL_JOIN2(a, b)
#define KERNEL_LOCAL(name) KERNEL_JOIN(KERNEL_NAME, name)
#define VECTOR KERNEL_LOCAL(vector)

typedef uint64_t VECTOR __attribute__((vector_size(KERNEL_BYTES), aligned(1), may_alias));

/* Sums `width` vectors at offset `at`. The width is a constant, so the sum stays in registers. */
KERNEL_TARGET __attribute__((always_inline)) static inline void
KERNEL_LOCAL(tile)(uint8_t *to, const uint8_t *const *rows, size_t count, size_t at, size_t width)
{
    VECTOR sum[8] = {0};

    for (size_t row = 0; row < count; row++) {
        const VECTOR *from = (const VECTOR *)(rows[row] + at);

        /* Rows are too short and too scattered for the hardware to see them coming. */
#pragma GCC unroll 8
        for (size_t line = 0; line < width * KERNEL_BYTES; line += 64)
            __builtin_prefetch(rows[row + KERNEL_AHEAD] + at + line);
#pragma GCC unroll 8
        for (size_t i = 0; i < width; i++)
            sum[i] ^= from[i];
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < width; i++)
        ((VECTOR *)(to + at))[i] = sum[i];
}

KERNEL_TARGET static void KERNEL_NAME(const struct tc_sum *sums, size_t count,
                                      const uint8_t *const *rows, size_t bytes)
{
    const size_t vector = KERNEL_BYTES;

    for (size_t i = 0; i < count; rows += sums[i++].count) {
        const struct tc_sum sum = sums[i];
        size_t at = 0;

        for (; bytes - at >= 8 * vector; at += 8 * vector)
            KERNEL_LOCAL(tile)(sum.to, rows, sum.count, at, 8);
        if (bytes - at >= 4 * vector) {
            KERNEL_LOCAL(tile)(sum.to, rows, sum.count, at, 4);
            at += 4 * vector;
        }
        for (; bytes - at >= vector; at += vector)
            KERNEL_LOCAL(tile)(sum.to, rows, sum.count, at, 1);
        tc_sum_rest(sum, rows, at, bytes);
    }
}

#undef VECTOR
#undef KERNEL_NAME
#undef KERNEL_BYTES
#undef KERNEL_TARGET
