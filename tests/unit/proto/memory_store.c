#include "tests/unit/proto/memory_store.h"

#include "tests/unit/heap.h"

#include <stdlib.h>

static void *resize(void *old, size_t bytes)
{
    const bool was = heap_suspend(true);
    void *memory = realloc(old, bytes + 1);

    heap_suspend(was);
    if (!memory)
        abort();
    return memory;
}

static size_t kept_bytes(const struct kept *kept)
{
    return kept->trailer.payload_bytes;
}

static void keep(struct memory_store *store, struct kept_list *list, struct kept kept,
                 const uint8_t *data)
{
    if (list->count == list->capacity) {
        list->capacity = 2 * list->capacity + 1;
        list->items = resize(list->items, list->capacity * sizeof kept);
    }
    kept.data = memcpy(resize(NULL, kept_bytes(&kept)), data, kept_bytes(&kept));
    list->items[list->count++] = kept;
    store->bytes += kept_bytes(&kept);
}

/* Those of one block, or with NULL all. */
static void forget(struct memory_store *store, struct kept_list *list, const struct block *block)
{
    size_t left = 0;

    for (size_t i = 0; i < list->count; i++) {
        if (block && list->items[i].block.number != block->number) {
            list->items[left++] = list->items[i];
        } else {
            store->bytes -= kept_bytes(&list->items[i]);
            free(list->items[i].data);
        }
    }
    list->count = left;
}

static bool delivered(void *user, const struct object *object)
{
    (void)user;
    (void)object;
    return false;
}

static int create(void *user, const struct object *object, void **stored)
{
    struct memory_store *store = user;

    if (store->write_error != 0)
        return store->write_error;
    struct kept_object *kept = resize(NULL, sizeof *kept);
    *kept = (struct kept_object){.object = *object};
    list_append(&store->objects, &kept->node);
    store->object_count++;
    *stored = kept;
    return 0;
}

static void set_label(void *user, void *stored, const struct label *label)
{
    (void)user;
    ((struct kept_object *)stored)->label = *label;
}

static void destroy(void *user, void *stored)
{
    struct memory_store *store = user;
    struct kept_object *kept = stored;

    forget(store, &kept->symbols, NULL);
    forget(store, &kept->done, NULL);
    list_remove(&kept->node);
    store->object_count--;
    free(kept->symbols.items);
    free(kept->done.items);
    free(kept);
}

static bool is_of(const struct kept *kept, const struct block *block)
{
    if (kept->block.number != block->number)
        return false;
    if (kept->block.k != block->k || kept->block.symbol_bytes != block->symbol_bytes)
        abort();
    return true;
}

/* A position in a journal is a count of symbols. */
static uint64_t journal_end(const struct kept_object *kept, const struct block *block)
{
    uint64_t end = 0;

    for (size_t i = 0; i < kept->symbols.count; i++)
        end += is_of(&kept->symbols.items[i], block);
    return end;
}

static int append(void *user, void *stored, const struct block *block, const struct rx_batch *batch,
                  uint64_t *end)
{
    struct memory_store *store = user;
    struct kept_object *kept = stored;

    if (batch->count == 0 || batch->count > RX_BATCH_SYMBOLS)
        abort();
    if (store->write_error != 0)
        return store->write_error;
    for (size_t i = 0; i < batch->count; i++) {
        const struct kept symbol = {.block = *block,
                                    .index = batch->indices[i],
                                    .trailer = {.payload_bytes = block->symbol_bytes}};
        keep(store, &kept->symbols, symbol, batch->symbols + i * block->symbol_bytes);
    }
    *end += batch->count;
    return 0;
}

static int scan(void *user, void *stored, const struct block *block, uint64_t from, uint8_t *have,
                uint32_t bits, uint64_t *end)
{
    struct memory_store *store = user;
    const struct kept_object *kept = stored;

    store->scans++;
    *end = 0;
    for (size_t i = 0; i < kept->symbols.count; i++) {
        const struct kept *symbol = &kept->symbols.items[i];
        if (is_of(symbol, block) && (*end)++ >= from && symbol->index < bits)
            bit_set(have, symbol->index);
    }
    return 0;
}

static int load(void *user, void *stored, const struct block *block, uint8_t *data)
{
    struct memory_store *store = user;
    const struct kept_object *kept = stored;

    memset(store->repair, 0, store->repair_end * sizeof store->repair[0]);
    store->repair_end = 0;
    store->symbol_bytes = block->symbol_bytes;
    memset(data, 0xa5, block_bytes(block));
    for (size_t i = 0; i < kept->symbols.count; i++) {
        const struct kept *symbol = &kept->symbols.items[i];
        if (!is_of(symbol, block))
            continue;
        if (symbol->index < block->k)
            memcpy(data + (size_t)symbol->index * block->symbol_bytes, symbol->data,
                   block->symbol_bytes);
        store->repair[symbol->index] = symbol->data;
        store->repair_end = max_u32(store->repair_end, symbol->index + 1);
    }
    return 0;
}

static bool fetch(void *user, uint32_t index, void *symbol)
{
    const struct memory_store *store = user;

    if (!store->repair[index])
        abort();
    memcpy(symbol, store->repair[index], store->symbol_bytes);
    return true;
}

static void discard(void *user, void *stored, const struct block *block)
{
    forget(user, &((struct kept_object *)stored)->symbols, block);
}

static int commit(void *user, void *stored, const struct block *block,
                  const struct trailer *trailer, const uint8_t *data, const uint8_t *have)
{
    struct memory_store *store = user;
    struct kept_object *kept = stored;

    (void)have;
    if (store->write_error != 0)
        return store->write_error;
    forget(store, &kept->done, block);
    keep(store, &kept->done, (struct kept){.block = *block, .trailer = *trailer}, data);
    discard(store, kept, block);
    return 0;
}

struct rx_store memory_store_open(struct memory_store *store)
{
    memset(store, 0, sizeof *store);
    list_init(&store->objects);
    return (struct rx_store){store, delivered, create, set_label, destroy, append,
                             scan,  load,      fetch,  commit,    discard};
}

void memory_store_close(struct memory_store *store)
{
    for (struct list *node = list_first(&store->objects); node;) {
        struct kept_object *kept = LIST_ITEM(node, struct kept_object, node);
        node = list_after(&store->objects, node);
        destroy(store, kept);
    }
}

void memory_store_restore(struct memory_store *store, struct rx *rx, uint64_t now_ns)
{
    for (struct list *node = list_first(&store->objects); node;) {
        struct kept_object *kept = LIST_ITEM(node, struct kept_object, node);
        node = list_after(&store->objects, node);
        if (!rx_restore_object(rx, &kept->object, &kept->label, kept, now_ns)) {
            destroy(store, kept);
            continue;
        }
        for (size_t i = 0; i < kept->done.count; i++)
            rx_restore_done(rx, &kept->object, kept->done.items[i].block.number,
                            &kept->done.items[i].trailer);
        for (size_t i = 0; i < kept->symbols.count; i++) {
            const struct block block = kept->symbols.items[i].block;
            if (i == 0 || block.number != kept->symbols.items[i - 1].block.number)
                rx_restore_open(rx, &kept->object, &block, journal_end(kept, &block));
        }
        rx_restore_end(rx, &kept->object);
    }
}

bool kept_equals(const struct kept_object *kept, const uint8_t *data, size_t bytes)
{
    size_t total = 0;

    for (size_t i = 0; i < kept->done.count; i++) {
        const struct kept *block = &kept->done.items[i];
        if (block->trailer.offset + kept_bytes(block) > bytes ||
            memcmp(block->data, data + block->trailer.offset, kept_bytes(block)) != 0)
            return false;
        total += kept_bytes(block);
    }
    return total == bytes;
}
