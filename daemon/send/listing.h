/* The files and folders to send, each folder before what it holds. */
#ifndef DAEMON_SEND_LISTING_H
#define DAEMON_SEND_LISTING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

#define NO_PARENT UINT32_MAX

/* What tells one version of a file from the next. */
struct stamp {
    uint64_t inode;
    uint64_t bytes;
    uint64_t ctime_ns;
    int64_t mtime_s;
    uint32_t mtime_ns;
    uint32_t mode; /* with the type */
};

struct stamp stamp_of(const struct stat *st);
bool stamp_equal(const struct stamp *a, const struct stamp *b);

enum fate {
    FATE_SEND,
    FATE_SKIP,    /* a folder that only leads to others, or a file that need not be sent */
    FATE_CHANGED, /* since it was listed; worth sending again */
    FATE_FAILED,  /* and logged */
};

struct file {
    char *path;
    const char *name; /* as it will arrive: the end of `path` */
    uint32_t parent;
    enum fate fate;
    struct stamp stamp;
    uint64_t version; /* its ctime, unless the sender's records know better */
    uint64_t hash;    /* once it has been read */
};

/* Empty when zeroed, but for the settings. */
struct listing {
    bool follow_symlinks;
    bool quiet;               /* say nothing of what is left out: it has been said before */
    const char *skip_dirs[2]; /* paths of folders to leave out, or NULL */

    struct file *files;
    uint32_t count;
    uint32_t capacity;
    uint32_t failures;
};

/* Adds each path with all that it holds, as `cp -r` would name it. */
void listing_add_paths(struct listing *listing, char *const *paths, size_t count);

/* Adds one file or empty folder, with the folders above it. Its name is what follows the first
 * `name_at` bytes of its path. Calls must come in the order of listing_compare_names().
 * Returns it, or NULL if it is gone or cannot be sent. */
struct file *listing_add_name(struct listing *listing, const char *path, size_t name_at);

/* Like strcmp(), but keeps what a folder holds together. */
int listing_compare_names(const char *a, const char *b);

void listing_clear(struct listing *listing);

#endif
