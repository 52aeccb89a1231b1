/* Brings the tree in line with the disk. Everything goes by path and no folder is kept open, so
 * the watch neither pins a mount nor follows a root that has been moved away. */
#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/watch/watch_names.h"
#include "daemon/watch/watch_parts.h"
#include "proto/checksum.h"
#include "proto/table.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_EVENTS (IN_OPEN | IN_MODIFY | IN_CLOSE | IN_ATTRIB | IN_DELETE_SELF | IN_MOVE_SELF)
#define FOLDER_EVENTS (FILE_EVENTS | IN_CREATE | IN_DELETE | IN_MOVE | IN_EXCL_UNLINK | IN_ONLYDIR)

/* What is on disk under one name. */
struct sighting {
    char path[PATH_MAX];
    struct stat st;
    bool linked; /* `st` is that of a link's target */
    enum node_kind kind;
    const char *objection; /* why it is skipped; NULL if that needs no warning */
};

static bool is_gone(int error)
{
    return error == ENOENT || error == ENOTDIR;
}

static bool is_same(const struct node *node, const struct stat *st)
{
    return node->device == st->st_dev && node->inode == st->st_ino;
}

/* The change time shows a rewrite that put the size and modification time back. */
static uint64_t version_of(const struct stat *st)
{
    const uint64_t facts[] = {st->st_dev,
                              st->st_ino,
                              st->st_mode,
                              (uint64_t)st->st_size,
                              (uint64_t)st->st_mtim.tv_sec,
                              (uint64_t)st->st_mtim.tv_nsec,
                              (uint64_t)st->st_ctim.tv_sec,
                              (uint64_t)st->st_ctim.tv_nsec};

    return checksum(facts, sizeof facts);
}

/* Looked up each time, since these folders may be made, or made again, after the start. */
static bool is_skip_dir(const struct watch_settings *settings, const struct stat *st)
{
    for (size_t i = 0; i < WATCH_SKIP_DIRS; i++) {
        const char *path = settings->skip_dirs[i];
        struct stat skip;
        if (path && stat(path, &skip) == 0 && io_same_file(&skip, st))
            return true;
    }
    return false;
}

static bool is_ancestor(const struct node *folder, const struct stat *st)
{
    while (folder && !is_same(folder, st))
        folder = folder->parent;
    return folder != NULL;
}

static void classify(const struct watch *watch, const struct node *folder, struct sighting *seen)
{
    if (S_ISLNK(seen->st.st_mode)) {
        struct stat target;
        if (!watch->settings.follow_symlinks) {
            seen->objection = "it is a symbolic link; --follow-symlinks sends what it points to";
            return;
        }
        if (stat(seen->path, &target) != 0) {
            seen->objection = "it is a symbolic link that leads nowhere";
            return;
        }
        seen->st = target;
        seen->linked = true;
    }
    if (S_ISREG(seen->st.st_mode))
        seen->kind = NODE_FILE;
    else if (!S_ISDIR(seen->st.st_mode))
        seen->objection = "it is neither a regular file nor a folder";
    else if (is_ancestor(folder, &seen->st))
        seen->objection = "it loops back to a folder that holds it";
    else if (!is_skip_dir(&watch->settings, &seen->st))
        seen->kind = NODE_FOLDER;
}

/* False if there is nothing to keep a node for. */
static bool sight(struct watch *watch, struct node *folder, const char *name, struct sighting *seen)
{
    const size_t length = tree_path(folder, seen->path);

    seen->st = (struct stat){0};
    seen->linked = false;
    seen->kind = NODE_SKIPPED;
    seen->objection = NULL;
    if (length + 1 + strlen(name) >= PATH_MAX) {
        if (!folder->too_deep)
            log_warn("skipping names whose paths are too long, in %s", seen->path);
        folder->too_deep = true;
        return false;
    }
    snprintf(seen->path + length, PATH_MAX - length, "/%s", name);
    if (lstat(seen->path, &seen->st) == 0) {
        classify(watch, folder, seen);
        return true;
    }
    const int error = errno;
    seen->objection = strerror(error);
    watch->blind |= !is_gone(error) && error != EACCES;
    return !is_gone(error);
}

static void mark(struct watch *watch, struct node *node, const char *path, uint32_t mask)
{
    const int rc = tree_mark(&watch->tree, node, path, mask);

    if (rc == 0 || rc == -EACCES || is_gone(-rc))
        return;
    watch->blind = true;
    if (rc == -ENOSPC && !watch->warned_of_watches) {
        watch->warned_of_watches = true;
        log_warn("out of inotify watches at %s, so changes are found late, by rescans; raise the "
                 "limit: sysctl -w fs.inotify.max_user_watches=1048576",
                 path);
    }
}

static void update(struct watch *watch, struct node *node, const struct sighting *seen)
{
    const bool replaced = !is_same(node, &seen->st);
    const uint64_t version = version_of(&seen->st);
    const bool changed = node->version != version;

    node->device = seen->st.st_dev;
    node->inode = seen->st.st_ino;
    node->version = version;
    if (node->kind == NODE_FILE) {
        /* The folder's watch says nothing of a link's target. */
        if (seen->linked)
            mark(watch, node, seen->path, FILE_EVENTS);
        if (changed)
            settle_restart(watch, node);
    } else if (node->kind == NODE_FOLDER && changed) {
        tree_set_announced(&watch->tree, node, false);
        if (replaced || node->unreadable || !node->mark || !node->had_entries)
            tree_enqueue(&watch->tree, node, QUEUE_SCAN, 0);
    }
}

static bool is_left_out(const char *name)
{
    return strcmp(name, STATE_FOLDER) == 0 || watch_name_is_temporary(name);
}

struct node *scan_name(struct watch *watch, struct node *folder, const char *name)
{
    struct node *old = tree_child(folder, name);
    struct sighting seen;
    char own_name[NAME_MAX + 1]; /* `name` may belong to a node that is about to be freed */

    folder->had_entries = true;
    tree_set_announced(&watch->tree, folder, false);
    const bool present = !is_left_out(name) && sight(watch, folder, name, &seen);
    if (present && old && old->kind == seen.kind) {
        update(watch, old, &seen);
        return old;
    }
    snprintf(own_name, sizeof own_name, "%s", name);
    if (old)
        tree_remove(&watch->tree, old);
    if (!present)
        return NULL;

    struct node *node = tree_add(&watch->tree, folder, own_name, seen.kind);
    if (!node) {
        watch->blind = true; /* out of memory; a rescan will try again */
        return NULL;
    }
    if (seen.objection)
        log_warn("skipping %s: %s", seen.path, seen.objection);
    update(watch, node, &seen);
    return node;
}

struct reading {
    struct watch *watch;
    struct node *folder;
};

static int read_entry(void *user, const char *name)
{
    const struct reading *reading = user;
    struct node *node = scan_name(reading->watch, reading->folder, name);

    if (node) {
        node->seen = true;
        /* An empty folder that is settling keeps its place; its times show any new entry. */
        if (node->kind == NODE_FOLDER && (node->queue == QUEUE_NONE || node->had_entries))
            tree_enqueue(&reading->watch->tree, node, QUEUE_SCAN, 0);
    }
    return reading->watch->stopping ? -ECANCELED : 0;
}

static int read_folder(struct watch *watch, struct node *folder, const char *path)
{
    struct reading reading = {watch, folder};
    const bool follow = !folder->parent || watch->settings.follow_symlinks;
    struct stat st;

    /* The watch comes first, so that a file is either listed or reported. */
    mark(watch, folder, path, FOLDER_EVENTS | (follow ? 0 : IN_DONT_FOLLOW));
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC | (follow ? 0 : O_NOFOLLOW));
    if (fd < 0)
        return -errno;
    if (fstat(fd, &st) == 0) {
        folder->device = st.st_dev;
        folder->inode = st.st_ino;
    }
    const int rc = io_list_dir(fd, read_entry, &reading);
    close(fd);
    return rc;
}

static void drop_unseen(struct tree *tree, const struct node *folder, bool drop)
{
    for (struct node *node = LIST_FIRST(&folder->children), *next; node; node = next) {
        next = LIST_NEXT(node, sibling);
        if (drop && !node->seen)
            tree_remove(tree, node);
        else
            node->seen = false;
    }
}

void scan_folder(struct watch *watch, struct node *folder)
{
    char path[PATH_MAX];

    tree_path(folder, path);
    tree_enqueue(&watch->tree, folder, QUEUE_NONE, 0);
    const int rc = read_folder(watch, folder, path);
    if (rc == -ECANCELED)
        return;

    /* After a passing fault, such as a lack of descriptors, what we knew is the best we have. */
    const bool conclusive = rc == 0 || rc == -EACCES || is_gone(-rc);
    drop_unseen(&watch->tree, folder, conclusive);
    watch->blind |= !conclusive;

    if (rc != 0 && !folder->unreadable && !(folder->parent && is_gone(-rc)))
        log_warn("cannot read the folder %s: %s; it is tried again later", path, strerror(-rc));
    folder->unreadable = rc != 0;
    if (rc == 0 && folder->parent && !folder->had_entries && !folder->announced)
        settle_restart(watch, folder);
}

bool scan_root_changed(const struct watch *watch)
{
    const struct node *root = watch->tree.root;
    struct stat st;

    if (stat(root->name, &st) != 0 || !S_ISDIR(st.st_mode) ||
        faccessat(AT_FDCWD, root->name, R_OK, AT_EACCESS) != 0)
        return !root->unreadable;
    return root->unreadable || !is_same(root, &st);
}
