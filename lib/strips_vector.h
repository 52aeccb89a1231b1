/* The kernel of strips.h, as a template that kernel_vector.h includes. It defines
 * KERNEL_NAME_strips. */
#include "lib/bits.h"
#include "lib/strips.h"
#include "lib/turbo4.h"

#define STRIP_VECTORS (STRIP_LINES * LINE_BYTES / KERNEL_BYTES)
#define STRIP_INLINE KERNEL_TARGET __attribute__((always_inline)) static inline
#define RUN_GUARD KERNEL_JOIN(KERNEL_NAME, guard)
#define RUN_BRANCH KERNEL_JOIN(KERNEL_NAME, branch)
#define RUN_STRIP KERNEL_JOIN(KERNEL_NAME, strip)

/* `width` is a constant, so these loops unroll and the state of a branch stays in registers. */
#define EACH_VECTOR(i) _Pragma("GCC unroll 8") for (size_t i = 0; (i) < width; (i)++)

/* The guard register's past, modulo a power of two. */
#define GUARD_RING 32

/* How far ahead the strips of source symbols, and of taps, are prefetched. */
#define SOURCE_AHEAD 24
#define TAPS_AHEAD 4
#define PREFETCH_STRIP(start, locality)                                      \
    do {                                                                     \
        __builtin_prefetch((start), 0, locality);                            \
        __builtin_prefetch((start) + width * KERNEL_BYTES - 1, 0, locality); \
    } while (0)

/* Being first, and in natural order, this is also what brings the strip into the cache. */
STRIP_INLINE void RUN_GUARD(const struct tc_strip_job *job, VECTOR (*ring)[STRIP_VECTORS],
                            size_t at, size_t width)
{
    const uint8_t *const *source = job->source;
    const uint32_t k = job->code->k;

    for (uint32_t step = 0; step < k; step++) {
        const VECTOR *in = (const VECTOR *)(source[step] + at);
        const uint8_t *next = source[step + SOURCE_AHEAD < k ? step + SOURCE_AHEAD : step] + at;

        PREFETCH_STRIP(next, 3);
        EACH_VECTOR (i)
            ring[step % GUARD_RING][i] = in[i] ^ ring[(step - GUARD_TAP) % GUARD_RING][i] ^
                                         ring[(step - GUARD_MEMORY) % GUARD_RING][i];
    }
}

/* Writes the taps of one branch, and returns the first of the next. */
STRIP_INLINE const struct tc_tap *RUN_BRANCH(const struct tc_strip_job *job,
                                             const struct tc_tap *tap,
                                             VECTOR (*ring)[STRIP_VECTORS], size_t at, size_t width)
{
    const struct tc_tap *end = job->taps + job->tap_count;
    const uint8_t *const *source = job->source;
    const uint32_t k = job->code->k;
    const uint16_t branch = tap->branch;
    const uint16_t *source_at = job->code->source_at + (size_t)branch * k;
    VECTOR last[STRIP_VECTORS] = {0};   /* w[t - 1] */
    VECTOR before[STRIP_VECTORS] = {0}; /* w[t - 2] */
    size_t step = 0;

    for (; tap < end && tap->branch == branch; tap++) {
        const uint8_t *next = tap[end - tap > TAPS_AHEAD ? TAPS_AHEAD : 0].to + at;
        VECTOR sum[STRIP_VECTORS];

        PREFETCH_STRIP(next, 3);
        for (; step < tap->step; step++) {
            const VECTOR *in = (const VECTOR *)(source[source_at[step]] + at);

            if (step + SOURCE_AHEAD < k)
                PREFETCH_STRIP(source[source_at[step + SOURCE_AHEAD]] + at, 2);
            EACH_VECTOR (i) {
                const VECTOR now = in[i] ^ before[i] ^ last[i];

                before[i] = last[i];
                last[i] = now;
            }
        }

        /* The parity w[t] ^ w[t - 2] is the input XOR w[t - 1]. */
        EACH_VECTOR (i)
            sum[i] = ((const VECTOR *)(source[source_at[step]] + at))[i] ^ last[i];
        if (tap->plus)
            EACH_VECTOR (i)
                sum[i] ^= ((const VECTOR *)(tap->plus + at))[i];
        for (uint32_t mix = tap->mix; mix; mix &= mix - 1)
            EACH_VECTOR (i)
                sum[i] ^= ring[(k - 1 - bits_lowest(mix)) % GUARD_RING][i];
        EACH_VECTOR (i)
            ((VECTOR *)(tap->to + at))[i] = sum[i];
    }
    return tap;
}

STRIP_INLINE void RUN_STRIP(const struct tc_strip_job *job, size_t at, size_t width)
{
    _Alignas(LINE_BYTES) VECTOR ring[GUARD_RING][STRIP_VECTORS] = {0};

    RUN_GUARD(job, ring, at, width);
    for (const struct tc_tap *tap = job->taps; tap < job->taps + job->tap_count;)
        tap = RUN_BRANCH(job, tap, ring, at, width);
}

KERNEL_TARGET static void KERNEL_JOIN(KERNEL_NAME, strips)(const struct tc_strip_job *job)
{
    size_t at = 0;

    for (; job->bytes - at >= STRIP_LINES * LINE_BYTES; at += STRIP_LINES * LINE_BYTES)
        RUN_STRIP(job, at, STRIP_VECTORS);
    if (at < job->bytes)
        RUN_STRIP(job, at, STRIP_VECTORS / STRIP_LINES);
}
