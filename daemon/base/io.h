/* Whole reads and writes. Failures are negative errno values. */
#ifndef DAEMON_BASE_IO_H
#define DAEMON_BASE_IO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

/* -ENODATA if the file ends early. */
int io_read_at(int fd, void *data, size_t bytes, uint64_t offset);
int io_write_at(int fd, const void *data, size_t bytes, uint64_t offset);

/* Reads a file into memory that the caller frees. -EFBIG if it is longer than max_bytes. */
int io_read_file(int dir_fd, const char *name, size_t max_bytes, uint8_t **data, size_t *bytes);

/* Creates or empties a private file, fills it and syncs it. Its folder is not synced. */
int io_write_file(int dir_fd, const char *name, const void *data, size_t bytes);

/* Opens the folder `name`, first creating it with `mode` if need be. Refuses a symbolic link. */
int io_open_dir(int dir_fd, const char *name, unsigned mode);

/* Opens the folder at a path that the user chose, creating it and its parents if need be. */
int io_open_path(const char *path, unsigned mode);

/* Calls `visit` with each name in a folder but "." and "..", until it returns non-zero, and
 * returns that value. */
int io_list_dir(int dir_fd, int (*visit)(void *user, const char *name), void *user);

/* Removes a file, or a folder with all it holds. Follows no link. A missing name is no error. */
int io_remove(int dir_fd, const char *name);
int io_empty_dir(int dir_fd);

static inline bool io_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Closes *fd, unless it is negative, and sets it to -1. */
void io_close(int *fd);

#endif
