/* A file is finished when it has not changed for the settle time and nobody is writing it. */
#include "daemon/base/log.h"
#include "daemon/watch/watch_parts.h"

#include <stdlib.h>
#include <string.h>

#define FIRST_PAUSE_MS UINT64_C(1000)
#define MAX_HOLD_LEVEL 3  /* a close normally has an event; if not, it is noticed within 8 s */
#define HOLDS_TO_WARN 10  /* about a minute */
#define MAX_GATHER_MS 500 /* the longest that a settled file waits for company */
#define MAX_BATCH 131072
#define DRAIN_EVERY 64

struct batch {
    char **names;
    size_t count;
    size_t capacity;
};

void settle_restart(struct watch *watch, struct node *node)
{
    node->holds = node->retries = 0;
    tree_set_announced(&watch->tree, node, false);
    tree_enqueue(&watch->tree, node, QUEUE_SETTLING, steady_clock_ms() + watch->settings.settle_ms);
}

static void pause_node(struct watch *watch, struct node *node, unsigned level)
{
    tree_enqueue(&watch->tree, node, (enum tree_queue)(QUEUE_PAUSED + level),
                 steady_clock_ms() + (FIRST_PAUSE_MS << level));
}

void settle_retry(struct watch *watch, struct node *node)
{
    if (node->kind == NODE_SKIPPED)
        return;
    if (node->queue == QUEUE_SCAN)
        tree_set_announced(&watch->tree, node, false); /* the scan then passes it on */
    if (node->queue != QUEUE_NONE)
        return;
    pause_node(watch, node, node->retries);
    if (node->retries < TREE_PAUSES - 1)
        node->retries++;
}

/* The node that has been due the longest, or will be due first. */
static struct node *first_waiting(const struct tree *tree, int first_queue)
{
    struct node *first = NULL;

    for (int queue = first_queue; queue < QUEUE_NONE; queue++) {
        struct node *head = TAILQ_FIRST(&tree->queues[queue]);
        if (head && (!first || head->due_ms < first->due_ms))
            first = head;
    }
    return first;
}

uint64_t settle_due_ms(const struct watch *watch)
{
    const struct tree *tree = &watch->tree;
    const struct node *paused = first_waiting(tree, QUEUE_PAUSED);
    const struct node *first = TAILQ_FIRST(&tree->queues[QUEUE_SETTLING]);
    uint64_t due_ms = UINT64_MAX;

    if (first) {
        /* Small files travel better packed, so the first waits a little for those behind it. */
        const struct node *last = TAILQ_LAST(&tree->queues[QUEUE_SETTLING], node_queue);
        const uint64_t half_ms = watch->settings.settle_ms / 2;
        due_ms = first->due_ms + (half_ms < MAX_GATHER_MS ? half_ms : MAX_GATHER_MS);
        if (last->due_ms < due_ms && TAILQ_EMPTY(&tree->queues[QUEUE_SCAN]))
            due_ms = last->due_ms;
    }
    return paused && paused->due_ms < due_ms ? paused->due_ms : due_ms;
}

static bool batch_add(struct batch *batch, const char *name)
{
    if (batch->count == batch->capacity) {
        const size_t capacity = batch->capacity ? 2 * batch->capacity : 64;
        char **names = realloc(batch->names, capacity * sizeof *names);
        if (!names)
            return false;
        batch->names = names;
        batch->capacity = capacity;
    }
    char *copy = strdup(name);
    if (copy)
        batch->names[batch->count++] = copy;
    return copy != NULL;
}

static void hold(struct watch *watch, struct node *node, const char *path)
{
    pause_node(watch, node, node->holds < MAX_HOLD_LEVEL ? node->holds : MAX_HOLD_LEVEL);
    if (node->holds <= HOLDS_TO_WARN && ++node->holds == HOLDS_TO_WARN)
        log_info("%s is still open for writing; it is sent once it is closed", path);
}

static void examine(struct watch *watch, struct node *node, struct batch *batch)
{
    char path[PATH_MAX];

    tree_enqueue(&watch->tree, node, QUEUE_NONE, 0);
    tree_path(node, path);

    /* The writer first: one that leaves just before we ask has then left its change to be seen. */
    const bool busy =
        node->kind == NODE_FILE && writer_present(path, &node->clues, steady_clock_ms());
    node = scan_name(watch, node->parent, node->name);
    if (!node || node->queue != QUEUE_NONE || node->kind == NODE_SKIPPED || node->had_entries)
        return;
    if (busy) {
        hold(watch, node, path);
    } else if (batch_add(batch, tree_relative(&watch->tree, path))) {
        node->clues.created = node->clues.modified = false;
        tree_set_announced(&watch->tree, node, true);
    } else {
        settle_retry(watch, node);
    }
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

void settle_announce(struct watch *watch)
{
    const uint64_t now_ms = steady_clock_ms();
    struct batch batch = {0};

    for (size_t examined = 0; examined < MAX_BATCH && !watch->stopping; examined++) {
        /* Asking after writers opens files, which makes events enough to fill inotify's queue. */
        if (examined % DRAIN_EVERY == 0)
            events_drain(watch);
        struct node *node = first_waiting(&watch->tree, QUEUE_SETTLING);
        if (!node || node->due_ms > now_ms)
            break;
        examine(watch, node, &batch);
    }
    if (batch.count > 0 && !watch->stopping) {
        qsort(batch.names, batch.count, sizeof *batch.names, compare_names);
        watch->settings.on_ready(watch->settings.user, (const char *const *)batch.names,
                                 batch.count);
    }
    for (size_t i = 0; i < batch.count; i++)
        free(batch.names[i]);
    free(batch.names);
}
