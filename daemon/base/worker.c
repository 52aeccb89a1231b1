#include "daemon/base/worker.h"

#include <pthread.h>
#include <stdlib.h>

struct worker {
    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct list jobs;
    size_t backlog;
    bool stopping;
};

static void *run_jobs(void *user)
{
    struct worker *worker = user;

    pthread_mutex_lock(&worker->lock);
    while (worker->backlog > 0 || !worker->stopping) {
        struct list *node = list_first(&worker->jobs);
        if (!node) {
            pthread_cond_wait(&worker->changed, &worker->lock);
            continue;
        }
        list_remove(node);
        pthread_mutex_unlock(&worker->lock);
        struct job *job = LIST_ITEM(node, struct job, node);
        job->run(job);
        pthread_mutex_lock(&worker->lock);
        worker->backlog--;
        pthread_cond_broadcast(&worker->changed);
    }
    pthread_mutex_unlock(&worker->lock);
    return NULL;
}

struct worker *worker_start(void)
{
    struct worker *worker = malloc(sizeof *worker);

    if (!worker)
        return NULL;
    *worker =
        (struct worker){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
    list_init(&worker->jobs);
    if (pthread_create(&worker->thread, NULL, run_jobs, worker) != 0) {
        free(worker);
        return NULL;
    }
    return worker;
}

void worker_post(struct worker *worker, struct job *job, void (*run)(struct job *job))
{
    *job = (struct job){.run = run};
    pthread_mutex_lock(&worker->lock);
    list_append(&worker->jobs, &job->node);
    worker->backlog++;
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
}

size_t worker_backlog(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    const size_t backlog = worker->backlog;
    pthread_mutex_unlock(&worker->lock);
    return backlog;
}

void worker_await(struct worker *worker, size_t max_backlog)
{
    pthread_mutex_lock(&worker->lock);
    while (worker->backlog > max_backlog)
        pthread_cond_wait(&worker->changed, &worker->lock);
    pthread_mutex_unlock(&worker->lock);
}

void worker_stop(struct worker *worker)
{
    if (!worker)
        return;
    pthread_mutex_lock(&worker->lock);
    worker->stopping = true;
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    pthread_join(worker->thread, NULL);
    free(worker);
}
