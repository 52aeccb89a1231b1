/* The clocks, beside uv_hrtime(). Both are safe in a signal handler. */
#ifndef DAEMON_BASE_CLOCK_H
#define DAEMON_BASE_CLOCK_H

#include "proto/arith.h"

#include <time.h>

static inline uint64_t clock_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND_NS + (uint64_t)now.tv_nsec;
}

static inline uint64_t wall_clock_ns(void)
{
    return clock_ns(CLOCK_REALTIME);
}

static inline uint64_t steady_clock_ms(void)
{
    return clock_ns(CLOCK_MONOTONIC) / MS_NS;
}

#endif
