/* Waiting on a condition until a time on uv_hrtime()'s clock. */
#ifndef DAEMON_BASE_WAIT_H
#define DAEMON_BASE_WAIT_H

#include "proto/arith.h"

#include <pthread.h>
#include <time.h>

static inline void wait_until(pthread_cond_t *changed, pthread_mutex_t *lock, uint64_t until_ns)
{
    const struct timespec until = {.tv_sec = (time_t)(until_ns / SECOND_NS),
                                   .tv_nsec = (long)(until_ns % SECOND_NS)};

    if (until_ns == NEVER_NS)
        pthread_cond_wait(changed, lock);
    else
        pthread_cond_timedwait(changed, lock, &until);
}

/* For a condition that is to be used with wait_until(). */
static inline void wait_init(pthread_cond_t *changed, pthread_mutex_t *lock)
{
    pthread_condattr_t attributes;

    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(changed, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(lock, NULL);
}

#endif
