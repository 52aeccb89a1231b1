#include "daemon/recv/publisher.h"

#include "daemon/base/log.h"
#include "daemon/base/wait.h"
#include "daemon/recv/conclude.h"

#include <stdlib.h>
#include <uv.h>

#define FIRST_RETRY_NS (500 * MS_NS)
#define MAX_RETRY_DOUBLINGS 4
#define HOOKS_FULL_NS (200 * MS_NS)

struct task {
    struct list node;
    struct partial *partial;
    struct delivery delivery;
    uint64_t retry_ns;
    bool damaged;
};

struct publisher {
    struct deliveries deliveries;
    void (*wake)(void *user);
    void *user;
    pthread_t thread;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct list waiting; /* and blocked, in the order of their turn */
    struct list finished;
    size_t untried;
};

/* The first task that is due. If there is none, *due_ns says when there will be. */
static struct task *next_task(struct publisher *publisher, uint64_t *due_ns)
{
    struct hooks *hooks = publisher->deliveries.hooks;
    const uint64_t now_ns = uv_hrtime();

    *due_ns = NEVER_NS;
    for (struct list *node = list_first(&publisher->waiting); node;
         node = list_after(&publisher->waiting, node)) {
        struct task *task = LIST_ITEM(node, struct task, node);
        if (hooks && hooks_full(hooks)) {
            *due_ns = now_ns + HOOKS_FULL_NS;
            break;
        }
        if (task->retry_ns <= now_ns)
            return task;
        *due_ns = min_u64(*due_ns, task->retry_ns);
    }
    return NULL;
}

static void file_task(struct publisher *publisher, struct task *task, enum delivery_result result)
{
    const uint32_t attempts = task->delivery.attempts;

    publisher->untried -= attempts == 1;
    task->damaged = result == DELIVERY_DAMAGED;
    task->retry_ns = uv_hrtime() + (FIRST_RETRY_NS << min_u32(attempts - 1, MAX_RETRY_DOUBLINGS));
    list_append(result == DELIVERY_BLOCKED ? &publisher->waiting : &publisher->finished,
                &task->node);
}

static void *run(void *user)
{
    struct publisher *publisher = user;

    pthread_mutex_lock(&publisher->lock);
    while (!publisher->deliveries.stopping) {
        uint64_t due_ns = 0;
        struct task *task = next_task(publisher, &due_ns);
        if (!task) {
            wait_until(&publisher->changed, &publisher->lock, due_ns);
            continue;
        }
        pthread_mutex_unlock(&publisher->lock);
        const enum delivery_result result = delivery_run(&publisher->deliveries, &task->delivery);
        pthread_mutex_lock(&publisher->lock);
        file_task(publisher, task, result);
        publisher->wake(publisher->user);
    }
    pthread_mutex_unlock(&publisher->lock);
    return NULL;
}

static bool open_hooks(struct publisher *publisher, const struct options *options)
{
    const struct depot *depot = publisher->deliveries.depot;
    const struct hooks_settings settings = {
        .state_fd = depot->state.fd,
        .program = options->exec,
        .out_dir = depot->out_path,
        .timeout_ms = options->exec_timeout_ms,
        .on_idle = publisher->wake,
        .user = publisher->user,
    };
    const int error = options->exec ? hooks_open(&publisher->deliveries.hooks, &settings) : 0;

    if (error != 0)
        log_error("cannot open the queue for --exec: %s", strerror(-error));
    return error == 0;
}

static void free_tasks(struct list *head)
{
    for (struct list *node; (node = list_take(head));)
        free(LIST_ITEM(node, struct task, node));
}

static void release(struct publisher *publisher)
{
    if (publisher->deliveries.hooks)
        hooks_close(publisher->deliveries.hooks);
    free_tasks(&publisher->waiting);
    free_tasks(&publisher->finished);
    free(publisher);
}

struct publisher *publisher_start(struct depot *depot, const struct options *options,
                                  void (*wake)(void *user), void *user)
{
    struct publisher *publisher = calloc(1, sizeof *publisher);

    if (!publisher) {
        log_error("out of memory");
        return NULL;
    }
    publisher->deliveries.depot = depot;
    publisher->deliveries.max_file_bytes = options->max_file_bytes;
    publisher->wake = wake;
    publisher->user = user;
    wait_init(&publisher->changed, &publisher->lock);
    list_init(&publisher->waiting);
    list_init(&publisher->finished);

    if (open_hooks(publisher, options)) {
        const int error = conclude_pending(&publisher->deliveries);
        if (error != 0)
            log_warn("cannot finish the last delivery yet: %s", strerror(-error));
        if (pthread_create(&publisher->thread, NULL, run, publisher) == 0)
            return publisher;
        log_error("cannot start a thread");
    }
    release(publisher);
    return NULL;
}

bool publisher_submit(struct publisher *publisher, struct partial *partial)
{
    struct task *task = calloc(1, sizeof *task);

    if (!task)
        return false;
    task->partial = partial;
    task->delivery = (struct delivery){
        .folder = partial->name, .object = partial->object, .bytes = partial->bytes};
    pthread_mutex_lock(&publisher->lock);
    list_append(&publisher->waiting, &task->node);
    publisher->untried++;
    pthread_cond_signal(&publisher->changed);
    pthread_mutex_unlock(&publisher->lock);
    return true;
}

struct partial *publisher_poll(struct publisher *publisher, bool *damaged)
{
    pthread_mutex_lock(&publisher->lock);
    struct list *node = list_take(&publisher->finished);
    pthread_mutex_unlock(&publisher->lock);
    if (!node)
        return NULL;

    struct task *task = LIST_ITEM(node, struct task, node);
    struct partial *partial = task->partial;
    *damaged = task->damaged;
    free(task);
    return partial;
}

bool publisher_is_idle(struct publisher *publisher)
{
    struct hooks *hooks = publisher->deliveries.hooks;

    pthread_mutex_lock(&publisher->lock);
    const bool idle = publisher->untried == 0 && !list_first(&publisher->finished);
    pthread_mutex_unlock(&publisher->lock);
    return idle && (!hooks || hooks_count(hooks).queued == 0);
}

void publisher_count(struct publisher *publisher, uint64_t stats[STAT_COUNT])
{
    struct deliveries *deliveries = &publisher->deliveries;

    stats[STAT_FILES] += deliveries->files;
    stats[STAT_FILE_BYTES] += deliveries->file_bytes;
    stats[STAT_FILES_FAILED] += deliveries->refused;
    stats[STAT_FILES_STALE] += deliveries->stale;
    stats[STAT_DISK_ERRORS] += deliveries->errors;
    if (deliveries->hooks) {
        const struct hooks_counts counts = hooks_count(deliveries->hooks);
        stats[STAT_HOOKS_RUN] += counts.run;
        stats[STAT_HOOKS_FAILED] += counts.failed;
        stats[STAT_HOOKS_QUEUED] = counts.queued;
    }
}

void publisher_stop(struct publisher *publisher, uint64_t stats[STAT_COUNT])
{
    if (!publisher)
        return;
    pthread_mutex_lock(&publisher->lock);
    publisher->deliveries.stopping = true;
    pthread_cond_signal(&publisher->changed);
    pthread_mutex_unlock(&publisher->lock);
    pthread_join(publisher->thread, NULL);
    publisher_count(publisher, stats);
    release(publisher);
}
