#include "lib/store.h"

#include "lib/batch.h"
#include "lib/bits.h"
#include "lib/encode.h"
#include "lib/turbo4.h"

#include <stdlib.h>
#include <string.h>

#define CHUNK_BYTES ((size_t)96 << 10)

struct chunk {
    struct chunk *next;
    uint8_t symbols[];
};

struct tc_store {
    const struct tc_code *code;
    uint8_t *source;
    size_t symbol_bytes;
    size_t held_bytes;

    uint8_t **repairs; /* [repair]; allocated with the first */
    struct chunk *chunks;
    size_t vacant; /* symbols in the newest chunk */
    uint32_t lowest;
    uint32_t highest;

    /* The head start: the share of `base` in the repair symbols from `first` on. */
    uint8_t *shares;
    size_t stride;
    uint32_t first;
    uint32_t count;
    uint64_t base[];
};

struct tc_store *tc_store_new(const struct tc_code *code, uint8_t *source, size_t symbol_bytes)
{
    struct tc_store *store = calloc(1, sizeof *store + bits_bytes(code->k));

    if (store) {
        store->code = code;
        store->source = source;
        store->symbol_bytes = symbol_bytes;
    }
    return store;
}

void tc_store_clear(struct tc_store *store)
{
    while (store->chunks) {
        struct chunk *next = store->chunks->next;

        free(store->chunks);
        store->chunks = next;
    }
    free(store->repairs);
    free(store->shares);
    *store = (struct tc_store){
        .code = store->code, .source = store->source, .symbol_bytes = store->symbol_bytes};
}

void tc_store_free(struct tc_store *store)
{
    if (store)
        tc_store_clear(store);
    free(store);
}

size_t tc_store_memory(const struct tc_store *store)
{
    return sizeof *store + bits_bytes(store->code->k) + store->held_bytes;
}

static bool add_chunk(struct tc_store *store)
{
    const size_t fit = CHUNK_BYTES / store->symbol_bytes;
    const size_t symbols = 1 + (fit < store->code->k / 4 ? fit : store->code->k / 4);
    const size_t bytes = sizeof(struct chunk) + symbols * store->symbol_bytes;
    struct chunk *chunk = malloc(bytes);

    if (!chunk)
        return false;
    chunk->next = store->chunks;
    store->chunks = chunk;
    store->vacant = symbols;
    store->held_bytes += bytes;
    return true;
}

static uint8_t *room_for(struct tc_store *store, uint32_t repair)
{
    if (!store->repairs) {
        store->repairs = calloc(store->code->repair_limit, sizeof *store->repairs);
        if (!store->repairs)
            return NULL;
        store->held_bytes += store->code->repair_limit * sizeof *store->repairs;
        store->lowest = repair;
    }
    if (!store->repairs[repair]) {
        if (store->vacant == 0 && !add_chunk(store))
            return NULL;
        store->repairs[repair] = store->chunks->symbols + --store->vacant * store->symbol_bytes;
    }
    store->lowest = repair < store->lowest ? repair : store->lowest;
    store->highest = repair > store->highest ? repair : store->highest;
    return store->repairs[repair];
}

/* Symbols mostly come in order, so the kernel is told to prefetch a place a little further on.
 * memcpy() would wait for each line of this one. */
static void place_source(const struct tc_store *store, uint32_t index, const uint8_t *symbol)
{
    const struct tc_sum copy = {store->source + index * store->symbol_bytes, 1};
    const uint8_t *rows[1 + KERNEL_AHEAD] = {symbol};

    rows[KERNEL_AHEAD] = copy.to + (index + 2 < store->code->k ? 2 * store->symbol_bytes : 0);
    if (copy.to != symbol)
        tc_kernel()(&copy, 1, rows, store->symbol_bytes);
}

bool tc_store_put(struct tc_store *store, uint32_t index, const uint8_t *symbol)
{
    if (index < store->code->k) {
        place_source(store, index, symbol);
        return true;
    }

    uint8_t *room = room_for(store, index - store->code->k);
    if (room)
        memcpy(room, symbol, store->symbol_bytes);
    return room != NULL;
}

static bool encode_shares(struct tc_store *store)
{
    const struct tc_code *code = store->code;
    const uint8_t **source = malloc(code->k * sizeof *source);
    struct tc_output *outputs = malloc(store->count * sizeof *outputs);
    bool done = false;

    if (source && outputs) {
        uint32_t count = 0;

        for (uint32_t i = 0; i < code->k; i++)
            source[i] = bits_test(store->base, i) ? store->source + i * store->symbol_bytes : NULL;
        for (uint32_t i = 0; i < store->count; i++) {
            const uint32_t repair = store->first + i;

            if (!tc_is_mixed(code, repair))
                outputs[count++] =
                    (struct tc_output){repair, store->shares + i * store->stride, NULL};
        }
        done = tc_encode_rows(code, source, store->symbol_bytes, outputs, count) == TC_OK;
    }
    free(outputs);
    free(source);
    return done;
}

void tc_store_anticipate(struct tc_store *store, const uint64_t *received, uint32_t missing)
{
    const struct tc_code *code = store->code;

    if (store->shares || !store->repairs || code->branches == 0)
        return;

    /* Propagation takes about 1.5 repair symbols for each missing one, and some are lost. */
    const uint32_t span = store->highest - store->lowest + 1;
    const uint32_t wanted = span + span * 3 / 4 + 32;
    const uint32_t left = code->repair_limit - store->lowest;

    if (span > 2 * missing + 32 || wanted > code->k)
        return;
    store->first = store->lowest;
    store->count = wanted < left ? wanted : left;
    store->shares = tc_rows_new(store->count, store->symbol_bytes, &store->stride);
    memcpy(store->base, received, bits_bytes(code->k));
    if (store->shares && encode_shares(store)) {
        store->held_bytes += store->count * store->stride;
    } else {
        free(store->shares);
        store->shares = NULL;
    }
}

const uint64_t *tc_store_base(const struct tc_store *store, const uint64_t *received)
{
    return store->shares ? store->base : received;
}

static const uint8_t *stored_repair(void *user, uint32_t repair, uint8_t *buffer)
{
    const struct tc_store *store = user;

    (void)buffer;
    return store->repairs[repair];
}

/* Never asked for a mixed symbol, since propagation takes none. */
static const uint8_t *base_share(void *user, uint32_t repair)
{
    const struct tc_store *store = user;

    if (!store->shares || repair < store->first || repair - store->first >= store->count)
        return NULL;
    return store->shares + (repair - store->first) * store->stride;
}

int tc_store_solve(struct tc_store *store, const struct tc_plan *plan)
{
    const struct tc_payloads payloads = {store->source, store->symbol_bytes, store, stored_repair,
                                         base_share};

    return tc_solve(plan, &payloads);
}
