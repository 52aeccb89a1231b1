/* Circular lists whose nodes live inside their items. */
#ifndef PROTO_LIST_H
#define PROTO_LIST_H

#include <stdbool.h>
#include <stddef.h>

/* A head, or a node. A zeroed node is on no list. */
struct list {
    struct list *prev;
    struct list *next;
};

#define LIST_ITEM(node, type, member) ((type *)(void *)((char *)(node)-offsetof(type, member)))

static inline void list_init(struct list *head)
{
    head->prev = head->next = head;
}

static inline bool list_linked(const struct list *node)
{
    return node->next != NULL;
}

/* The node after `node`, or NULL at the end. */
static inline struct list *list_after(const struct list *head, const struct list *node)
{
    return node->next == head ? NULL : node->next;
}

static inline struct list *list_first(const struct list *head)
{
    return list_after(head, head);
}

static inline void list_remove(struct list *node)
{
    if (!list_linked(node))
        return;
    node->prev->next = node->next;
    node->next->prev = node->prev;
    node->prev = node->next = NULL;
}

/* Removes the first node and returns it, or NULL. */
static inline struct list *list_take(struct list *head)
{
    struct list *node = list_first(head);

    if (node) {
        head->next = node->next;
        node->next->prev = head;
        node->prev = node->next = NULL;
    }
    return node;
}

/* Moves `node` to the end, from wherever it was. */
static inline void list_append(struct list *head, struct list *node)
{
    list_remove(node);
    node->prev = head->prev;
    node->next = head;
    head->prev->next = node;
    head->prev = node;
}

#endif
