#include "daemon/watch/watch_tree.h"

#include "daemon/base/io.h"

#include <assert.h>
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static int compare_wds(const void *a, const void *b)
{
    const int left = *(const int *)a;
    const int right = *(const int *)b;

    return (left > right) - (left < right);
}

static struct node *new_node(const char *name, enum node_kind kind)
{
    const size_t bytes = strlen(name) + 1;
    struct node *node = calloc(1, sizeof *node + bytes);

    if (node) {
        node->name = memcpy(node->text, name, bytes);
        node->kind = kind;
        node->queue = QUEUE_NONE;
    }
    return node;
}

bool tree_init(struct tree *tree, const char *root_path, int inotify_fd)
{
    *tree = (struct tree){.root = new_node(root_path, NODE_FOLDER), .inotify_fd = inotify_fd};
    pthread_mutex_init(&tree->lock, NULL);
    for (size_t i = 0; i < QUEUE_NONE; i++)
        TAILQ_INIT(&tree->queues[i]);
    return tree->root != NULL;
}

static void unmark(struct tree *tree, struct node *node)
{
    struct mark *mark = node->mark;

    if (!mark)
        return;
    LIST_REMOVE(node, alias);
    node->mark = NULL;
    if (LIST_EMPTY(&mark->nodes)) {
        if (tree->inotify_fd >= 0)
            inotify_rm_watch(tree->inotify_fd, mark->wd);
        tdelete(mark, &tree->by_wd, compare_wds);
        free(mark);
    }
}

static void keep_key(void *key)
{
    (void)key;
}

/* PATH_MAX bounds the depth of this recursion, and of the others here. */
static void free_node(struct tree *tree, struct node *node)
{
    tdestroy(node->by_name, keep_key);
    for (struct node *child = LIST_FIRST(&node->children), *next; child; child = next) {
        next = LIST_NEXT(child, sibling);
        free_node(tree, child);
    }
    unmark(tree, node);
    tree_enqueue(tree, node, QUEUE_NONE, 0);
    free(node);
}

void tree_free(struct tree *tree)
{
    io_close(&tree->inotify_fd);
    if (tree->root)
        free_node(tree, tree->root);
    pthread_mutex_destroy(&tree->lock);
}

struct node *tree_child(const struct node *folder, const char *name)
{
    struct node *const *found = tfind(&name, &folder->by_name, compare_names);

    return found ? *found : NULL;
}

struct node *tree_find(const struct tree *tree, const char *name)
{
    struct node *node = tree->root;
    char part[NAME_MAX + 1];

    while (node && *name) {
        const size_t length = strcspn(name, "/");
        if (length > NAME_MAX)
            return NULL;
        memcpy(part, name, length);
        part[length] = '\0';
        node = tree_child(node, part);
        name += length + (name[length] == '/');
    }
    return node == tree->root ? NULL : node;
}

struct node *tree_add(struct tree *tree, struct node *folder, const char *name, enum node_kind kind)
{
    struct node *node = new_node(name, kind);

    if (!node || !tsearch(node, &folder->by_name, compare_names)) {
        free(node);
        return NULL;
    }
    node->parent = folder;
    pthread_mutex_lock(&tree->lock);
    LIST_INSERT_HEAD(&folder->children, node, sibling);
    pthread_mutex_unlock(&tree->lock);
    return node;
}

void tree_remove(struct tree *tree, struct node *node)
{
    pthread_mutex_lock(&tree->lock);
    LIST_REMOVE(node, sibling);
    pthread_mutex_unlock(&tree->lock);
    tdelete(node, &node->parent->by_name, compare_names);
    free_node(tree, node);
}

size_t tree_path(const struct node *node, char path[PATH_MAX])
{
    const size_t length = strlen(node->name);
    size_t at = 0;

    if (node->parent) {
        at = tree_path(node->parent, path);
        path[at++] = '/';
    }
    assert(at + length < PATH_MAX);
    memcpy(path + at, node->name, length + 1);
    return at + length;
}

const char *tree_relative(const struct tree *tree, const char *path)
{
    return path + strlen(tree->root->name) + 1;
}

struct mark *tree_find_mark(const struct tree *tree, int wd)
{
    struct mark *const *found = tfind(&wd, &tree->by_wd, compare_wds);

    return found ? *found : NULL;
}

static struct mark *add_mark(struct tree *tree, int wd)
{
    struct mark *mark = calloc(1, sizeof *mark);

    if (mark) {
        mark->wd = wd;
        if (tsearch(mark, &tree->by_wd, compare_wds))
            return mark;
    }
    free(mark);
    inotify_rm_watch(tree->inotify_fd, wd);
    return NULL;
}

int tree_mark(struct tree *tree, struct node *node, const char *path, uint32_t mask)
{
    /* Without IN_MASK_ADD the kernel clears the old mask first, and events slip through the gap. */
    const int wd = inotify_add_watch(tree->inotify_fd, path, mask | IN_MASK_ADD);
    const int error = errno;

    if (node->mark && node->mark->wd == wd)
        return 0;
    unmark(tree, node);
    if (wd < 0)
        return -error;
    struct mark *mark = tree_find_mark(tree, wd);
    node->mark = mark ? mark : add_mark(tree, wd);
    if (!node->mark)
        return -ENOMEM;
    LIST_INSERT_HEAD(&node->mark->nodes, node, alias);
    return 0;
}

void tree_enqueue(struct tree *tree, struct node *node, enum tree_queue queue, uint64_t due_ms)
{
    if (node->queue != QUEUE_NONE)
        TAILQ_REMOVE(&tree->queues[node->queue], node, queued);
    node->queue = queue;
    node->due_ms = due_ms;
    if (queue != QUEUE_NONE)
        TAILQ_INSERT_TAIL(&tree->queues[queue], node, queued);
}

void tree_set_announced(struct tree *tree, struct node *node, bool announced)
{
    if (node->announced == announced)
        return;
    pthread_mutex_lock(&tree->lock);
    node->announced = announced;
    pthread_mutex_unlock(&tree->lock);
}

struct listing {
    void (*visit)(void *user, const char *name);
    void *user;
    char name[PATH_MAX];
};

static void list_below(const struct node *folder, struct listing *listing, size_t at)
{
    for (const struct node *node = LIST_FIRST(&folder->children); node;
         node = LIST_NEXT(node, sibling)) {
        const size_t length = strlen(node->name);
        memcpy(listing->name + at, node->name, length + 1);
        if (node->announced)
            listing->visit(listing->user, listing->name);
        listing->name[at + length] = '/';
        list_below(node, listing, at + length + 1);
    }
}

void tree_list(struct tree *tree, void (*visit)(void *user, const char *name), void *user)
{
    struct listing listing = {.visit = visit, .user = user};

    pthread_mutex_lock(&tree->lock);
    list_below(tree->root, &listing, 0);
    pthread_mutex_unlock(&tree->lock);
}
