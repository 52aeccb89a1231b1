/* The watch's thread, which shares its time among the parts in watch_parts.h. */
#include "daemon/watch/watch.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/watch/watch_parts.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <unistd.h>

/* Rescans find what inotify cannot: writes through a hard link elsewhere, or from another machine.
 * The rest between them is at least a multiple of the time that the last one took, so a huge tree
 * costs a fixed share of a core. */
#define RESCAN_MS 60000
#define RESCAN_REST_FACTOR 500
#define BLIND_RESCAN_MS 2000
#define BLIND_REST_FACTOR 20
#define MAX_RESCAN_MS (UINT64_C(15) * 60 * 1000)

/* Nothing reports a mount over the root, or a change to a link on the way to it. */
#define ROOT_CHECK_MS 1000

/* After events, the kernel gets this long to merge a busy writer's next ones into one. */
#define EVENT_NAP_MS 5

struct schedule {
    bool rescanning;
    uint64_t began_ms;
    uint64_t ended_ms;
    uint64_t root_check_ms;
};

static uint64_t next_rescan_ms(const struct watch *watch, const struct schedule *schedule)
{
    const uint64_t least_ms = watch->blind ? BLIND_RESCAN_MS : RESCAN_MS;
    const uint64_t rest_ms = (schedule->ended_ms - schedule->began_ms) *
                             (watch->blind ? BLIND_REST_FACTOR : RESCAN_REST_FACTOR);

    return schedule->ended_ms + min_u64(max_u64(rest_ms, least_ms), MAX_RESCAN_MS);
}

/* Called whenever no folder is waiting to be read. */
static void plan_rescan(struct watch *watch, struct schedule *schedule)
{
    const uint64_t now_ms = steady_clock_ms();

    if (schedule->rescanning)
        schedule->ended_ms = now_ms;
    if (now_ms >= schedule->root_check_ms) {
        schedule->root_check_ms = now_ms + ROOT_CHECK_MS;
        watch->rescan_wanted |= scan_root_changed(watch);
    }
    schedule->rescanning = watch->rescan_wanted || now_ms >= next_rescan_ms(watch, schedule);
    if (schedule->rescanning) {
        schedule->began_ms = now_ms;
        watch->rescan_wanted = false;
        watch->blind = writer_may_be_remote(watch->tree.root->name);
        tree_enqueue(&watch->tree, watch->tree.root, QUEUE_SCAN, 0);
    }
}

static struct retry *take_retry(struct watch *watch)
{
    pthread_mutex_lock(&watch->retries_lock);
    struct retry *retry = SLIST_FIRST(&watch->retries);
    if (retry)
        SLIST_REMOVE_HEAD(&watch->retries, link);
    pthread_mutex_unlock(&watch->retries_lock);
    return retry;
}

static void apply_retries(struct watch *watch)
{
    for (struct retry *retry = take_retry(watch); retry; retry = take_retry(watch)) {
        struct node *node = tree_find(&watch->tree, retry->name);
        if (node)
            settle_retry(watch, node);
        free(retry);
    }
}

static void sleep_until(const struct watch *watch, uint64_t wake_ms, bool nap)
{
    struct pollfd fds[] = {{.fd = watch->wake_fd, .events = POLLIN},
                           {.fd = watch->tree.inotify_fd, .events = POLLIN}};
    const uint64_t now_ms = steady_clock_ms();
    eventfd_t wakes;

    if (nap)
        wake_ms = min_u64(wake_ms, now_ms + EVENT_NAP_MS);
    if (wake_ms > now_ms && poll(fds, nap ? 1 : 2, (int)(wake_ms - now_ms)) > 0 && fds[0].revents)
        eventfd_read(watch->wake_fd, &wakes);
}

static void *work(void *user)
{
    struct watch *watch = user;
    const struct node_queue *to_scan = &watch->tree.queues[QUEUE_SCAN];
    struct schedule schedule = {0};

    watch->rescan_wanted = true;
    while (!watch->stopping) {
        const bool had_events = events_drain(watch);
        apply_retries(watch);
        if (TAILQ_EMPTY(to_scan))
            plan_rescan(watch, &schedule);
        if (settle_due_ms(watch) <= steady_clock_ms())
            settle_announce(watch);

        /* One folder at a time, since reading a folder makes events too. */
        if (!TAILQ_EMPTY(to_scan))
            scan_folder(watch, TAILQ_FIRST(to_scan));
        else if (!watch->rescan_wanted)
            sleep_until(watch, min_u64(settle_due_ms(watch), schedule.root_check_ms), had_events);
    }
    return NULL;
}

static int open_inotify(void)
{
    const int fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);

    if (fd < 0)
        log_warn("cannot use inotify (%s), so changes are found late, by rescans; raise the limit: "
                 "sysctl -w fs.inotify.max_user_instances=8192",
                 strerror(errno));
    return fd;
}

static void destroy(struct watch *watch)
{
    for (struct retry *retry = take_retry(watch); retry; retry = take_retry(watch))
        free(retry);
    tree_free(&watch->tree);
    io_close(&watch->wake_fd);
    pthread_mutex_destroy(&watch->retries_lock);
    for (size_t i = 0; i < WATCH_SKIP_DIRS; i++)
        free((char *)watch->settings.skip_dirs[i]);
    free(watch);
}

/* 0 or a positive errno value. Whatever it returns, the watch is fit for destroy(). */
static int set_up(struct watch *watch, const struct watch_settings *settings)
{
    bool copied = tree_init(&watch->tree, settings->root, open_inotify());

    pthread_mutex_init(&watch->retries_lock, NULL);
    watch->settings = *settings;
    watch->settings.root = NULL;
    for (size_t i = 0; i < WATCH_SKIP_DIRS; i++) {
        if (settings->skip_dirs[i]) {
            watch->settings.skip_dirs[i] = strdup(settings->skip_dirs[i]);
            copied &= watch->settings.skip_dirs[i] != NULL;
        }
    }
    watch->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (watch->wake_fd < 0)
        return errno;
    if (!copied)
        return ENOMEM;

    const int fd = open(settings->root, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return errno;
    close(fd);
    return pthread_create(&watch->thread, NULL, work, watch);
}

struct watch *watch_start(const struct watch_settings *settings)
{
    struct watch *watch = calloc(1, sizeof *watch);
    const int error = watch ? set_up(watch, settings) : ENOMEM;

    if (error == 0)
        return watch;
    log_error("cannot watch %s: %s", settings->root, strerror(error));
    if (watch)
        destroy(watch);
    return NULL;
}

void watch_retry(struct watch *watch, const char *name)
{
    const size_t bytes = strlen(name) + 1;
    struct retry *retry = malloc(sizeof *retry + bytes);

    if (!retry) {
        log_error("out of memory: %s is not tried again until it changes", name);
        return;
    }
    memcpy(retry->name, name, bytes);
    pthread_mutex_lock(&watch->retries_lock);
    SLIST_INSERT_HEAD(&watch->retries, retry, link);
    pthread_mutex_unlock(&watch->retries_lock);
    eventfd_write(watch->wake_fd, 1);
}

void watch_list(struct watch *watch, void (*visit)(void *user, const char *name), void *user)
{
    tree_list(&watch->tree, visit, user);
}

void watch_stop(struct watch *watch)
{
    if (!watch)
        return;
    watch->stopping = true;
    eventfd_write(watch->wake_fd, 1);
    pthread_join(watch->thread, NULL);
    destroy(watch);
}
