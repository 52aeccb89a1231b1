#include "daemon/send/listing.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "proto/table.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* The folders that a walk is inside, innermost first. */
struct descent {
    const struct descent *outer;
    struct stat st;
    uint32_t index;
    size_t name_at;
};

struct stamp stamp_of(const struct stat *st)
{
    return (struct stamp){
        .inode = st->st_ino,
        .bytes = S_ISREG(st->st_mode) ? (uint64_t)st->st_size : 0,
        .ctime_ns = st->st_ctim.tv_sec < 0
                        ? 0
                        : (uint64_t)st->st_ctim.tv_sec * SECOND_NS + (uint64_t)st->st_ctim.tv_nsec,
        .mtime_s = st->st_mtim.tv_sec,
        .mtime_ns = (uint32_t)st->st_mtim.tv_nsec,
        .mode = st->st_mode,
    };
}

bool stamp_equal(const struct stamp *a, const struct stamp *b)
{
    return a->inode == b->inode && a->bytes == b->bytes && a->ctime_ns == b->ctime_ns &&
           a->mtime_s == b->mtime_s && a->mtime_ns == b->mtime_ns && a->mode == b->mode;
}

static void fail(struct listing *listing, const char *path, const char *why)
{
    if (!listing->quiet)
        log_error("cannot send \"%s\": %s", path, why);
    listing->failures++;
}

static void skip(const struct listing *listing, const char *path, const char *why)
{
    if (!listing->quiet)
        log_warn("skipped \"%s\": %s", path, why);
}

static int examine(const struct listing *listing, const char *path, struct stat *st)
{
    return fstatat(AT_FDCWD, path, st, listing->follow_symlinks ? 0 : AT_SYMLINK_NOFOLLOW);
}

static bool grow(struct listing *listing)
{
    const uint32_t capacity = listing->capacity ? 2 * listing->capacity : 16;
    struct file *files =
        capacity > listing->capacity ? reallocarray(listing->files, capacity, sizeof *files) : NULL;
    if (!files)
        return false;
    listing->files = files;
    listing->capacity = capacity;
    return true;
}

/* Adds the first `length` bytes of `path`. */
static struct file *append(struct listing *listing, const char *path, size_t length, size_t name_at,
                           uint32_t parent, const struct stat *st)
{
    char *copy = listing->count < listing->capacity || grow(listing) ? strndup(path, length) : NULL;

    if (!copy) {
        fail(listing, path, strerror(ENOMEM));
        return NULL;
    }
    struct file *file = &listing->files[listing->count++];
    *file = (struct file){
        .path = copy, .name = copy + name_at, .parent = parent, .stamp = stamp_of(st)};
    file->version = file->stamp.ctime_ns;
    if (parent != NO_PARENT)
        listing->files[parent].fate = FATE_SKIP;
    return file;
}

static bool can_send(struct listing *listing, const char *path, const char *name,
                     const struct stat *st)
{
    const char *fault = name_fault(name, strlen(name));
    const char *slash = strrchr(name, '/');

    if (S_ISLNK(st->st_mode))
        skip(listing, path, "it is a symbolic link; --follow-symlinks sends what it points to");
    else if (!S_ISREG(st->st_mode) && !S_ISDIR(st->st_mode))
        skip(listing, path, "it is not a regular file or a folder");
    else if (S_ISDIR(st->st_mode) && strcmp(slash ? slash + 1 : name, STATE_FOLDER) == 0)
        skip(listing, path, "it is turbocast's own state");
    else if (fault)
        fail(listing, path, fault);
    else if (faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) != 0)
        fail(listing, path, strerror(errno));
    else
        return true;
    return false;
}

static bool can_enter(const struct listing *listing, const char *path, const struct stat *st,
                      const struct descent *outer)
{
    struct stat skipped;

    for (size_t i = 0; outer && i < 2; i++)
        if (listing->skip_dirs[i] && stat(listing->skip_dirs[i], &skipped) == 0 &&
            io_same_file(&skipped, st))
            return false;
    for (; outer; outer = outer->outer) {
        if (io_same_file(&outer->st, st)) {
            skip(listing, path, "it leads back to a folder above it");
            return false;
        }
    }
    return true;
}

static int is_child(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* Not the locale's order: objects must be cut the same way in every run. */
static int by_name(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static void add_tree(struct listing *listing, const char *path, size_t length, size_t name_at,
                     const struct descent *outer);

static void add_children(struct listing *listing, const char *path, size_t length,
                         const struct descent *descent)
{
    struct dirent **children = NULL;
    const int count = scandir(path, &children, is_child, by_name);

    if (count < 0)
        fail(listing, path, strerror(errno));
    for (int i = 0; i < count; i++) {
        char *child = NULL;
        const int child_length =
            asprintf(&child, "%.*s/%s", (int)length, path, children[i]->d_name);
        if (child_length < 0) {
            fail(listing, path, strerror(ENOMEM));
        } else {
            add_tree(listing, child, (size_t)child_length, descent->name_at, descent);
            free(child);
        }
        free(children[i]);
    }
    free(children);
}

/* `length` leaves out trailing slashes. A name that starts beyond it stands for the contents of
 * the folder alone. The depth of the recursion is bounded by name_fault(). */
static void add_tree(struct listing *listing, const char *path, size_t length, size_t name_at,
                     const struct descent *outer)
{
    struct descent descent = {.outer = outer, .index = NO_PARENT, .name_at = name_at};
    char name[NAME_MAX_BYTES + 2];

    if (examine(listing, path, &descent.st) != 0) {
        if (errno == ENOENT && lstat(path, &descent.st) == 0)
            skip(listing, path, "it is a symbolic link to nothing");
        else
            fail(listing, path, strerror(errno));
        return;
    }
    const bool is_folder = S_ISDIR(descent.st.st_mode);
    if (is_folder && !can_enter(listing, path, &descent.st, outer))
        return;
    if (name_at <= length) {
        snprintf(name, sizeof name, "%.*s", (int)(length - name_at), path + name_at);
        if (!can_send(listing, path, name, &descent.st) ||
            !append(listing, path, length, name_at, outer ? outer->index : NO_PARENT, &descent.st))
            return;
        descent.index = listing->count - 1;
    }
    if (is_folder)
        add_children(listing, path, length, &descent);
}

static int by_name_then_place(const void *a, const void *b)
{
    const struct file *x = *(struct file *const *)a;
    const struct file *y = *(struct file *const *)b;
    const int order = strcmp(x->name, y->name);

    return order != 0 ? order : (x > y) - (x < y);
}

/* Folders of one name merge. Of two files, the first is sent. */
static void refuse_clashes(struct listing *listing)
{
    struct file **sorted = calloc((size_t)listing->count + 1, sizeof(struct file *));

    if (!sorted)
        return;
    for (uint32_t i = 0; i < listing->count; i++)
        sorted[i] = &listing->files[i];
    qsort(sorted, listing->count, sizeof(struct file *), by_name_then_place);
    for (uint32_t i = 1; i < listing->count; i++) {
        struct file *first = sorted[i - 1];
        struct file *second = sorted[i];
        if (strcmp(first->name, second->name) != 0 ||
            (S_ISDIR(first->stamp.mode) && S_ISDIR(second->stamp.mode)))
            continue;
        struct file *loser = S_ISDIR(second->stamp.mode) ? first : second;
        if (!stamp_equal(&first->stamp, &second->stamp))
            fail(listing, loser->path, "another path would arrive under the same name");
        loser->fate = FATE_SKIP;
    }
    free(sorted);
}

void listing_add_paths(struct listing *listing, char *const *paths, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const char *path = paths[i];
        size_t length = strlen(path);
        while (length > 0 && path[length - 1] == '/')
            length--;
        size_t name_at = length;
        while (name_at > 0 && path[name_at - 1] != '/')
            name_at--;

        const bool nameless =
            length - name_at <= 2 && strspn(path + name_at, ".") == length - name_at;
        add_tree(listing, path, length, nameless ? length + 1 : name_at, NULL);
    }
    if (count > 1)
        refuse_clashes(listing);
}

/* The folder at the first `length` bytes of `path`, among those above the last file. */
static uint32_t find_folder(const struct listing *listing, const char *path, size_t length)
{
    for (uint32_t i = listing->count - 1; i != NO_PARENT; i = listing->files[i].parent) {
        const struct file *file = &listing->files[i];
        if (strncmp(file->path, path, length) == 0 && file->path[length] == '\0')
            return i;
    }
    return NO_PARENT;
}

struct file *listing_add_name(struct listing *listing, const char *path, size_t name_at)
{
    uint32_t parent = NO_PARENT;
    struct stat st;

    if (examine(listing, path, &st) != 0 || !can_send(listing, path, path + name_at, &st))
        return NULL;
    for (const char *slash = strchr(path + name_at, '/'); slash; slash = strchr(slash + 1, '/')) {
        const size_t length = (size_t)(slash - path);
        const uint32_t found = find_folder(listing, path, length);
        if (found != NO_PARENT) {
            parent = found;
            continue;
        }
        struct file *folder = append(listing, path, length, name_at, parent, &st);
        struct stat folder_st;
        if (!folder)
            return NULL;
        folder->fate = FATE_SKIP;
        if (stat(folder->path, &folder_st) != 0)
            return NULL;
        folder->stamp = stamp_of(&folder_st);
        folder->version = folder->stamp.ctime_ns;
        parent = listing->count - 1;
    }
    return append(listing, path, strlen(path), name_at, parent, &st);
}

int listing_compare_names(const char *a, const char *b)
{
    while (*a && *a == *b) {
        a++;
        b++;
    }
    const int x = *a == '/' ? 1 : 2 * (unsigned char)*a;
    const int y = *b == '/' ? 1 : 2 * (unsigned char)*b;
    return x - y;
}

void listing_clear(struct listing *listing)
{
    for (uint32_t i = 0; i < listing->count; i++)
        free(listing->files[i].path);
    free(listing->files);
    listing->files = NULL;
    listing->count = listing->capacity = listing->failures = 0;
}
