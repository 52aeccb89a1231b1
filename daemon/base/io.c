#include "daemon/base/io.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int io_read_at(int fd, void *data, size_t bytes, uint64_t offset)
{
    for (size_t done = 0; done < bytes;) {
        const ssize_t n = pread(fd, (uint8_t *)data + done, bytes - done, (off_t)(offset + done));
        if (n > 0)
            done += (size_t)n;
        else if (n == 0)
            return -ENODATA;
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}

int io_write_at(int fd, const void *data, size_t bytes, uint64_t offset)
{
    for (size_t done = 0; done < bytes;) {
        const ssize_t n =
            pwrite(fd, (const uint8_t *)data + done, bytes - done, (off_t)(offset + done));
        if (n > 0)
            done += (size_t)n;
        else if (n == 0)
            return -EIO;
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}

int io_read_file(int dir_fd, const char *name, size_t max_bytes, uint8_t **data, size_t *bytes)
{
    struct stat st;
    int rc = 0;
    const int fd = openat(dir_fd, name, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);

    *data = NULL;
    *bytes = 0;
    if (fd < 0)
        return -errno;
    if (fstat(fd, &st) != 0) {
        rc = -errno;
    } else if ((uint64_t)st.st_size > max_bytes) {
        rc = -EFBIG;
    } else {
        uint8_t *copy = malloc((size_t)st.st_size + 1);
        rc = copy ? io_read_at(fd, copy, (size_t)st.st_size, 0) : -ENOMEM;
        if (rc == 0) {
            *data = copy;
            *bytes = (size_t)st.st_size;
        } else {
            free(copy);
        }
    }
    close(fd);
    return rc;
}

int io_write_file(int dir_fd, const char *name, const void *data, size_t bytes)
{
    const int fd =
        openat(dir_fd, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (fd < 0)
        return -errno;
    int rc = io_write_at(fd, data, bytes, 0);
    if (rc == 0 && fsync(fd) != 0)
        rc = -errno;
    close(fd);
    return rc;
}

int io_open_dir(int dir_fd, const char *name, unsigned mode)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_CLOEXEC | O_NOFOLLOW;
    int fd = openat(dir_fd, name, flags);

    if (fd < 0 && errno == ENOENT && (mkdirat(dir_fd, name, mode) == 0 || errno == EEXIST))
        fd = openat(dir_fd, name, flags);
    return fd < 0 ? -errno : fd;
}

int io_open_path(const char *path, unsigned mode)
{
    char prefix[PATH_MAX];
    const size_t length = strlen(path);

    if (length >= sizeof prefix)
        return -ENAMETOOLONG;
    for (size_t end = 1; end <= length; end++) {
        if (end < length && path[end] != '/')
            continue;
        memcpy(prefix, path, end);
        prefix[end] = '\0';
        if (access(prefix, F_OK) != 0 && mkdir(prefix, end == length ? mode : 0777) != 0 &&
            errno != EEXIST)
            return -errno;
    }
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

int io_list_dir(int dir_fd, int (*visit)(void *user, const char *name), void *user)
{
    /* A descriptor of its own, since a duplicate would share the position. */
    const int fd = openat(dir_fd, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    DIR *dir = fdopendir(fd);
    if (!dir) {
        close(fd);
        return -ENOMEM;
    }
    int rc = 0;
    while (rc == 0) {
        errno = 0;
        const struct dirent *entry = readdir(dir);
        if (!entry) {
            rc = -errno;
            break;
        }
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            rc = visit(user, entry->d_name);
    }
    closedir(dir);
    return rc;
}

static int remove_child(void *user, const char *name)
{
    return io_remove(*(const int *)user, name);
}

int io_empty_dir(int dir_fd)
{
    return io_list_dir(dir_fd, remove_child, &dir_fd);
}

int io_remove(int dir_fd, const char *name)
{
    const int fd = openat(dir_fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC | O_NOFOLLOW);
    const int flags = fd >= 0 ? AT_REMOVEDIR : 0;

    if (fd >= 0) {
        const int rc = io_empty_dir(fd);
        close(fd);
        if (rc != 0)
            return rc;
    }
    return unlinkat(dir_fd, name, flags) == 0 || errno == ENOENT ? 0 : -errno;
}

void io_close(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}
