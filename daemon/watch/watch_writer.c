#include "daemon/watch/watch_writer.h"

#include "daemon/watch/watch.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <signal.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

/* How long a silent writer is waited for, if we saw it open the file and if we did not. In the
 * second case there may be none: truncate() and utimensat() look like writes, and never close. */
#define SEEN_OPEN_MS (UINT64_C(60) * 60 * 1000)
#define UNSEEN_OPEN_MS (UINT64_C(60) * 1000)

enum answer {
    NO_WRITER,
    WRITER,
    NO_ANSWER,
};

void writer_note(struct writer_clues *clues, uint32_t inotify_mask, uint64_t now_ms)
{
    if (inotify_mask & (IN_CREATE | IN_MODIFY))
        clues->written_ms = now_ms;
    if (inotify_mask & IN_CREATE)
        clues->created = true;
    if (inotify_mask & IN_MODIFY)
        clues->modified = true;
    if (inotify_mask & IN_OPEN)
        clues->opens++;
    if ((inotify_mask & IN_CLOSE) && clues->opens > 0)
        clues->opens--;
    if (inotify_mask & IN_CLOSE_WRITE)
        clues->created = clues->modified = false;
}

bool writer_suspected(const struct writer_clues *clues, uint64_t now_ms)
{
    const uint64_t silent_ms = now_ms - clues->written_ms;

    if (clues->opens > 0)
        return (clues->created || clues->modified) && silent_ms < SEEN_OPEN_MS;
    /* Created but never opened is a hard link. */
    return clues->modified && silent_ms < UNSEEN_OPEN_MS;
}

bool writer_may_be_remote(const char *path)
{
    static const uint32_t types[] = {NFS_SUPER_MAGIC,  CIFS_SUPER_MAGIC, SMB2_SUPER_MAGIC,
                                     CEPH_SUPER_MAGIC, V9FS_MAGIC,       FUSE_SUPER_MAGIC};
    struct statfs fs;

    if (statfs(path, &fs) != 0)
        return false;
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        if ((uint32_t)fs.f_type == types[i])
            return true;
    }
    return false;
}

/* A read lease is refused while anyone has the file open for writing. Only the file's owner, or a
 * holder of CAP_LEASE, may ask. */
static enum answer ask_kernel(const char *path)
{
    struct stat st;

    if (stat(path, &st) != 0 || !S_ISREG(st.st_mode))
        return NO_ANSWER;
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0) /* EWOULDBLOCK: a file server holds a write lease for its client */
        return errno == EWOULDBLOCK ? WRITER : NO_ANSWER;

    /* A writer that arrives during our lease has us signalled. The usual SIGIO would end the
     * process; SIGURG is ignored. */
    enum answer answer = NO_ANSWER;
    if (fcntl(fd, F_SETSIG, SIGURG) == 0) {
        if (fcntl(fd, F_SETLEASE, F_RDLCK) == 0)
            answer = NO_WRITER;
        else if (errno == EAGAIN && !writer_may_be_remote(path))
            answer = WRITER; /* NFS and SMB also refuse whenever the server has not delegated */
    }
    close(fd);
    return answer;
}

bool writer_present(const char *path, const struct writer_clues *clues, uint64_t now_ms)
{
    const enum answer answer = ask_kernel(path);

    return answer == NO_ANSWER ? writer_suspected(clues, now_ms) : answer == WRITER;
}

bool watch_has_writer(const char *path)
{
    return ask_kernel(path) == WRITER;
}
