#include "proto/rx_state.h"

#include <errno.h>

/* Generous guesses at what a file system spends, so that the spool's limit holds on disk. */
#define PAGE_BYTES (4 * KIB)
#define OBJECT_SPOOL_BYTES (3 * PAGE_BYTES)
#define SYMBOL_RECORD_BYTES 32
#define BLOCK_RECORD_BYTES 128
#define SCATTERED_BYTES (2 * PAGE_BYTES)

/* The counts of objects and blocks follow from the memory that we may use. */
#define MEMORY_PER_OBJECT (16 * KIB)
#define MEMORY_PER_BLOCK KIB
#define MAX_OBJECTS 16384

#define VICTIM_CANDIDATES 64
#define LONG_UNHEARD_NS (60 * SECOND_NS)
#define ABANDONED_NS (3600 * SECOND_NS)

void rx_room_charge(struct rx *rx, struct rx_object *object, uint64_t old_bytes, uint64_t new_bytes)
{
    object->spool_bytes += new_bytes - old_bytes;
    rx->counts.spool_bytes += new_bytes - old_bytes;
}

void rx_room_count_object(struct rx *rx, struct rx_object *object)
{
    const size_t memory_bytes = sizeof *object + object->done.capacity * sizeof(struct range);

    if (object->memory_bytes == 0)
        rx_room_charge(rx, object, 0, OBJECT_SPOOL_BYTES);
    rx->counts.memory_bytes += (uint64_t)memory_bytes - object->memory_bytes;
    object->memory_bytes = memory_bytes;
}

/* A payload that does not follow the one before may touch two pages of its own. */
void rx_room_count_done(struct rx *rx, struct rx_object *object, const struct trailer *trailer)
{
    const uint64_t in_file_bytes =
        BLOCK_RECORD_BYTES + (trailer->offset == object->done_end ? 0 : SCATTERED_BYTES);

    rx_room_charge(rx, object, 0,
                   trailer->payload_bytes +
                       (rx->settings.passes_through ? RX_PASSING_BLOCK_BYTES : in_file_bytes));
    rx_room_count_object(rx, object);
    object->done_end = trailer->offset + trailer->payload_bytes;
}

/* A source symbol that is written straight to its place may touch two pages of its own. */
static uint64_t block_spool_bytes(const struct rx *rx, const struct rx_block *block)
{
    const uint64_t symbol_bytes = block->shape.symbol_bytes;
    const bool in_place = !block->object->id.stream && !rx->settings.passes_through;
    const uint64_t placed = in_place ? block->sources : 0;
    const uint64_t journaled = rx_block_symbols(block) - placed;
    const uint64_t journal_bytes = block->journal_from + journaled * symbol_bytes +
                                   (uint64_t)rx_block_symbols(block) * SYMBOL_RECORD_BYTES;
    const uint64_t open_bytes =
        PAGE_BYTES + max_u64(journal_bytes, block->journal_end) +
        min_u64(block_bytes(&block->shape) + PAGE_BYTES, placed * (symbol_bytes + 2 * PAGE_BYTES));

    /* No limit is asked when the block is decoded, so it pays now for what it will be then. */
    if (rx_block_symbols(block) < block->shape.k)
        return open_bytes;
    return max_u64(open_bytes, block_bytes(&block->shape) + BLOCK_RECORD_BYTES + SCATTERED_BYTES);
}

void rx_room_count_block(struct rx *rx, struct rx_block *block)
{
    const size_t symbol_bytes = block->shape.symbol_bytes;
    const uint64_t spool_bytes = block_spool_bytes(rx, block);
    const size_t held_bytes = min_u32(rx_block_symbols(block), block->shape.k) * symbol_bytes;
    const size_t repair_bytes = block->repairs * (symbol_bytes + SYMBOL_RECORD_BYTES);
    size_t memory_bytes = sizeof *block;

    if (block->have)
        memory_bytes += block->have_bits / 8;
    if (block->batch)
        memory_bytes += sizeof *block->batch + block->batch_capacity * symbol_bytes;
    if (block->decoder)
        memory_bytes += tc_decoder_memory(block->decoder);

    rx_room_charge(rx, block->object, block->spool_bytes, spool_bytes);
    rx->counts.memory_bytes += (uint64_t)memory_bytes - block->memory_bytes;
    block->object->symbol_bytes += (uint64_t)held_bytes - block->held_bytes;
    block->object->repair_bytes += (uint64_t)repair_bytes - block->repair_bytes;
    block->spool_bytes = spool_bytes;
    block->memory_bytes = memory_bytes;
    block->held_bytes = held_bytes;
    block->repair_bytes = repair_bytes;
}

static struct rx_object *stalest_but(const struct rx *rx, const struct rx_object *keep)
{
    struct list *node = list_first(&rx->open);

    if (node && keep && node == &keep->by_age)
        node = list_after(&rx->open, node);
    return node ? LIST_ITEM(node, struct rx_object, by_age) : NULL;
}

/* The smallest of the objects that were heard longest ago. One that has been heard since `keep`
 * began is a live rival: it goes only if nothing else can, and only if it is the smaller, or two
 * transfers that do not fit together would undo each other for ever. */
static struct rx_object *choose_victim(const struct rx *rx, const struct rx_object *keep)
{
    struct rx_object *victim = NULL;
    struct list *node = list_first(&rx->open);

    for (int i = 0; node && i < VICTIM_CANDIDATES; i++, node = list_after(&rx->open, node)) {
        struct rx_object *object = LIST_ITEM(node, struct rx_object, by_age);
        if (object == keep)
            continue;
        if (keep && object->heard_tick > keep->began_tick) {
            if (victim && victim->heard_tick <= keep->began_tick)
                break;
            if (object->spool_bytes > keep->spool_bytes)
                continue;
        }
        if (!victim || object->spool_bytes < victim->spool_bytes)
            victim = object;
    }
    return victim;
}

static bool evict(struct rx *rx, struct rx_object *victim)
{
    if (victim)
        rx_object_drop(rx, victim, RX_EVICTED);
    return victim != NULL;
}

/* Space is better won from one forgotten object than from many small ones. */
static bool evict_for_space(struct rx *rx, const struct rx_object *keep, uint64_t now_ns)
{
    struct rx_object *stalest = stalest_but(rx, keep);

    if (stalest && now_ns >= stalest->heard_ns + LONG_UNHEARD_NS)
        return evict(rx, stalest);

    struct rx_object *victim = choose_victim(rx, keep);
    if (victim && keep && victim->heard_tick > keep->began_tick)
        rx_object_yield(rx, victim, keep);
    return evict(rx, victim);
}

bool rx_room_for_object(struct rx *rx, uint64_t now_ns)
{
    const uint64_t most = min_u64(MAX_OBJECTS, rx->settings.max_memory_bytes / MEMORY_PER_OBJECT);

    while (rx->counts.objects_open >= most)
        if (!evict(rx, choose_victim(rx, NULL)))
            return false;
    while (rx->counts.spool_bytes + OBJECT_SPOOL_BYTES > rx->settings.max_spool_bytes)
        if (!evict_for_space(rx, NULL, now_ns))
            return false;
    return true;
}

bool rx_room_for_symbol(struct rx *rx, struct rx_object *object, const struct block *shape,
                        bool new_block, uint64_t now_ns)
{
    const uint64_t most_blocks = rx->settings.max_memory_bytes / MEMORY_PER_BLOCK;
    const uint64_t bytes = shape->symbol_bytes + SYMBOL_RECORD_BYTES + 3 * PAGE_BYTES;

    while (rx->counts.spool_bytes + bytes > rx->settings.max_spool_bytes ||
           (new_block && rx->block_count >= most_blocks)) {
        if (evict_for_space(rx, object, now_ns))
            continue;
        if (!object->told_no_room)
            rx_object_emit(rx, object, (struct rx_event){.kind = RX_NO_ROOM});
        object->told_no_room = true;
        return false;
    }
    return true;
}

/* Repair must leave room for the whole source, or a file that only just fits could fill the spool
 * with symbols that do not decode, and stay so for ever. */
bool rx_room_for_repair(const struct rx *rx, const struct rx_object *object)
{
    const struct object *id = &object->id;

    if (id->stream || rx->settings.passes_through)
        return true;
    const uint64_t source_bytes = id->bytes + id->bytes / id->symbol_bytes * SYMBOL_RECORD_BYTES +
                                  (uint64_t)object->block_count * 3 * PAGE_BYTES;
    const uint64_t margin_bytes = 2 * (OBJECT_SPOOL_BYTES + id->symbol_bytes);
    return source_bytes + object->repair_bytes + margin_bytes <= rx->settings.max_spool_bytes;
}

static uint64_t memory_bytes(const struct rx *rx)
{
    return rx->counts.memory_bytes + rx->codes.memory_bytes;
}

bool rx_room_for_decoder(const struct rx *rx)
{
    return memory_bytes(rx) < rx->settings.max_memory_bytes / 2;
}

/* What the one warm block, with the codes, is allowed beyond the limit. */
static uint64_t warm_bytes(const struct rx *rx)
{
    struct list *warm = list_first(&rx->warm);
    return rx->codes.memory_bytes +
           (warm ? LIST_ITEM(warm, struct rx_block, in_warm)->memory_bytes : 0);
}

static struct rx_object *largest_in_memory(const struct rx *rx)
{
    struct rx_object *largest = NULL;

    for (struct list *node = list_first(&rx->open); node; node = list_after(&rx->open, node)) {
        struct rx_object *object = LIST_ITEM(node, struct rx_object, by_age);
        if (!largest || object->memory_bytes > largest->memory_bytes)
            largest = object;
    }
    return largest;
}

/* Nothing is lost until the last resort: batches go to the store, and then whole blocks do. */
void rx_room_shed_memory(struct rx *rx, uint64_t now_ns)
{
    while (memory_bytes(rx) > rx->settings.max_memory_bytes) {
        struct list *dirty = list_first(&rx->dirty);
        struct list *warm = list_first(&rx->warm);

        /* The block in use stays warm, or each of its symbols would cost a scan. */
        if (dirty)
            rx_block_flush(rx, LIST_ITEM(dirty, struct rx_block, in_dirty), now_ns);
        else if (warm && list_after(&rx->warm, warm))
            rx_block_cool(rx, LIST_ITEM(warm, struct rx_block, in_warm));
        else if (memory_bytes(rx) - warm_bytes(rx) <= rx->settings.max_memory_bytes ||
                 !evict(rx, largest_in_memory(rx)))
            return;
    }
}

void rx_room_store_failed(struct rx *rx, struct rx_object *object, int error, uint64_t now_ns)
{
    struct rx_object *stalest = stalest_but(rx, object);

    rx_object_emit(rx, object, (struct rx_event){.kind = RX_STORE_ERROR, .error = error});
    if ((error == -ENOSPC || error == -EDQUOT) && stalest &&
        now_ns >= stalest->heard_ns + ABANDONED_NS)
        evict(rx, stalest);
}
