#include "daemon/send/after.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/send/aside.h"
#include "daemon/watch/watch.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/sendfile.h>
#include <unistd.h>

/* `renamed`: our own rename has changed the ctime. If the file is the one that was sent, `now`
 * takes its stamp. */
static bool is_unchanged(const char *path, const struct file *file, bool renamed, struct stamp *now)
{
    struct stamp expected = file->stamp;
    struct stat st;

    if (stat(path, &st) != 0)
        return false;
    const struct stamp stamp = stamp_of(&st);
    if (renamed)
        expected.ctime_ns = stamp.ctime_ns;
    if (!stamp_equal(&stamp, &expected) || watch_has_writer(path))
        return false;
    *now = stamp;
    return true;
}

static int copy_file(const char *from, const char *to, const struct stamp *stamp)
{
    const struct timespec times[2] = {{.tv_nsec = UTIME_OMIT},
                                      {(time_t)stamp->mtime_s, (long)stamp->mtime_ns}};
    int from_fd = open(from, O_RDONLY | O_CLOEXEC);
    int to_fd =
        from_fd < 0 ? -1 : open(to, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
    ssize_t copied = -1;

    while (to_fd >= 0 && (copied = sendfile(to_fd, from_fd, NULL, (size_t)GIB)) > 0)
        continue;
    const bool done = copied == 0 && fchmod(to_fd, stamp->mode & 0777) == 0 &&
                      futimens(to_fd, times) == 0 && fsync(to_fd) == 0;
    const int error = done ? 0 : -errno;
    io_close(&from_fd);
    io_close(&to_fd);
    return error;
}

static int move_across(const char *from, const char *to, int folder_fd, const struct stamp *stamp)
{
    const struct aside copy = aside_from(to, stamp->inode);
    int error = copy_file(from, copy.text, stamp);

    if (error == 0 && (rename(copy.text, to) != 0 || fsync(folder_fd) != 0 || unlink(from) != 0))
        error = -errno;
    if (error != 0)
        unlink(copy.text);
    return error;
}

static int move(const char *from, const char *move_dir, const struct file *file)
{
    char to[2 * PATH_MAX + 1];

    snprintf(to, sizeof to, "%s/%s", move_dir, file->name);
    char *slash = strrchr(to, '/');
    *slash = '\0';
    int folder_fd = io_open_path(to, 0777);
    *slash = '/';
    if (folder_fd < 0)
        return folder_fd;

    int error = rename(from, to) == 0 ? 0 : -errno;
    if (error == -EXDEV)
        error = move_across(from, to, folder_fd, &file->stamp);
    io_close(&folder_fd);
    return error;
}

/* No system call deletes a file only if it is unchanged. So the file is first renamed out of every
 * writer's way, and checked again there. */
bool after_send(const struct terms *terms, const struct file *file, struct stamp *now)
{
    if (terms->after_send == AFTER_SEND_KEEP)
        return true;

    const struct aside aside = aside_from(file->path, file->stamp.inode);
    bool unchanged = is_unchanged(file->path, file, false, now);
    int error = unchanged && rename(file->path, aside.text) != 0 ? -errno : 0;
    if (unchanged && error == 0) {
        unchanged = is_unchanged(aside.text, file, true, now);
        if (unchanged && terms->after_send == AFTER_SEND_MOVE)
            error = move(aside.text, terms->move_dir, file);
        else if (unchanged && unlink(aside.text) != 0)
            error = -errno;
        if (!unchanged || error != 0)
            (void)aside_put_back(aside.text, file->path);
        if (error != 0)
            (void)is_unchanged(file->path, file, true, now);
    }

    if (error != 0)
        log_error("\"%s\" was sent, but cannot be %s: %s", file->path,
                  terms->after_send == AFTER_SEND_MOVE ? "moved" : "deleted", strerror(-error));
    else if (!unchanged && access(file->path, F_OK) == 0)
        log_warn("\"%s\" is kept: it changed after it was read, or is open for writing",
                 file->path);
    return error == 0;
}
