#include "daemon/recv/outdir.h"

#include "daemon/base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int outdir_dress(const struct outdir *outdir, int fd, const struct entry *entry)
{
    const struct timespec times[2] = {
        {.tv_nsec = UTIME_OMIT},
        {.tv_sec = (time_t)entry->mtime_s, .tv_nsec = (long)entry->mtime_ns},
    };
    mode_t mode = entry->mode & 0777;

    if (outdir->group_readable)
        mode |= entry->type == ENTRY_FOLDER ? S_IRGRP | S_IXGRP : S_IRGRP;

    /* A folder of the operator's is not ours to change, and FAT has no modes. */
    if (fchmod(fd, mode) != 0 && errno != EPERM && errno != EOPNOTSUPP)
        return -errno;
    if (futimens(fd, times) != 0 && errno != EPERM && errno != EINVAL)
        return -errno;
    return 0;
}

/* A folder that came read-only is opened up for as long as we work in it. Every table lists the
 * folders above its files, so outdir_folder() closes it again. */
static int enter(const struct outdir *outdir, int dir_fd, const char *part, bool create)
{
    struct stat st;

    if (fstatat(dir_fd, part, &st, AT_SYMLINK_NOFOLLOW) == 0) {
        if (io_same_file(&st, &outdir->state))
            return OUTDIR_IN_STATE;
        if (!S_ISDIR(st.st_mode))
            return S_ISLNK(st.st_mode) ? -ELOOP : -ENOTDIR;
        if ((st.st_mode & S_IRWXU) != S_IRWXU && st.st_uid == geteuid() &&
            fchmodat(dir_fd, part, (st.st_mode & 0777) | S_IRWXU, AT_SYMLINK_NOFOLLOW) != 0)
            return -errno;
    } else if (errno != ENOENT || !create) {
        return -errno;
    }
    return io_open_dir(dir_fd, part, 0700);
}

/* Opens the folder that holds the entry, and copies the last part of its name to `part`. */
static int open_parent(const struct outdir *outdir, const struct entry *entry, bool create,
                       char part[NAME_PART_MAX_BYTES + 1])
{
    const char *const end = entry->name + entry->name_bytes;
    int fd = fcntl(outdir->fd, F_DUPFD_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    for (const char *at = entry->name; fd >= 0;) {
        const char *slash = memchr(at, '/', (size_t)(end - at));
        const size_t length = (size_t)((slash ? slash : end) - at);
        memcpy(part, at, length);
        part[length] = '\0';
        if (!slash)
            break;
        const int child = enter(outdir, fd, part, create);
        close(fd);
        fd = child;
        at = slash + 1;
    }
    return fd;
}

int outdir_place(const struct outdir *outdir, int from_fd, const char *from,
                 const struct entry *entry)
{
    char part[NAME_PART_MAX_BYTES + 1];
    const int fd = open_parent(outdir, entry, true, part);

    if (fd < 0)
        return fd;
    int error = renameat(from_fd, from, fd, part) == 0 ? 0 : -errno;
    struct stat st;
    if (error != 0 && fstatat(fd, part, &st, AT_SYMLINK_NOFOLLOW) == 0 &&
        io_same_file(&st, &outdir->state))
        error = OUTDIR_IN_STATE;
    close(fd);
    return error;
}

int outdir_folder(const struct outdir *outdir, const struct entry *entry, bool create, bool sync)
{
    char part[NAME_PART_MAX_BYTES + 1];
    const int parent_fd = open_parent(outdir, entry, create, part);

    if (parent_fd < 0)
        return parent_fd;
    const int fd = enter(outdir, parent_fd, part, create);
    close(parent_fd);
    if (fd < 0)
        return fd;
    int error = outdir_dress(outdir, fd, entry);
    if (error == 0 && sync && fsync(fd) != 0)
        error = -errno;
    close(fd);
    return error;
}

const char *outdir_strerror(int error)
{
    switch (error) {
    case OUTDIR_IN_STATE:
        return "it leads into the state folder";
    case -ELOOP:
        return "a symbolic link stands in place of a folder, and none is followed; remove it";
    case -ENOTDIR:
        return "a file stands in place of a folder; move it away";
    case -EISDIR:
    case -ENOTEMPTY:
        return "a folder stands in its place; move it away";
    case -EXDEV:
        return "its folder is on another mount than the output folder";
    default:
        return strerror(-error);
    }
}
