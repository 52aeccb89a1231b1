#include "lib/strips.h"

#include "lib/bits.h"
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
    return addresses % STRIP_LINE_BYTES == 0;
}

/* False if out of memory. */
static bool sort_taps(struct tc_tap *taps, const struct tc_code *code,
                      const struct tc_output *outputs, uint32_t count)
{
    const uint32_t slots = code->branches * code->k;
    uint64_t *wanted = calloc(1, bits_bytes(slots));
    uint32_t *output_at = malloc(slots * sizeof *output_at);
    const bool ready = wanted && output_at;

    for (uint32_t i = 0; ready && i < count; i++) {
        const struct tc_place place = code->places[outputs[i].repair];
        const uint32_t slot = place.branch * code->k + place.step;

        bits_set(wanted, slot);
        output_at[slot] = i;
    }
    for (uint32_t i = 0, slot = 0; ready && i < count; i++, slot++) {
        slot = bits_next(wanted, slot, slots);

        const struct tc_output output = outputs[output_at[slot]];
        const struct tc_place place = code->places[output.repair];
        const uint64_t mix =
            tc_is_mixed(code, output.repair) ? tc_turbo4_mix(code, output.repair) : 0;

        taps[i] = (struct tc_tap){output.to, output.plus, (uint32_t)mix, place.step, place.branch};
    }
    free(output_at);
    free(wanted);
    return ready;
}

int tc_encode_strips(tc_strip_fn *kernel, const struct tc_code *code, const uint8_t *const *source,
                     size_t bytes, const struct tc_output *outputs, uint32_t count)
{
    uint8_t *zeros = calloc(1, bytes);
    const uint8_t **rows = malloc(code->k * sizeof *rows);
    struct tc_tap *taps = malloc(count * sizeof *taps);
    const bool ready = zeros && rows && taps && sort_taps(taps, code, outputs, count);

    if (ready) {
        for (uint32_t i = 0; i < code->k; i++)
            rows[i] = source[i] ? source[i] : zeros;
        kernel(&(struct tc_strip_job){code, rows, bytes, taps, count});
    }
    free(taps);
    free(rows);
    free(zeros);
    return ready ? TC_OK : TC_ENOMEM;
}
