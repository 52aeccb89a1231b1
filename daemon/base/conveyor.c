#include "daemon/base/conveyor.h"

#include <pthread.h>
#include <stdlib.h>

struct conveyor {
    pthread_mutex_t lock;
    struct list waiting;
    struct list spare;
    size_t unallocated;
};

static size_t row_span(size_t bytes)
{
    const size_t step = alignof(struct row);
    return (sizeof(struct row) + bytes + step - 1) / step * step;
}

size_t crate_room(const struct crate *crate)
{
    const size_t left = CRATE_BYTES - crate->used_bytes;
    return left > sizeof(struct row) ? left - sizeof(struct row) : 0;
}

struct row *crate_add(struct crate *crate, uint32_t bytes)
{
    struct row *row = (void *)(crate->rows + crate->used_bytes);

    row->bytes = bytes;
    crate->used_bytes += row_span(bytes);
    return row;
}

struct row *crate_next(struct crate *crate, const struct row *row)
{
    const size_t at = row ? (size_t)((const uint8_t *)row - crate->rows) + row_span(row->bytes) : 0;
    return at < crate->used_bytes ? (void *)(crate->rows + at) : NULL;
}

struct conveyor *conveyor_new(size_t max_crates)
{
    struct conveyor *conveyor = malloc(sizeof *conveyor);

    if (!conveyor)
        return NULL;
    *conveyor = (struct conveyor){.lock = PTHREAD_MUTEX_INITIALIZER, .unallocated = max_crates};
    list_init(&conveyor->waiting);
    list_init(&conveyor->spare);
    return conveyor;
}

static void free_crates(struct list *head)
{
    for (struct list *node; (node = list_take(head));)
        free(LIST_ITEM(node, struct crate, node));
}

void conveyor_free(struct conveyor *conveyor)
{
    if (!conveyor)
        return;
    free_crates(&conveyor->waiting);
    free_crates(&conveyor->spare);
    free(conveyor);
}

static struct crate *last_of(const struct list *head)
{
    return head->prev == head ? NULL : LIST_ITEM(head->prev, struct crate, node);
}

struct crate *conveyor_claim(struct conveyor *conveyor)
{
    pthread_mutex_lock(&conveyor->lock);
    struct crate *crate = last_of(&conveyor->spare);
    if (crate) {
        list_remove(&crate->node);
    } else if (conveyor->unallocated > 0) {
        crate = malloc(sizeof *crate);
        conveyor->unallocated -= crate != NULL;
    }
    pthread_mutex_unlock(&conveyor->lock);

    if (crate) {
        crate->node = (struct list){NULL, NULL};
        crate->tag = NULL;
        crate->used_bytes = 0;
    }
    return crate;
}

struct crate *conveyor_reclaim(struct conveyor *conveyor, size_t bytes)
{
    pthread_mutex_lock(&conveyor->lock);
    struct crate *crate = last_of(&conveyor->waiting);
    const bool fits = crate && crate_room(crate) > bytes;
    if (fits)
        list_remove(&crate->node);
    pthread_mutex_unlock(&conveyor->lock);
    return fits ? crate : conveyor_claim(conveyor);
}

static void append(struct conveyor *conveyor, struct list *head, struct crate *crate)
{
    pthread_mutex_lock(&conveyor->lock);
    list_append(head, &crate->node);
    pthread_mutex_unlock(&conveyor->lock);
}

void conveyor_send(struct conveyor *conveyor, struct crate *crate)
{
    append(conveyor, &conveyor->waiting, crate);
}

struct crate *conveyor_take(struct conveyor *conveyor)
{
    pthread_mutex_lock(&conveyor->lock);
    struct list *node = list_take(&conveyor->waiting);
    pthread_mutex_unlock(&conveyor->lock);
    return node ? LIST_ITEM(node, struct crate, node) : NULL;
}

void conveyor_recycle(struct conveyor *conveyor, struct crate *crate)
{
    append(conveyor, &conveyor->spare, crate);
}
