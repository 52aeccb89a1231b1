/* The watch's picture of the folder: a node for each name, found by path or by inotify watch, and
 * queued for the work it awaits. Only the watch's thread may use it, except for tree_list(). */
#ifndef DAEMON_WATCH_WATCH_TREE_H
#define DAEMON_WATCH_WATCH_TREE_H

#include "daemon/watch/watch_writer.h"

#include <limits.h>
#include <pthread.h>
#include <stddef.h>
#include <sys/queue.h>
#include <sys/types.h>

#define TREE_PAUSES 9

enum node_kind {
    NODE_FILE,
    NODE_FOLDER,
    NODE_SKIPPED, /* remembered so that it is warned of only once */
};

/* All nodes of a queue wait equally long, so each queue is in order of time without sorting. */
enum tree_queue {
    QUEUE_SCAN,     /* folders to read */
    QUEUE_SETTLING, /* waiting out the settle time */
    QUEUE_PAUSED,   /* the first of TREE_PAUSES queues: for 1 s, 2 s, 4 s and so on */
    QUEUE_NONE = QUEUE_PAUSED + TREE_PAUSES,
};

struct node {
    const char *name; /* first, so that a pointer to a name serves as a search key */
    struct node *parent;
    void *by_name; /* a search tree of the children */
    LIST_HEAD(node_children, node) children;
    LIST_ENTRY(node) sibling;

    struct mark *mark;
    LIST_ENTRY(node) alias;

    enum tree_queue queue;
    TAILQ_ENTRY(node) queued;
    uint64_t due_ms;

    enum node_kind kind;
    dev_t device;
    ino_t inode;
    uint64_t version; /* a hash of what stat() last said */
    struct writer_clues clues;
    uint64_t last_event; /* the serial number of the last event applied */
    uint8_t holds;       /* times in a row that a writer was found */
    uint8_t retries;     /* of this version */
    bool announced;      /* set through tree_set_announced() */
    bool had_entries;    /* a folder that has been seen to hold something */
    bool unreadable;     /* a folder */
    bool too_deep;       /* a folder with names beyond PATH_MAX */
    bool seen;           /* by the scan in progress */
    char text[];
};

/* An inotify watch. Links and bind mounts can lead to it by more than one path. */
struct mark {
    int wd; /* first, as the search key */
    LIST_HEAD(mark_nodes, node) nodes;
};

struct tree {
    struct node *root; /* named by the folder's path */
    int inotify_fd;    /* owned; negative if there is none */
    void *by_wd;       /* a search tree of the marks */
    TAILQ_HEAD(node_queue, node) queues[QUEUE_NONE];
    pthread_mutex_t lock; /* guards what tree_list() reads */
};

/* False if out of memory. Either way, tree_free() must follow. */
bool tree_init(struct tree *tree, const char *root_path, int inotify_fd);
void tree_free(struct tree *tree);

/* NULL if there is none. `name` is relative to the root. */
struct node *tree_child(const struct node *folder, const char *name);
struct node *tree_find(const struct tree *tree, const char *name);

/* NULL if out of memory. */
struct node *tree_add(struct tree *tree, struct node *folder, const char *name,
                      enum node_kind kind);

/* Frees a node other than the root, with all below it. */
void tree_remove(struct tree *tree, struct node *node);

/* Writes the node's path and returns its length. The scan adds no node whose path is too long. */
size_t tree_path(const struct node *node, char path[PATH_MAX]);

/* The part of a path below the root. */
const char *tree_relative(const struct tree *tree, const char *path);

/* Has inotify report on what is now at `path` for this node. 0 or a negative errno value. */
int tree_mark(struct tree *tree, struct node *node, const char *path, uint32_t mask);
struct mark *tree_find_mark(const struct tree *tree, int wd);

/* Moves a node to the back of `queue`, or with QUEUE_NONE out of any. */
void tree_enqueue(struct tree *tree, struct node *node, enum tree_queue queue, uint64_t due_ms);

void tree_set_announced(struct tree *tree, struct node *node, bool announced);

/* Visits the announced nodes by their relative names. From any thread. */
void tree_list(struct tree *tree, void (*visit)(void *user, const char *name), void *user);

#endif
