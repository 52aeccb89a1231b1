#include "proto/rng.h"
#include "proto/rx_state.h"

#include <stdlib.h>

/* Under malloc's threshold for mapping memory afresh. */
#define BATCH_MAX_BYTES (96 * KIB)
#define FIRST_BATCH_SYMBOLS 4

static struct rx_block **bucket_of(struct rx *rx, const struct rx_object *object, uint32_t number)
{
    const uint64_t hash = rng_mix(rng_mix(object->id.id ^ rx->settings.seed) + number);
    return &rx->blocks[(hash + object->began_tick) % RX_BLOCK_BUCKETS];
}

static struct rx_block *find(struct rx *rx, const struct rx_object *object, uint32_t number)
{
    struct rx_block *block = *bucket_of(rx, object, number);

    while (block && (block->object != object || block->shape.number != number))
        block = block->chain;
    return block;
}

static struct rx_block *create(struct rx *rx, struct rx_object *object, const struct block *shape)
{
    struct rx_block **bucket = bucket_of(rx, object, shape->number);
    struct rx_block *block = calloc(1, sizeof *block);

    if (!block)
        return NULL;
    block->object = object;
    block->shape = *shape;
    block->have_bits = shape->k + tc_repair_limit(object->id.family, shape->k);
    block->chain = *bucket;
    *bucket = block;
    list_append(&object->blocks, &block->in_object);
    rx->block_count++;
    rx_room_count_block(rx, block);
    return block;
}

static void free_batch(struct rx_block *block)
{
    list_remove(&block->in_dirty);
    free(block->batch);
    block->batch = NULL;
    block->batch_capacity = 0;
}

void rx_block_cool(struct rx *rx, struct rx_block *block)
{
    rx_decode_release(rx, block);
    free_batch(block);
    list_remove(&block->in_warm);
    free(block->have);
    block->have = NULL;
    rx_room_count_block(rx, block);
}

bool rx_block_warm(struct rx *rx, struct rx_block *block)
{
    const struct rx_store *store = &rx->settings.store;

    if (!block->have) {
        block->have = calloc((size_t)div_up(block->have_bits, 8), 1);
        if (!block->have)
            return false;
        block->sources = block->repairs = 0;
        if (block->journal_end > 0) {
            /* What cannot be read is as good as lost, and will be collected again. */
            (void)store->scan(store->user, block->object->stored, &block->shape,
                              block->journal_from, block->have, block->have_bits,
                              &block->journal_end);
            for (uint32_t i = 0; i < block->have_bits; i++)
                *(i < block->shape.k ? &block->sources : &block->repairs) +=
                    bit_get(block->have, i);
        }
        rx_room_count_block(rx, block);
    }
    list_append(&rx->warm, &block->in_warm);
    return true;
}

void rx_block_discard(struct rx *rx, struct rx_block *block)
{
    const struct rx_store *store = &rx->settings.store;

    if (block->object->stored)
        store->discard(store->user, block->object->stored, &block->shape);
    block->journal_from = block->journal_epoch = block->journal_end = 0;
    block->sources = block->repairs = 0;
    rx_block_cool(rx, block);
}

void rx_block_free(struct rx *rx, struct rx_block *block)
{
    struct rx_block **link = bucket_of(rx, block->object, block->shape.number);

    while (*link != block)
        link = &(*link)->chain;
    *link = block->chain;
    block->sources = block->repairs = 0;
    rx_block_cool(rx, block);
    list_remove(&block->in_object);
    list_remove(&block->in_work);
    rx_room_charge(rx, block->object, block->spool_bytes, 0);
    rx->counts.memory_bytes -= block->memory_bytes;
    rx->block_count--;
    free(block);
}

void rx_block_free_all(struct rx *rx, struct rx_object *object)
{
    for (struct list *node = list_first(&object->blocks); node;) {
        struct rx_block *block = LIST_ITEM(node, struct rx_block, in_object);
        node = list_after(&object->blocks, node);
        rx_block_free(rx, block);
    }
}

/* The store did not take the batch, so its symbols count as never received. */
static void disown_batch(struct rx *rx, struct rx_block *block)
{
    for (uint32_t i = 0; i < block->batch->count; i++) {
        const uint32_t index = block->batch->indices[i];
        bit_clear(block->have, index);
        --*(index < block->shape.k ? &block->sources : &block->repairs);
    }
    rx_decode_release(rx, block);
}

bool rx_block_flush(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    const struct rx_store *store = &rx->settings.store;

    if (!block->batch)
        return true;
    int error = rx_object_store(rx, block->object);
    if (error == 0)
        error = store->append(store->user, block->object->stored, &block->shape, block->batch,
                              &block->journal_end);
    if (error != 0)
        disown_batch(rx, block);
    free_batch(block);
    rx_room_count_block(rx, block);
    if (error != 0)
        rx_room_store_failed(rx, block->object, error, now_ns);
    return error == 0;
}

/* Makes sure of a free place in the batch. It starts small, so that strays cost little. */
static bool extend_batch(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    const size_t symbol_bytes = block->shape.symbol_bytes;
    const uint32_t most = min_u32(RX_BATCH_SYMBOLS, (uint32_t)(BATCH_MAX_BYTES / symbol_bytes));

    if (block->batch && block->batch->count == most)
        rx_block_flush(rx, block, now_ns);
    if (block->batch && block->batch->count < block->batch_capacity)
        return true;

    const uint32_t capacity = rx_block_symbols(block) ? most : min_u32(most, FIRST_BATCH_SYMBOLS);
    struct rx_batch *batch = realloc(block->batch, sizeof *batch + capacity * symbol_bytes);
    if (!batch)
        return false;
    if (!block->batch) {
        batch->count = 0;
        block->dirty_ns = now_ns;
        list_append(&rx->dirty, &block->in_dirty);
    }
    block->batch = batch;
    block->batch_capacity = capacity;
    return true;
}

/* A new epoch starts with another sender or, for a suspect block, with the next pass. */
static void follow_epoch(struct rx *rx, struct rx_block *block, uint32_t index, uint32_t epoch,
                         uint64_t now_ns)
{
    const bool next_pass = block->suspect && index < block->shape.k && block->repairs > 0;

    if (epoch == block->epoch && !next_pass)
        return;
    rx_block_flush(rx, block, now_ns);
    block->journal_epoch = block->journal_end;
    block->epoch = epoch;
    block->suspect = false;
}

static bool is_wanted(const struct rx_block *block, uint32_t index)
{
    /* Only a forger or a classic code's floor gets this far. Source symbols always help. */
    const bool repair_is_futile = rx_block_symbols(block) > 2 * block->shape.k + 64;

    return !block->decodable && !bit_get(block->have, index) &&
           (index < block->shape.k || !repair_is_futile);
}

static struct rx_block *open_block(struct rx *rx, struct rx_object *object,
                                   const struct block *shape, uint32_t epoch, uint64_t now_ns)
{
    struct rx_block *block = find(rx, object, shape->number);

    /* What is left of a failed block may be forged too, and would turn true symbols away. */
    if (block && block->suspect && epoch != block->epoch)
        rx_block_discard(rx, block);

    /* Two shapes for one block of a stream: one is forged, and must not shut out the other. */
    if (block && (block->shape.k != shape->k || block->shape.symbol_bytes != shape->symbol_bytes)) {
        rx_block_discard(rx, block);
        rx_block_free(rx, block);
        block = NULL;
    }
    if (!rx_room_for_symbol(rx, object, shape, !block, now_ns)) {
        rx->counts.over_limit++;
        return NULL;
    }
    if (!block)
        block = create(rx, object, shape);
    return block && rx_block_warm(rx, block) ? block : NULL;
}

void rx_block_collect(struct rx *rx, struct rx_object *object, const struct wire_datagram *datagram,
                      uint32_t epoch, uint64_t now_ns)
{
    const uint32_t index = datagram->header.symbol;
    struct rx_block *block = open_block(rx, object, &datagram->header.block, epoch, now_ns);

    if (!block)
        return;
    if (!is_wanted(block, index)) {
        rx->counts.symbols_spare++;
        margin_add(&rx->margin, &datagram->header, now_ns);
        return;
    }
    if (index >= block->shape.k && !rx_room_for_repair(rx, object)) {
        rx->counts.over_limit++;
        return;
    }
    follow_epoch(rx, block, index, epoch, now_ns);
    if (!extend_batch(rx, block, now_ns))
        return;

    struct rx_batch *batch = block->batch;
    const size_t symbol_bytes = block->shape.symbol_bytes;
    memcpy(batch->symbols + batch->count * symbol_bytes, datagram->symbol, symbol_bytes);
    batch->indices[batch->count++] = (uint16_t)index;
    bit_set(block->have, index);
    ++*(index < block->shape.k ? &block->sources : &block->repairs);
    rx->counts.symbols_used++;

    rx_decode_symbol(rx, block, index, now_ns);
    rx_room_count_block(rx, block);

    /* A block that waits turns symbols away, and a second chance would need them. */
    if (block->decodable && block->journal_epoch > block->journal_from) {
        list_remove(&block->in_work);
        rx_decode_block(rx, block, now_ns);
    }
}

bool rx_restore_open(struct rx *rx, const struct object *object, const struct block *block,
                     uint64_t journal_bytes)
{
    struct rx_object *found = rx_object_find(rx, object);

    if (!found || ranges_has(&found->done, block->number) || find(rx, found, block->number))
        return false;
    struct rx_block *restored = create(rx, found, block);
    if (!restored)
        return false;
    restored->journal_end = journal_bytes;
    rx_room_count_block(rx, restored);
    list_append(&rx->due, &restored->in_work);
    return true;
}
