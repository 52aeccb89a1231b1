#include "daemon/send/window.h"

#include "daemon/base/human.h"
#include "daemon/base/log.h"
#include "daemon/base/state.h"
#include "proto/interleave.h"
#include "proto/rng.h"

#include <errno.h>
#include <stdlib.h>

#define FEW_LABELS 12
#define FEW_STREAM_LABELS 2
#define SYMBOLS_PER_LABEL 2048

void item_release(struct item *item)
{
    if (--item->holds == 0)
        item->on_release(item);
}

struct plan window_plan(const struct window_order *order, struct share *shares)
{
    for (uint32_t i = 0; i < order->count; i++) {
        const struct block *block = &order->slots[i].block;
        shares[i] = (struct share){.k = block->k, .symbol_bytes = block->symbol_bytes};
    }
    const struct plan plan = plan_window(&order->protection, order->pass, shares, order->count);
    for (uint32_t i = 0; i < order->count; i++)
        shares[i].trail +=
            (uint32_t)sub_or_zero(order->slots[i].min_symbols, share_symbols(&shares[i]));
    return plan;
}

uint32_t window_label_count(uint64_t symbols, bool stream)
{
    return (uint32_t)(min_u64(symbols / 2 + 1, stream ? FEW_STREAM_LABELS : FEW_LABELS) +
                      symbols / SYMBOLS_PER_LABEL);
}

static bool ends_item(const struct window_order *order, uint32_t i)
{
    return i + 1 == order->count || order->slots[i + 1].item != order->slots[i].item;
}

/* Strand i is block i, and the labels follow. Returns the bytes that they all take. */
static uint64_t lay_out(struct window *window, const struct window_order *order,
                        const struct share *shares)
{
    uint64_t at = 0;
    uint64_t item_symbols = 0;

    window->count = order->count;
    for (uint32_t i = 0; i < order->count; i++) {
        const struct slot *slot = &order->slots[i];
        const uint32_t length = share_symbols(&shares[i]);
        window->strands[i] =
            (struct strand){.item = slot->item, .share = shares[i], .at = at, .length = length};
        at += (uint64_t)length * slot->block.symbol_bytes;
        item_symbols += length;
        if (!ends_item(order, i))
            continue;

        window->strands[window->count++] =
            (struct strand){.item = slot->item,
                            .share = {.k = 1, .symbol_bytes = slot->block.symbol_bytes},
                            .at = at,
                            .length = window_label_count(item_symbols, slot->object.stream)};
        at += slot->block.symbol_bytes;
        item_symbols = 0;
    }
    for (uint32_t i = 0; i < window->count; i++)
        window->strands[i].item->holds++;
    return at;
}

/* Writes to the extent, on disk, what was made in the scratch space. In memory it is there already.
 */
static int put(struct window *window, uint64_t at, const uint8_t *data, size_t bytes)
{
    if (window->extent.memory)
        return 0;
    return stash_write(window->station->stash, &window->extent, at, data, bytes);
}

static int encode(struct window *window, const struct strand *strand, const struct tc_code *code,
                  const uint8_t *source)
{
    const struct share *share = &strand->share;
    uint8_t *memory = window->extent.memory;
    const uint32_t most =
        memory ? UINT32_MAX : (uint32_t)(STATION_REPAIR_BYTES / share->symbol_bytes);

    for (uint32_t place = share->k, count = 0; place < strand->length; place += count) {
        const uint32_t first = share_index(share, place) - share->k;
        const uint64_t at = strand->at + (uint64_t)place * share->symbol_bytes;
        uint8_t *repair = memory ? memory + at : window->station->scratch + BLOCK_MAX_BYTES;

        count = min_u32(min_u32(strand->length - place, share->repair_limit - first), most);
        if (tc_encode(code, source, share->symbol_bytes, first, count, repair) != TC_OK)
            return -ENOMEM;
        const int error = put(window, at, repair, (size_t)count * share->symbol_bytes);
        if (error != 0)
            return error;
    }
    return 0;
}

static uint8_t *open_place(struct window *window, const struct strand *strand)
{
    if (window->extent.memory)
        return window->extent.memory + strand->at;
    pthread_mutex_lock(&window->station->scratch_lock);
    return window->station->scratch;
}

static void close_place(struct window *window)
{
    if (!window->extent.memory)
        pthread_mutex_unlock(&window->station->scratch_lock);
}

static int fill_block(struct window *window, struct codes *codes, const struct window_order *order,
                      uint32_t i)
{
    struct slot *slot = &order->slots[i];
    struct strand *strand = &window->strands[i];
    const struct tc_code *code = codes_get(codes, slot->object.family, slot->block.k);
    int error = 0;

    if (!code)
        return -ENOMEM;
    uint8_t *data = open_place(window, strand);
    if (!slot->item->broken && order->load(order->user, slot, data)) {
        trailer_seal(&slot->object, &slot->block, &slot->trailer, window->station->key, data);
        error = put(window, strand->at, data, block_bytes(&slot->block));
        if (error == 0)
            error = encode(window, strand, code, data);
    } else {
        slot->item->broken = true;
    }
    close_place(window);
    codes_put(codes, code);

    strand->header = (struct wire_header){.object = slot->object, .block = slot->block};
    strand->payload_bytes = slot->trailer.payload_bytes;
    return error;
}

static int fill_label(struct window *window, struct strand *label, const struct strand *block)
{
    uint8_t *data = open_place(window, label);

    label->header = block->header;
    label->header.symbol = WIRE_LABEL;
    label_pack(&label->item->label, data, label->share.symbol_bytes);
    const int error = put(window, label->at, data, label->share.symbol_bytes);
    close_place(window);
    return error;
}

static int fill(struct window *window, struct codes *codes, const struct window_order *order)
{
    struct strand *label = &window->strands[order->count];
    int error = 0;

    for (uint32_t i = 0; error == 0 && i < order->count; i++) {
        error = window->station->stopping ? -ECANCELED : fill_block(window, codes, order, i);
        if (error == 0 && ends_item(order, i))
            error = fill_label(window, label++, &window->strands[i]);
    }
    return error;
}

/* A window that has lost an item is too short for the repair that was planned, so it is echoed. */
static int schedule(struct window *window, const struct window_order *order, struct plan plan)
{
    uint32_t *lengths = calloc(window->count, sizeof *lengths);

    if (!lengths)
        return -ENOMEM;
    plan.wire_bytes = 0;
    for (uint32_t i = 0; i < window->count; i++) {
        const struct strand *strand = &window->strands[i];
        const bool broken = strand->item->broken;
        lengths[i] = broken ? 0 : strand->length;
        plan.echo |= broken && order->protection.outage_ms > 0;
        plan.wire_bytes +=
            (uint64_t)lengths[i] * (strand->share.symbol_bytes + order->protection.overhead_bytes);
    }
    window->copies = plan.echo && plan.wire_bytes > 0 ? 2 : 1;
    window->pause_ns = plan.echo ? plan_echo_pause_ns(&order->protection, &plan) : 0;

    const struct slot *first = &order->slots[0];
    window->order = interleave_new(lengths, window->count,
                                   rng_mix(first->object.id + first->block.number) + order->pass);
    free(lengths);
    return window->order ? 0 : -ENOMEM;
}

static void report_failure(const struct station *station, uint64_t bytes, int error)
{
    if (error == -EFBIG)
        log_error("a window of %s fits in neither --max-memory nor --max-spool; raise one",
                  human_bytes(bytes).text);
    else if (error != -ECANCELED)
        log_error("cannot keep a window of %s in memory, nor in %s: %s; --state-dir chooses "
                  "another folder, and --window a smaller size",
                  human_bytes(bytes).text, state_scratch_path(station->options->state_dir),
                  strerror(-error));
}

struct window *window_build(struct station *station, struct codes *codes,
                            const struct window_order *order)
{
    struct share *shares = calloc(order->count, sizeof *shares);
    struct window *window =
        calloc(1, sizeof *window + 2 * (size_t)order->count * sizeof(struct strand));

    if (!shares || !window) {
        log_error("out of memory");
        free(shares);
        free(window);
        return NULL;
    }
    const struct plan plan = window_plan(order, shares);
    const uint64_t bytes = lay_out(window, order, shares);
    free(shares);
    window->station = station;
    window->copies = 1;

    int error = stash_take(station->stash, bytes, &window->extent);
    if (error == 0)
        error = fill(window, codes, order);
    if (error == 0)
        error = schedule(window, order, plan);
    if (error == 0)
        return window;
    report_failure(station, bytes, error);
    window_free(window);
    return NULL;
}

void window_free(struct window *window)
{
    stash_give_back(window->station->stash, &window->extent);
    for (uint32_t i = 0; i < window->count; i++) {
        if (window->copies_out < window->copies)
            window->strands[i].item->broken = true;
        item_release(window->strands[i].item);
    }
    interleave_free(window->order);
    free(window);
}
