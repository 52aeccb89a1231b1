/* Loaded with LD_PRELOAD, makes the disk slow or faulty as the environment says:
 *
 *   FAULT_DELAY_MS  every call that unlinks, renames or syncs takes so much longer
 *   FAULT_KILL_AT   the process is killed at this call of those that change the disk, from 1
 *   FAULT_FAIL_AT   that call fails with EIO instead
 *
 * Each fault is named on standard error, so that a test can tell that it took place. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

static long setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

static bool fails(const char *call)
{
    static atomic_long calls;
    const long number = ++calls;

    if (number != setting("FAULT_KILL_AT") && number != setting("FAULT_FAIL_AT"))
        return false;
    dprintf(STDERR_FILENO, "fault in %s\n", call);
    if (number == setting("FAULT_KILL_AT"))
        kill(getpid(), SIGKILL);
    errno = EIO;
    return true;
}

static bool fails_slowly(const char *call)
{
    const long ms = setting("FAULT_DELAY_MS");
    struct timespec left = {ms / 1000, ms % 1000 * 1000000};

    if (ms > 0)
        dprintf(STDERR_FILENO, "delay in %s\n", call);
    while (ms > 0 && nanosleep(&left, &left) != 0)
        continue;
    return fails(call);
}

/* The C library's own names for the parameters are reserved. */
/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

int unlinkat(int dir_fd, const char *path, int flags)
{
    return fails_slowly("unlink") ? -1 : (int)syscall(SYS_unlinkat, dir_fd, path, flags);
}

int unlink(const char *path)
{
    return unlinkat(AT_FDCWD, path, 0);
}

int rmdir(const char *path)
{
    return unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}

int renameat2(int from_fd, const char *from, int to_fd, const char *to, unsigned flags)
{
    return fails_slowly("rename") ? -1
                                  : (int)syscall(SYS_renameat2, from_fd, from, to_fd, to, flags);
}

int renameat(int from_fd, const char *from, int to_fd, const char *to)
{
    return renameat2(from_fd, from, to_fd, to, 0);
}

int rename(const char *from, const char *to)
{
    return renameat2(AT_FDCWD, from, AT_FDCWD, to, 0);
}

int fsync(int fd)
{
    return fails_slowly("fsync") ? -1 : (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fd)
{
    return fails_slowly("fdatasync") ? -1 : (int)syscall(SYS_fdatasync, fd);
}

int syncfs(int fd)
{
    return fails_slowly("syncfs") ? -1 : (int)syscall(SYS_syncfs, fd);
}

int mkdirat(int dir_fd, const char *path, mode_t mode)
{
    return fails("mkdir") ? -1 : (int)syscall(SYS_mkdirat, dir_fd, path, mode);
}

int fchmod(int fd, mode_t mode)
{
    return fails("fchmod") ? -1 : (int)syscall(SYS_fchmod, fd, mode);
}

int ftruncate64(int fd, off64_t bytes)
{
    return fails("ftruncate") ? -1 : (int)syscall(SYS_ftruncate, fd, bytes);
}

ssize_t pwrite64(int fd, const void *data, size_t bytes, off64_t offset)
{
    return fails("pwrite") ? -1 : syscall(SYS_pwrite64, fd, data, bytes, offset);
}

ssize_t pwritev64(int fd, const struct iovec *pieces, int count, off64_t offset)
{
    return fails("pwritev") ? -1 : syscall(SYS_pwritev, fd, pieces, count, offset, 0);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
