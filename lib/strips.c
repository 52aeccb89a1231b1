#include "lib/strips.h"

#include "lib/turbo4.h"

#include <stdlib.h>
#include <unistd.h>

/* A strip of 8192 symbols takes half of a second-level cache of this size. Strips have not been
 * shown to pay with less. */
#define LEAST_CACHE_BYTES (2L << 20)

/* 0 or less if it is not known. */
static long cache_bytes(void)
{
#ifdef _SC_LEVEL2_CACHE_SIZE
    return sysconf(_SC_LEVEL2_CACHE_SIZE);
#else
    return 0;
#endif
}

bool tc_strips_pay(const struct tc_code *code, const uint8_t *const *source, size_t bytes)
{
    uintptr_t addresses = bytes;

    if (code->family != TC_TURBO4 || code->branches == 0 || code->k * bytes <= LEAST_CACHE_BYTES ||
        cache_bytes() < LEAST_CACHE_BYTES)
        return false;
    /* A strip that straddles cache lines takes half as much room again. */
    for (uint32_t i = 0; i < code->k; i++)
        addresses |= (uintptr_t)source[i];
    return addresses % LINE_BYTES == 0;
}

static struct tc_tap tap_of(const struct tc_code *code, struct tc_output output)
{
    const struct tc_place place = code->places[output.repair];
    const uint64_t mix = tc_is_mixed(code, output.repair) ? tc_turbo4_mix(code, output.repair) : 0;

    return (struct tc_tap){output.to, output.plus, (uint32_t)mix, place.step, place.branch};
}

int tc_encode_strips(tc_strip_fn *kernel, const struct tc_code *code, const uint8_t *const *source,
                     size_t bytes, const struct tc_output *outputs, uint32_t count)
{
    uint32_t *order = tc_output_order(code, outputs, count);
    uint8_t *zeros = calloc(1, bytes);
    const uint8_t **rows = malloc(code->k * sizeof *rows);
    struct tc_tap *taps = malloc(count * sizeof *taps);
    const bool ready = order && zeros && rows && taps;

    if (ready) {
        for (uint32_t i = 0; i < code->k; i++)
            rows[i] = source[i] ? source[i] : zeros;
        for (uint32_t i = 0; i < count; i++)
            taps[i] = tap_of(code, outputs[order[i]]);
        kernel(&(struct tc_strip_job){code, rows, bytes, taps, count});
    }
    free(taps);
    free(rows);
    free(zeros);
    free(order);
    return ready ? TC_OK : TC_ENOMEM;
}
