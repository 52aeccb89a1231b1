#include "proto/rx_state.h"

#include <stdlib.h>

/* Symbols wait this long in memory for others to be written with; a kill loses no more. */
#define FLUSH_NS (100 * MS_NS)
#define BUSY_FLUSH_NS SECOND_NS

/* Under constant load, queued work still gets a step this often, and more seldom after a long
 * block: the time comes out of reception, where a datagram that waits too long is lost. */
#define BUSY_WORK_NS (100 * MS_NS)
#define BUSY_WORK_NS_PER_SYMBOL (MS_NS / 10)

/* How long a stream's late datagrams are awaited once the sender has moved on. */
#define GAP_NS (2 * SECOND_NS)

struct rx *rx_new(const struct rx_settings *settings)
{
    struct rx *rx = calloc(1, sizeof *rx);

    if (!rx)
        return NULL;
    rx->settings = *settings;
    list_init(&rx->open);
    list_init(&rx->complete);
    list_init(&rx->gaps);
    list_init(&rx->warm);
    list_init(&rx->dirty);
    list_init(&rx->due);
    list_init(&rx->retry);
    return rx;
}

void rx_free(struct rx *rx)
{
    if (!rx)
        return;
    for (size_t i = 0; i < RX_OBJECT_BUCKETS; i++)
        while (rx->objects[i])
            rx_object_free(rx, rx->objects[i]);
    codes_clear(&rx->codes);
    free(rx);
}

static bool has_gap(const struct rx_object *object)
{
    return ranges_prefix(&object->done) < object->floor;
}

/* The wait for a stream's missing blocks starts again while any of them is still heard. */
static void follow_horizon(struct rx *rx, struct rx_object *object,
                           const struct wire_header *header, uint64_t now_ns)
{
    object->floor = max_u32(object->floor, header->block.number - header->horizon);
    if (!has_gap(object)) {
        list_remove(&object->in_gaps);
    } else if (!list_linked(&object->in_gaps) || header->block.number < object->floor) {
        object->gap_ns = now_ns + GAP_NS;
        list_append(&rx->gaps, &object->in_gaps);
    }
}

static void take(struct rx *rx, const struct wire_datagram *datagram, uint32_t epoch,
                 uint64_t now_ns)
{
    const struct wire_header *header = &datagram->header;
    struct rx_object *object = rx_object_admit(rx, &header->object, now_ns);
    const bool wanted = object && !object->complete;

    if (wanted) {
        rx_object_heard(rx, object, now_ns);
        if (object->id.stream)
            follow_horizon(rx, object, header, now_ns);
    }
    if (header->symbol == WIRE_LABEL) {
        if (object)
            rx_object_label(rx, object, datagram->symbol, header->block.symbol_bytes);
    } else if (wanted && !ranges_has(&object->done, header->block.number)) {
        rx_block_collect(rx, object, datagram, epoch, now_ns);
    } else {
        rx->counts.symbols_spare++;
        margin_add(&rx->margin, header, now_ns);
    }
    rx_room_shed_memory(rx, now_ns);
}

enum wire_verdict rx_feed(struct rx *rx, const uint8_t *data, size_t bytes, uint64_t sender,
                          uint64_t now_ns)
{
    const struct rx_settings *settings = &rx->settings;
    struct wire_datagram datagram;
    const enum wire_verdict verdict =
        wire_open(settings->keys, settings->key_count, data, bytes, rx->scratch, &datagram);

    rx->tick++;
    rx->counts.verdicts[verdict]++;
    rx->counts.datagram_bytes += bytes;
    if (verdict == WIRE_OK) {
        take(rx, &datagram, gauge_add(&rx->gauge, sender, datagram.sequence, now_ns), now_ns);
    } else {
        const struct rx_event event = {
            .kind = RX_REJECTED, .verdict = verdict, .datagram = &datagram};
        settings->on_event(settings->user, &event);
    }
    return verdict;
}

static struct rx_block *first_dirty(const struct rx *rx)
{
    struct list *node = list_first(&rx->dirty);
    return node ? LIST_ITEM(node, struct rx_block, in_dirty) : NULL;
}

static struct rx_block *first_work(const struct list *queue)
{
    struct list *node = list_first(queue);
    return node ? LIST_ITEM(node, struct rx_block, in_work) : NULL;
}

static struct rx_object *first_gap(const struct rx *rx)
{
    struct list *node = list_first(&rx->gaps);
    return node ? LIST_ITEM(node, struct rx_object, in_gaps) : NULL;
}

static struct rx_object *stalest(const struct rx *rx)
{
    struct list *node = list_first(&rx->open);
    return node ? LIST_ITEM(node, struct rx_object, by_age) : NULL;
}

static uint64_t expiry_ns(const struct rx *rx, const struct rx_object *object)
{
    return object->heard_ns + min_u64(rx->settings.expire_ns, NEVER_NS - object->heard_ns);
}

static void decode(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    list_remove(&block->in_work);
    rx_decode_block(rx, block, now_ns);
    rx_room_shed_memory(rx, now_ns);
}

/* A block that is still to be decoded may yet close the gap. */
static bool awaits_decoding(const struct rx_object *object)
{
    const uint32_t wanted = ranges_prefix(&object->done);

    for (struct list *node = list_first(&object->blocks); node;
         node = list_after(&object->blocks, node)) {
        const struct rx_block *block = LIST_ITEM(node, struct rx_block, in_object);
        if (block->shape.number == wanted)
            return list_linked(&block->in_work);
    }
    return false;
}

static void judge_gap(struct rx *rx, struct rx_object *object, uint64_t now_ns)
{
    if (!has_gap(object)) {
        list_remove(&object->in_gaps);
    } else if (awaits_decoding(object)) {
        object->gap_ns = now_ns + GAP_NS;
        list_append(&rx->gaps, &object->in_gaps);
    } else {
        rx_object_drop(rx, object, RX_GAP);
    }
}

bool rx_work(struct rx *rx, bool busy, uint64_t now_ns)
{
    struct rx_block *block = first_dirty(rx);
    if (block && now_ns >= block->dirty_ns + (busy ? BUSY_FLUSH_NS : FLUSH_NS)) {
        rx_block_flush(rx, block, now_ns);
        return true;
    }

    if (busy) {
        if (now_ns < rx->busy_work_ns)
            return false;
        rx->busy_work_ns = now_ns + BUSY_WORK_NS;
    }
    block = first_work(&rx->retry);
    if (!block || now_ns < block->retry_ns)
        block = first_work(&rx->due);
    if (block) {
        if (busy)
            rx->busy_work_ns += block->shape.k * BUSY_WORK_NS_PER_SYMBOL;
        decode(rx, block, now_ns);
        return true;
    }

    /* What is still waiting to be fed may belong to the object that looks silent. */
    if (busy)
        return false;
    struct rx_object *object = first_gap(rx);
    if (object && now_ns >= object->gap_ns) {
        judge_gap(rx, object, now_ns);
        return true;
    }
    object = stalest(rx);
    if (object && now_ns >= expiry_ns(rx, object)) {
        rx_object_drop(rx, object, RX_EXPIRED);
        return true;
    }
    return false;
}

uint64_t rx_wake_ns(const struct rx *rx)
{
    uint64_t wake_ns = first_work(&rx->due) ? 0 : NEVER_NS;

    if (first_dirty(rx))
        wake_ns = min_u64(wake_ns, first_dirty(rx)->dirty_ns + FLUSH_NS);
    if (first_work(&rx->retry))
        wake_ns = min_u64(wake_ns, first_work(&rx->retry)->retry_ns);
    if (first_gap(rx))
        wake_ns = min_u64(wake_ns, first_gap(rx)->gap_ns);
    if (stalest(rx))
        wake_ns = min_u64(wake_ns, expiry_ns(rx, stalest(rx)));
    return wake_ns;
}

void rx_flush(struct rx *rx, uint64_t now_ns)
{
    while (first_dirty(rx))
        rx_block_flush(rx, first_dirty(rx), now_ns);
}

void rx_exhaust(struct rx *rx, uint64_t now_ns)
{
    rx_flush(rx, now_ns);
    for (size_t i = 0; i < RX_BLOCK_BUCKETS; i++)
        for (struct rx_block *block = rx->blocks[i]; block; block = block->chain)
            if (rx_block_symbols(block) >= block->shape.k)
                list_append(&rx->due, &block->in_work);
    while (first_work(&rx->due))
        decode(rx, first_work(&rx->due), now_ns);
}

struct rx_counts rx_count(const struct rx *rx, uint64_t now_ns)
{
    struct rx_counts counts = rx->counts;

    counts.missing = rx->gauge.missing;
    counts.longest_outage_ns = rx->gauge.longest_outage_ns;
    counts.memory_bytes += rx->codes.memory_bytes;
    counts.repair_margin = margin_least(&rx->margin, now_ns);
    return counts;
}
