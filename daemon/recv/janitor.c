#include "daemon/recv/janitor.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "proto/arith.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

#define MAX_BACKLOG 4096
#define BEHIND_BACKLOG 64
#define STOP_NS (3 * SECOND_NS)

struct chore {
    struct job job;
    struct janitor *janitor;
    uint64_t offset;
    uint64_t bytes; /* to write back; 0 to remove */
    char path[];
};

static void remove_path(int dir_fd, const char *path)
{
    const int error = io_remove(dir_fd, path);

    if (error != 0)
        log_warn("cannot remove %s from the state folder: %s", path, strerror(-error));
}

/* Starts the writing early, so that the sync before delivery finds little left to do. */
static void write_back(int dir_fd, const struct chore *chore)
{
    const int fd = openat(dir_fd, chore->path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW);

    if (fd < 0)
        return;
    (void)sync_file_range(fd, (off_t)chore->offset, (off_t)chore->bytes, SYNC_FILE_RANGE_WRITE);
    close(fd);
}

static void do_chore(struct job *job)
{
    struct chore *chore = LIST_ITEM(job, struct chore, job);
    struct janitor *janitor = chore->janitor;

    if (uv_hrtime() < janitor->give_up_ns) {
        if (chore->bytes > 0)
            write_back(janitor->dir_fd, chore);
        else
            remove_path(janitor->dir_fd, chore->path);
    }
    free(chore);
}

static bool post(struct janitor *janitor, const char *path, uint64_t offset, uint64_t bytes)
{
    const size_t size = strlen(path) + 1;
    struct chore *chore = malloc(sizeof *chore + size);

    if (!chore)
        return false;
    chore->janitor = janitor;
    chore->offset = offset;
    chore->bytes = bytes;
    memcpy(chore->path, path, size);
    worker_post(janitor->worker, &chore->job, do_chore);
    return true;
}

bool janitor_start(struct janitor *janitor, int dir_fd)
{
    janitor->dir_fd = dir_fd;
    janitor->give_up_ns = NEVER_NS;
    janitor->worker = worker_start();
    return janitor->worker != NULL;
}

void janitor_remove(struct janitor *janitor, const char *path)
{
    worker_await(janitor->worker, MAX_BACKLOG);
    if (!post(janitor, path, 0, 0))
        remove_path(janitor->dir_fd, path);
}

void janitor_tidy(struct janitor *janitor, const char *path)
{
    if (worker_backlog(janitor->worker) < BEHIND_BACKLOG)
        post(janitor, path, 0, 0);
}

void janitor_write_back(struct janitor *janitor, const char *path, uint64_t offset, uint64_t bytes)
{
    if (bytes > 0 && worker_backlog(janitor->worker) < BEHIND_BACKLOG)
        post(janitor, path, offset, bytes);
}

void janitor_stop(struct janitor *janitor)
{
    janitor->give_up_ns = uv_hrtime() + STOP_NS;
    worker_stop(janitor->worker);
    janitor->worker = NULL;
}
