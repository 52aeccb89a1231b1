#include "daemon/service/metrics.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/service/render.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_MODE 0644 /* the collector is another user, and the file holds nothing secret */
#define STALE_MS 60000

struct metrics {
    uv_work_t work;
    uv_loop_t *loop;
    const char *address;
    char path[PATH_MAX];
    char draft_path[PATH_MAX]; /* does not end in .prom, so the collector skips it */
    char daemon[NAME_MAX + 1];

    char *text; /* being written, or written last */
    char *next_text;
    uint64_t written_ms;
    int result;
    bool is_writing;
    bool is_failing;
    bool is_closed;
};

static int create_draft(const struct metrics *metrics)
{
    unlink(metrics->draft_path);
    const int fd = open(metrics->draft_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, FILE_MODE);
    return fd < 0 ? -errno : fd;
}

/* Not synced: after a power cut the figures are worthless anyway. */
static void write_file(uv_work_t *work)
{
    struct metrics *metrics = work->data;
    const int fd = create_draft(metrics);
    int rc = fd;

    if (fd >= 0) {
        fchmod(fd, FILE_MODE);
        rc = io_write_at(fd, metrics->text, strlen(metrics->text), 0);
        if ((close(fd) != 0 && rc == 0) || (rc == 0 && rename(metrics->draft_path, metrics->path)))
            rc = -errno;
        if (rc != 0)
            unlink(metrics->draft_path);
    }
    metrics->result = rc;
}

static void proceed(struct metrics *metrics);

static void on_written(uv_work_t *work, int status)
{
    struct metrics *metrics = work->data;

    (void)status;
    if (metrics->result != 0 && !metrics->is_failing)
        log_warn("cannot write the metrics file %s: %s", metrics->path, strerror(-metrics->result));
    metrics->is_failing = metrics->result != 0;
    metrics->is_writing = false;
    proceed(metrics);
}

static void proceed(struct metrics *metrics)
{
    if (metrics->is_writing)
        return;
    if (metrics->next_text) {
        free(metrics->text);
        metrics->text = metrics->next_text;
        metrics->next_text = NULL;
        metrics->written_ms = uv_now(metrics->loop);
        metrics->is_writing = true;
        uv_queue_work(metrics->loop, &metrics->work, write_file, on_written);
    } else if (metrics->is_closed) {
        free(metrics->text);
        free(metrics);
    }
}

/* The collector merges all files of a folder, so the file's name is what tells daemons apart. */
static void name_daemon(struct metrics *metrics, const char *path)
{
    const char *slash = strrchr(path, '/');

    snprintf(metrics->daemon, sizeof metrics->daemon, "%s", slash ? slash + 1 : path);
    char *dot = strrchr(metrics->daemon, '.');
    if (dot && strcmp(dot, ".prom") == 0)
        *dot = '\0';
}

/* Returns why the file can never be written, or NULL. A full disk may mend. */
static const char *try_path(struct metrics *metrics, const char *path)
{
    struct stat st;

    if (snprintf(metrics->draft_path, PATH_MAX, "%s.draft", path) >= PATH_MAX)
        return strerror(ENAMETOOLONG);
    snprintf(metrics->path, PATH_MAX, "%s", path);
    if (lstat(path, &st) == 0 && !S_ISREG(st.st_mode))
        return "something that is not a regular file has that name";
    const int fd = create_draft(metrics);
    if (fd < 0)
        return fd == -ENOSPC || fd == -EDQUOT ? NULL : strerror(-fd);
    close(fd);
    unlink(metrics->draft_path);
    return NULL;
}

struct metrics *metrics_open(uv_loop_t *loop, const char *path, const char *address)
{
    struct metrics *metrics = calloc(1, sizeof *metrics);
    const char *trouble = metrics ? try_path(metrics, path) : strerror(ENOMEM);

    if (!metrics || trouble) {
        log_error("cannot write the metrics file %s: %s", path, trouble);
        free(metrics);
        return NULL;
    }
    metrics->work.data = metrics;
    metrics->loop = loop;
    metrics->address = address;
    name_daemon(metrics, path);
    return metrics;
}

const char *metrics_path(const struct metrics *metrics)
{
    return metrics ? metrics->path : NULL;
}

void metrics_update(struct metrics *metrics, const struct meter *meter)
{
    char *text = render_metrics(meter, metrics->address, metrics->daemon);
    const bool is_fresh = metrics->text && !metrics->is_failing &&
                          uv_now(metrics->loop) - metrics->written_ms < STALE_MS;

    if (text && is_fresh && strcmp(text, metrics->text) == 0) {
        free(text);
        text = NULL;
    }
    free(metrics->next_text);
    metrics->next_text = text;
    proceed(metrics);
}

void metrics_close(struct metrics *metrics)
{
    if (!metrics)
        return;
    metrics->is_closed = true;
    proceed(metrics);
}
