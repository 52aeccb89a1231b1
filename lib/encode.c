#include "lib/encode.h"

#include "lib/batch.h"
#include "lib/bits.h"
#include "lib/strips.h"
#include "lib/turbo4.h"

#include <stdlib.h>
#include <string.h>

/* The XOR of a branch's inputs at one phase, before `step`. */
struct phase {
    uint32_t step;
    uint8_t *room;
    const uint8_t *total; /* `room`, or NULL while that is zero */
};

struct encoder {
    const struct tc_code *code;
    const uint8_t *const *source;
    const struct tc_output *outputs;
    uint32_t count;
    const uint16_t *source_at; /* of the branch being walked */
    uint8_t *scratch;          /* the rows of the phases, then those of the guard register */
    size_t stride;
    const uint8_t *guard[GUARD_MEMORY]; /* w[K - 1 - i] */
    struct phase phases[RSC_MAX_PERIOD];
    struct tc_batch *batch;
};

static inline void add_selected(struct tc_draft *sum, const uint8_t *const *rows, uint64_t mask)
{
    for (; mask; mask &= mask - 1)
        tc_draft_add(sum, rows[bits_lowest(mask)]);
}

static void run_guard(struct encoder *encoder)
{
    const uint32_t k = encoder->code->k;
    uint8_t *ring = encoder->scratch + encoder->code->rsc.period * encoder->stride;
    uint32_t now = 0;
    uint32_t tap = GUARD_MEMORY - GUARD_TAP;

    memset(ring, 0, GUARD_MEMORY * encoder->stride);
    for (uint32_t step = 0; step < k; step++) {
        uint8_t *row = ring + now * encoder->stride;

        struct tc_draft sum = tc_draft_open(encoder->batch, row);
        tc_draft_add(&sum, row);
        tc_draft_add(&sum, ring + tap * encoder->stride);
        tc_draft_add(&sum, encoder->source[step]);
        tc_draft_close(&sum);
        now = now + 1 < GUARD_MEMORY ? now + 1 : 0;
        tap = tap + 1 < GUARD_MEMORY ? tap + 1 : 0;
    }
    for (uint32_t i = 0; i < GUARD_MEMORY; i++)
        encoder->guard[i] = ring + (k - 1 - i) % GUARD_MEMORY * encoder->stride;
}

/* Brings a phase up to step `end`. */
static void advance(struct encoder *encoder, struct phase *phase, uint32_t end)
{
    const uint8_t *const *source = encoder->source;
    const uint16_t *source_at = encoder->source_at;
    const uint32_t period = encoder->code->rsc.period;
    struct tc_draft sum = tc_draft_open(encoder->batch, phase->room);
    uint32_t step = phase->step;

    tc_draft_add(&sum, phase->total);
    for (; step < end; step += period)
        tc_draft_add(&sum, source[source_at[step]]);
    phase->step = step;
    if (sum.count > (phase->total ? 1 : 0)) {
        tc_draft_close(&sum);
        phase->total = phase->room;
    }
}

static void emit(struct encoder *encoder, const struct tc_output *output)
{
    const struct tc_code *code = encoder->code;
    const struct tc_place place = code->places[output->repair];
    const uint32_t phases = code->rsc.phases[tc_code_form(code, place)];
    const uint32_t step = place.step < code->k ? place.step : code->k;

    for (uint32_t left = phases; left; left &= left - 1)
        advance(encoder, &encoder->phases[bits_lowest(left)], step);

    struct tc_draft sum = tc_draft_open(encoder->batch, output->to);
    tc_draft_add(&sum, output->plus);
    if (step < code->k)
        tc_draft_add(&sum, encoder->source[encoder->source_at[step]]);
    for (uint32_t left = phases; left; left &= left - 1)
        tc_draft_add(&sum, encoder->phases[bits_lowest(left)].total);
    if (tc_is_mixed(code, output->repair))
        add_selected(&sum, encoder->guard, tc_turbo4_mix(code, output->repair));
    tc_draft_close(&sum);
}

static void run_branches(struct encoder *encoder, const uint32_t *order)
{
    const struct tc_code *code = encoder->code;

    for (uint32_t i = 0; i < encoder->count; i++) {
        const struct tc_output *output = &encoder->outputs[order[i]];
        const uint16_t *source_at =
            code->source_at + (size_t)code->places[output->repair].branch * code->k;

        if (source_at != encoder->source_at) {
            encoder->source_at = source_at;
            for (uint32_t phase = 0; phase < code->rsc.period; phase++)
                encoder->phases[phase] =
                    (struct phase){phase, encoder->scratch + phase * encoder->stride, NULL};
        }
        emit(encoder, output);
    }
}

static int run_trellises(struct encoder *encoder)
{
    const struct tc_code *code = encoder->code;
    uint32_t *order = tc_output_order(code, encoder->outputs, encoder->count);
    bool mixed = false;
    int result = TC_ENOMEM;

    for (uint32_t i = 0; i < encoder->count && !mixed; i++)
        mixed = tc_is_mixed(code, encoder->outputs[i].repair);
    encoder->scratch = tc_rows_new(code->rsc.period + (mixed ? GUARD_MEMORY : 0),
                                   encoder->batch->bytes, &encoder->stride);
    if (order && encoder->scratch) {
        if (mixed)
            run_guard(encoder);
        run_branches(encoder, order);
        tc_batch_flush(encoder->batch);
        result = TC_OK;
    }
    free(order);
    free(encoder->scratch);
    return result;
}

static void run_dense(struct encoder *encoder)
{
    for (uint32_t i = 0; i < encoder->count; i++) {
        const struct tc_output *output = &encoder->outputs[i];

        struct tc_draft sum = tc_draft_open(encoder->batch, output->to);
        tc_draft_add(&sum, output->plus);
        add_selected(&sum, encoder->source, tc_turbo4_mix(encoder->code, output->repair));
        tc_draft_close(&sum);
    }
    tc_batch_flush(encoder->batch);
}

int tc_encode_rows(const struct tc_code *code, const uint8_t *const *source, size_t bytes,
                   const struct tc_output *outputs, uint32_t count)
{
    struct tc_batch batch;
    struct encoder encoder = {
        .code = code, .source = source, .outputs = outputs, .count = count, .batch = &batch};
    tc_strip_fn *strips = tc_strip_kernel();

    if (count == 0)
        return TC_OK;
    if (strips && tc_strips_pay(code, source, bytes))
        return tc_encode_strips(strips, code, source, bytes, outputs, count);
    tc_batch_init(&batch, bytes);
    if (code->branches > 0)
        return run_trellises(&encoder);
    run_dense(&encoder);
    return TC_OK;
}

int tc_encode(const struct tc_code *code, const void *source, size_t symbol_bytes, uint32_t first,
              uint32_t count, void *repair)
{
    if (!code || !source || !tc_symbol_bytes_valid(code, symbol_bytes) ||
        first > code->repair_limit || count > code->repair_limit - first || (count && !repair))
        return TC_EINVAL;
    if (count == 0)
        return TC_OK;

    const uint8_t **rows = malloc(code->k * sizeof *rows);
    struct tc_output *outputs = malloc(count * sizeof *outputs);
    int result = TC_ENOMEM;

    if (rows && outputs) {
        for (uint32_t i = 0; i < code->k; i++)
            rows[i] = (const uint8_t *)source + i * symbol_bytes;
        for (uint32_t i = 0; i < count; i++)
            outputs[i] = (struct tc_output){first + i, (uint8_t *)repair + i * symbol_bytes, NULL};
        result = tc_encode_rows(code, rows, symbol_bytes, outputs, count);
    }
    free(outputs);
    free(rows);
    return result;
}
