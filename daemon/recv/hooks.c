/* The queue is a folder of batch files (hook_batch.c). Memory holds a line about each, and the
 * names of the one that is running. */
#include "daemon/recv/hooks.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/recv/hook_batch.h"
#include "daemon/recv/hook_run.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

#define RETRY_MS 10000

struct entry {
    TAILQ_ENTRY(entry) link;
    uint64_t number;
    uint64_t left; /* runs */
    bool released;
};

struct hooks {
    struct hooks_settings settings; /* with strings of our own */
    int dir_fd;
    int stop_fd;
    pthread_t thread;
    bool started;

    /* Keeps the folder and the list in step. Taken before `lock`, and may wait for the disk. */
    pthread_mutex_t folder_lock;

    pthread_mutex_t lock; /* guards the rest, and is never held across I/O */
    pthread_cond_t wake;
    TAILQ_HEAD(entries, entry) entries; /* by number */
    struct entry *running;              /* NULL again if the batch is replaced as it runs */
    uint64_t unreleased;                /* entries */
    uint64_t next_number;
    struct hooks_counts counts;
    bool stopping;
};

static void drop_entry(struct hooks *hooks, struct entry *entry)
{
    if (entry->released)
        hooks->counts.queued -= entry->left;
    else
        hooks->unreleased--;
    if (hooks->running == entry)
        hooks->running = NULL;
    TAILQ_REMOVE(&hooks->entries, entry, link);
    free(entry);
}

/* Searches from the back, where a new batch nearly always belongs. */
static void add_entry(struct hooks *hooks, struct entry *entry)
{
    struct entry *before = TAILQ_LAST(&hooks->entries, entries);

    while (before && before->number > entry->number)
        before = TAILQ_PREV(before, entries, link);
    if (before)
        TAILQ_INSERT_AFTER(&hooks->entries, before, entry, link);
    else
        TAILQ_INSERT_HEAD(&hooks->entries, entry, link);
    hooks->unreleased++;
    if (entry->number >= hooks->next_number)
        hooks->next_number = entry->number + 1;
    if (before && before->number == entry->number)
        drop_entry(hooks, before);
}

static enum hook_result run_name(const struct hooks *hooks, const char *name)
{
    const struct hooks_settings *settings = &hooks->settings;
    char *path;

    if (!name) {
        log_error("a name in the hook queue is damaged, so its hook cannot run");
        return HOOK_FAILED;
    }
    while (asprintf(&path, "%s/%s", settings->out_dir, name) < 0) {
        if (hook_stop_within(hooks->stop_fd, RETRY_MS))
            return HOOK_INTERRUPTED;
    }
    const enum hook_result result =
        hook_run(settings->program, path, settings->timeout_ms, hooks->stop_fd);
    if (result == HOOK_INTERRUPTED)
        log_info("the hook for %s was cut short, and runs again at the next start", path);
    free(path);
    return result;
}

/* Returns whether the batch should go on. */
static bool count_run(struct hooks *hooks, enum hook_result result)
{
    pthread_mutex_lock(&hooks->lock);
    hooks->counts.run++;
    hooks->counts.failed += result == HOOK_FAILED;
    if (hooks->running && hooks->running->left > 0) {
        hooks->running->left--;
        hooks->counts.queued--;
    }
    const bool go_on = hooks->running && !hooks->stopping;
    pthread_mutex_unlock(&hooks->lock);
    return go_on;
}

/* Returns whether nothing of the batch is left to do. */
static bool run_batch(struct hooks *hooks, uint64_t number)
{
    struct hook_batch batch;
    int rc = hook_batch_open(&batch, hooks->dir_fd, number);

    if (rc != 0) {
        log_error("cannot read batch %" PRIx64 " of the hook queue: %s", number, strerror(-rc));
        if (rc != -ENOENT)
            hook_stop_within(hooks->stop_fd, RETRY_MS);
        return rc == -ENOENT;
    }
    if (batch.damaged)
        log_warn("batch %" PRIx64 " of the hook queue is damaged; what is left of it runs", number);
    for (bool go_on = true; go_on && batch.done_bytes < batch.bytes;) {
        const enum hook_result result = run_name(hooks, hook_batch_peek(&batch));
        if (result == HOOK_INTERRUPTED)
            break;
        const int recorded = hook_batch_advance(&batch);
        if (recorded != 0 && recorded != rc)
            log_warn("cannot record which hooks have run: %s; a restart may repeat some",
                     strerror(-recorded));
        rc = recorded;
        go_on = count_run(hooks, result);
    }
    const bool done = batch.done_bytes == batch.bytes;
    hook_batch_close(&batch);
    return done;
}

/* Waits for a released batch and marks it as running. False if it is time to stop. */
static bool take_batch(struct hooks *hooks, uint64_t *number)
{
    pthread_mutex_lock(&hooks->lock);
    while (!hooks->stopping) {
        hooks->running = TAILQ_FIRST(&hooks->entries);
        if (hooks->running && hooks->running->released) {
            *number = hooks->running->number;
            break;
        }
        pthread_cond_wait(&hooks->wake, &hooks->lock);
    }
    const bool taken = !hooks->stopping;
    pthread_mutex_unlock(&hooks->lock);
    return taken;
}

static void retire_batch(struct hooks *hooks, uint64_t number)
{
    pthread_mutex_lock(&hooks->folder_lock);
    pthread_mutex_lock(&hooks->lock);
    const bool replaced = !hooks->running;
    if (!replaced)
        drop_entry(hooks, hooks->running);
    const bool idle = hooks->counts.queued == 0 && !hooks->stopping;
    pthread_mutex_unlock(&hooks->lock);
    /* If this fails or is lost, the file still says that all its runs are over. */
    if (!replaced)
        hook_batch_remove(hooks->dir_fd, number);
    pthread_mutex_unlock(&hooks->folder_lock);

    if (idle && hooks->settings.on_idle)
        hooks->settings.on_idle(hooks->settings.user);
}

static void *work(void *user)
{
    struct hooks *hooks = user;
    uint64_t number = 0;

    while (take_batch(hooks, &number)) {
        if (run_batch(hooks, number))
            retire_batch(hooks, number);
    }
    return NULL;
}

static int adopt_batch(struct hooks *hooks, const char *file)
{
    struct hook_batch batch;
    uint64_t number;

    if (!hook_batch_number(file, &number))
        return 0;
    const int rc = hook_batch_open(&batch, hooks->dir_fd, number);
    if (rc == -EPROTO)
        log_error("the hook queue was written by a newer turbocast; run that version to empty it");
    if (rc != 0)
        return rc;
    struct entry *entry = calloc(1, sizeof *entry);
    if (entry) {
        entry->number = number;
        entry->left = hook_batch_left(&batch);
        add_entry(hooks, entry);
    }
    hook_batch_close(&batch);
    return entry ? 0 : -ENOMEM;
}

static int adopt_batches(struct hooks *hooks)
{
    struct dirent **files;
    const int count = scandirat(hooks->dir_fd, ".", &files, NULL, alphasort);
    int rc = 0;

    if (count < 0)
        return -errno;
    for (int i = 0; i < count; i++) {
        if (rc == 0)
            rc = adopt_batch(hooks, files[i]->d_name);
        free(files[i]);
    }
    free(files);
    return rc;
}

static int start(struct hooks *hooks)
{
    struct sigaction action;

    if (!hooks->settings.program || !hooks->settings.out_dir)
        return -ENOMEM;
    hooks->dir_fd = io_open_dir(hooks->settings.state_fd, "hooks", 0700);
    if (hooks->dir_fd < 0)
        return hooks->dir_fd;
    hooks->stop_fd = eventfd(0, EFD_CLOEXEC);
    if (hooks->stop_fd < 0 || fsync(hooks->settings.state_fd) != 0)
        return -errno;
    /* If our parent left SIGCHLD ignored, the kernel would discard each exit status. */
    if (sigaction(SIGCHLD, NULL, &action) == 0 && action.sa_handler == SIG_IGN)
        signal(SIGCHLD, SIG_DFL);

    int rc = adopt_batches(hooks);
    if (rc == 0)
        rc = -pthread_create(&hooks->thread, NULL, work, hooks);
    hooks->started = rc == 0;
    return rc;
}

int hooks_open(struct hooks **hooks, const struct hooks_settings *settings)
{
    struct hooks *made = calloc(1, sizeof *made);

    *hooks = NULL;
    if (!made)
        return -ENOMEM;
    made->settings = *settings;
    made->settings.program = strdup(settings->program);
    made->settings.out_dir = strdup(settings->out_dir);
    made->dir_fd = made->stop_fd = -1;
    made->next_number = 1;
    pthread_mutex_init(&made->folder_lock, NULL);
    pthread_mutex_init(&made->lock, NULL);
    pthread_cond_init(&made->wake, NULL);
    TAILQ_INIT(&made->entries);

    const int rc = start(made);
    if (rc == 0)
        *hooks = made;
    else
        hooks_close(made);
    return rc;
}

uint64_t hooks_next_batch(struct hooks *hooks)
{
    pthread_mutex_lock(&hooks->lock);
    const uint64_t number = hooks->next_number;
    pthread_mutex_unlock(&hooks->lock);
    return number;
}

int hooks_store(struct hooks *hooks, uint64_t batch, const char *names, size_t bytes)
{
    struct entry *entry = calloc(1, sizeof *entry);

    if (!entry)
        return -ENOMEM;
    entry->number = batch;
    for (size_t i = 0; i < bytes; i++)
        entry->left += names[i] == '\0';

    pthread_mutex_lock(&hooks->folder_lock);
    const int rc = hook_batch_write(hooks->dir_fd, batch, names, bytes);
    if (rc == 0) {
        pthread_mutex_lock(&hooks->lock);
        add_entry(hooks, entry);
        pthread_mutex_unlock(&hooks->lock);
    } else {
        free(entry);
    }
    pthread_mutex_unlock(&hooks->folder_lock);
    return rc;
}

void hooks_release(struct hooks *hooks)
{
    pthread_mutex_lock(&hooks->lock);
    for (struct entry *entry = TAILQ_LAST(&hooks->entries, entries); entry && hooks->unreleased > 0;
         entry = TAILQ_PREV(entry, entries, link)) {
        if (entry->released)
            continue;
        entry->released = true;
        hooks->unreleased--;
        hooks->counts.queued += entry->left;
    }
    pthread_cond_signal(&hooks->wake);
    pthread_mutex_unlock(&hooks->lock);
}

bool hooks_full(struct hooks *hooks)
{
    return hooks_count(hooks).queued >= HOOKS_MAX_QUEUED;
}

struct hooks_counts hooks_count(struct hooks *hooks)
{
    pthread_mutex_lock(&hooks->lock);
    const struct hooks_counts counts = hooks->counts;
    pthread_mutex_unlock(&hooks->lock);
    return counts;
}

void hooks_close(struct hooks *hooks)
{
    if (!hooks)
        return;
    if (hooks->started) {
        pthread_mutex_lock(&hooks->lock);
        hooks->stopping = true;
        pthread_cond_signal(&hooks->wake);
        pthread_mutex_unlock(&hooks->lock);
        eventfd_write(hooks->stop_fd, 1);
        pthread_join(hooks->thread, NULL);
    }
    for (struct entry *entry = TAILQ_FIRST(&hooks->entries), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, link);
        free(entry);
    }
    io_close(&hooks->dir_fd);
    io_close(&hooks->stop_fd);
    pthread_cond_destroy(&hooks->wake);
    pthread_mutex_destroy(&hooks->lock);
    pthread_mutex_destroy(&hooks->folder_lock);
    free((char *)hooks->settings.program);
    free((char *)hooks->settings.out_dir);
    free(hooks);
}
