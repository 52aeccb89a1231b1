#include "proto/rng.h"
#include "proto/rx_state.h"
#include "proto/table.h"

#include <stdlib.h>

#define ARRIVING_NS (2 * SECOND_NS)

static uint64_t hash_of(const struct rx *rx, const struct object *id)
{
    const uint64_t shape = (uint64_t)id->k << 48 | (uint64_t)id->symbol_bytes << 32 | id->key_id;
    return rng_mix(rng_mix(rng_mix(id->id ^ rx->settings.seed) + id->bytes) + shape);
}

struct rx_object *rx_object_find(const struct rx *rx, const struct object *id)
{
    struct rx_object *object = rx->objects[hash_of(rx, id) % RX_OBJECT_BUCKETS];

    while (object && !object_equal(&object->id, id))
        object = object->chain;
    return object;
}

const struct key *rx_object_key(const struct rx *rx, const struct rx_object *object)
{
    if (!object->id.keyed)
        return NULL;
    return wire_find_key(rx->settings.keys, rx->settings.key_count, object->id.key_id);
}

bool rx_object_trusted(const struct rx *rx, const struct rx_object *object)
{
    return object->id.keyed ? rx_object_key(rx, object) != NULL : rx->settings.key_count == 0;
}

static struct rx_view view_of(const struct rx_object *object)
{
    return (struct rx_view){
        .object = &object->id,
        .label = &object->label,
        .stored = object->stored,
        .complete = object->complete,
        .block_count = object->block_count,
        .blocks_done = object->blocks_done,
        .blocks_ready = ranges_prefix(&object->done),
        .held_bytes = object->done_bytes + object->symbol_bytes,
        .heard_ns = object->heard_ns,
    };
}

void rx_object_emit(const struct rx *rx, const struct rx_object *object, struct rx_event event)
{
    event.view = view_of(object);
    rx->settings.on_event(rx->settings.user, &event);
}

static struct rx_ignored *ignored_slot(struct rx *rx, const struct object *id)
{
    return &rx->ignored[hash_of(rx, id) % RX_IGNORED];
}

static void ignore(struct rx *rx, const struct object *id, bool over_limit)
{
    *ignored_slot(rx, id) = (struct rx_ignored){.id = *id, .over_limit = over_limit};
}

/* Or it would be back with its next datagram, to take the room that it was made to give up. */
void rx_object_yield(struct rx *rx, const struct rx_object *loser, const struct rx_object *winner)
{
    *ignored_slot(rx, &loser->id) = (struct rx_ignored){loser->id, true, true, winner->id};
}

static bool is_arriving(const struct rx *rx, const struct object *id, uint64_t now_ns)
{
    const struct rx_object *object = rx_object_find(rx, id);
    return object && !object->complete && now_ns < object->heard_ns + ARRIVING_NS;
}

static struct rx_object *create(struct rx *rx, const struct object *id, uint64_t now_ns)
{
    struct rx_object **bucket = &rx->objects[hash_of(rx, id) % RX_OBJECT_BUCKETS];
    struct rx_object *object = calloc(1, sizeof *object);

    if (!object)
        return NULL;
    object->id = *id;
    object->block_count = id->stream ? 0 : object_block_count(id);
    object->began_tick = rx->tick;
    object->chain = *bucket;
    *bucket = object;
    list_init(&object->blocks);
    rx_object_heard(rx, object, now_ns);
    rx->counts.objects_open++;
    rx_room_count_object(rx, object);
    return object;
}

/* An object of several files is one block at most, so a larger one is one file and its table. */
static bool refuse_for_size(struct rx *rx, const struct object *id)
{
    const struct rx_settings *settings = &rx->settings;
    const bool too_large =
        id->bytes > BLOCK_MAX_BYTES && id->bytes - TABLE_MAX_BYTES > settings->max_file_bytes;

    if (!too_large && (settings->passes_through || id->bytes <= settings->max_spool_bytes))
        return false;
    ignore(rx, id, true);
    rx->counts.over_limit++;
    rx_object_emit(rx, &(struct rx_object){.id = *id},
                   (struct rx_event){.kind = too_large ? RX_TOO_LARGE : RX_WOULD_NOT_FIT});
    return true;
}

struct rx_object *rx_object_admit(struct rx *rx, const struct object *id, uint64_t now_ns)
{
    const struct rx_store *store = &rx->settings.store;

    if (rx->has_only && !object_equal(&rx->only, id))
        return NULL;
    struct rx_object *object = rx_object_find(rx, id);
    if (object)
        return object;

    const struct rx_ignored *ignored = ignored_slot(rx, id);
    if (object_equal(&ignored->id, id) &&
        (!ignored->yields || is_arriving(rx, &ignored->winner, now_ns))) {
        rx->counts.over_limit += ignored->over_limit;
        return NULL;
    }
    if (store->delivered(store->user, id)) {
        ignore(rx, id, false);
        return NULL;
    }
    if (refuse_for_size(rx, id))
        return NULL;
    const bool was_full = rx->full;
    rx->full = !rx_room_for_object(rx, now_ns);
    if (rx->full) {
        rx->counts.over_limit++;
        if (!was_full)
            rx_object_emit(rx, &(struct rx_object){.id = *id},
                           (struct rx_event){.kind = RX_NO_ROOM});
        return NULL;
    }
    return create(rx, id, now_ns);
}

void rx_object_heard(struct rx *rx, struct rx_object *object, uint64_t now_ns)
{
    object->heard_ns = now_ns;
    object->heard_tick = rx->tick;
    list_append(&rx->open, &object->by_age);
}

void rx_object_label(struct rx *rx, struct rx_object *object, const uint8_t *data, size_t bytes)
{
    const struct rx_store *store = &rx->settings.store;

    if (object->label.entries == 0 && label_unpack(&object->label, data, bytes) && object->stored &&
        !object->complete)
        store->set_label(store->user, object->stored, &object->label);
}

int rx_object_store(struct rx *rx, struct rx_object *object)
{
    const struct rx_store *store = &rx->settings.store;

    if (object->stored)
        return 0;
    const int error = store->create(store->user, &object->id, &object->stored);
    if (error == 0 && object->label.entries > 0)
        store->set_label(store->user, object->stored, &object->label);
    return error;
}

bool rx_object_mark_done(struct rx *rx, struct rx_object *object, uint32_t number,
                         const struct trailer *trailer)
{
    if (ranges_has(&object->done, number) || !ranges_add(&object->done, number))
        return false;
    if (trailer->flags & TRAILER_LAST)
        object->block_count = number + 1;
    object->blocks_done++;
    object->done_bytes += trailer->payload_bytes;
    rx_room_count_done(rx, object, trailer);
    return true;
}

void rx_object_check_complete(struct rx *rx, struct rx_object *object)
{
    if (object->block_count == 0 || ranges_prefix(&object->done) < object->block_count ||
        !rx_object_trusted(rx, object))
        return;
    rx_block_free_all(rx, object);
    object->complete = true;
    list_remove(&object->in_gaps);
    list_append(&rx->complete, &object->by_age);
    rx_object_emit(rx, object, (struct rx_event){.kind = RX_COMPLETE});
}

void rx_object_free(struct rx *rx, struct rx_object *object)
{
    struct rx_object **link = &rx->objects[hash_of(rx, &object->id) % RX_OBJECT_BUCKETS];

    while (*link != object)
        link = &(*link)->chain;
    *link = object->chain;
    rx_block_free_all(rx, object);
    list_remove(&object->by_age);
    list_remove(&object->in_gaps);
    ranges_clear(&object->done);
    rx->counts.objects_open--;
    rx->counts.spool_bytes -= object->spool_bytes;
    rx->counts.memory_bytes -= object->memory_bytes;
    free(object);
}

static void destroy(struct rx *rx, struct rx_object *object)
{
    if (object->stored)
        rx->settings.store.destroy(rx->settings.store.user, object->stored);
    rx_object_free(rx, object);
}

void rx_object_drop(struct rx *rx, struct rx_object *object, enum rx_event_kind why)
{
    if (why == RX_TOO_LARGE || why == RX_GAP)
        ignore(rx, &object->id, why == RX_TOO_LARGE);
    rx->counts.objects_evicted += why == RX_EVICTED || why == RX_EXPIRED;
    rx_object_emit(rx, object, (struct rx_event){.kind = why});
    destroy(rx, object);
}

static bool supersedes(const struct rx_object *delivered, const struct rx_object *other)
{
    return delivered->label.entries == 1 && other->label.entries == 1 &&
           delivered->id.keyed == other->id.keyed && !other->id.stream &&
           delivered->label.name_hash == other->label.name_hash &&
           delivered->label.version > other->label.version;
}

void rx_settle(struct rx *rx, const struct object *object)
{
    struct rx_object *delivered = rx_object_find(rx, object);

    if (!delivered)
        return;
    list_remove(&delivered->by_age);
    for (struct list *node = list_first(&rx->open); node;) {
        struct rx_object *other = LIST_ITEM(node, struct rx_object, by_age);
        node = list_after(&rx->open, node);
        if (supersedes(delivered, other))
            destroy(rx, other);
    }
    ignore(rx, &delivered->id, false);
    destroy(rx, delivered);
}

void rx_forget(struct rx *rx, const struct object *object)
{
    struct rx_object *found = rx_object_find(rx, object);

    if (found)
        destroy(rx, found);
}

void rx_expire(struct rx *rx, const struct object *object)
{
    struct rx_object *found = rx_object_find(rx, object);

    if (found && !found->complete)
        rx_object_drop(rx, found, RX_EXPIRED);
}

void rx_reopen(struct rx *rx, const struct object *object, uint32_t number, uint32_t payload_bytes)
{
    struct rx_object *found = rx_object_find(rx, object);

    if (!found || !ranges_has(&found->done, number))
        return;
    ranges_remove(&found->done, number);
    found->blocks_done--;
    found->done_bytes = sub_or_zero(found->done_bytes, payload_bytes);
    found->complete = false;
    rx_discharge(rx, object, payload_bytes);
    rx_room_count_object(rx, found);
    list_append(&rx->open, &found->by_age);
}

void rx_discharge(struct rx *rx, const struct object *object, uint64_t bytes)
{
    struct rx_object *found = rx_object_find(rx, object);

    if (found)
        rx_room_charge(rx, found, min_u64(bytes, found->spool_bytes), 0);
}

void rx_keep_only(struct rx *rx, const struct object *object)
{
    rx->has_only = true;
    rx->only = *object;
    for (struct list *node = list_first(&rx->open); node;) {
        struct rx_object *other = LIST_ITEM(node, struct rx_object, by_age);
        node = list_after(&rx->open, node);
        if (!object_equal(&other->id, &rx->only))
            destroy(rx, other);
    }
}

bool rx_restore_object(struct rx *rx, const struct object *object, const struct label *label,
                       void *stored, uint64_t now_ns)
{
    struct rx_object *restored = rx_object_find(rx, object) ? NULL : create(rx, object, now_ns);

    if (!restored)
        return false;
    restored->label = *label;
    restored->stored = stored;
    return true;
}

bool rx_restore_done(struct rx *rx, const struct object *object, uint32_t number,
                     const struct trailer *trailer)
{
    struct rx_object *found = rx_object_find(rx, object);
    return found && rx_object_mark_done(rx, found, number, trailer);
}

void rx_restore_end(struct rx *rx, const struct object *object)
{
    struct rx_object *found = rx_object_find(rx, object);

    if (found)
        rx_object_check_complete(rx, found);
}

void rx_visit(const struct rx *rx, bool (*visit)(void *user, const struct rx_view *view),
              void *user)
{
    const struct list *const lists[] = {&rx->complete, &rx->open};

    for (size_t i = 0; i < 2; i++) {
        for (struct list *node = lists[i]->prev; node != lists[i]; node = node->prev) {
            const struct rx_view view = view_of(LIST_ITEM(node, struct rx_object, by_age));
            if (!visit(user, &view))
                return;
        }
    }
}
