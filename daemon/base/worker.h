/* A thread that runs jobs in order, for clean-ups that nothing should wait for. */
#ifndef DAEMON_BASE_WORKER_H
#define DAEMON_BASE_WORKER_H

#include "proto/list.h"

struct worker;

/* Lives inside whatever it works on, so posting one cannot fail. */
struct job {
    struct list node;
    void (*run)(struct job *job);
};

/* NULL if the thread cannot be started. */
struct worker *worker_start(void);

void worker_post(struct worker *worker, struct job *job, void (*run)(struct job *job));

/* Jobs that have been posted and have not finished. */
size_t worker_backlog(struct worker *worker);
void worker_await(struct worker *worker, size_t max_backlog);

/* Runs the jobs that are left, and joins the thread. */
void worker_stop(struct worker *worker);

#endif
