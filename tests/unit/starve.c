#include "tests/unit/starve.h"

#include <stddef.h>

static _Thread_local long countdown = -1;
static _Thread_local bool has_failed;
static _Thread_local bool is_suspended;

void starve_after(long successes)
{
    countdown = successes;
    has_failed = false;
}

bool starve_end(void)
{
    countdown = -1;
    return has_failed;
}

bool starve_suspend(bool suspended)
{
    const bool was = is_suspended;

    is_suspended = suspended;
    return was;
}

static bool must_fail(void)
{
    if (is_suspended || countdown < 0 || countdown-- > 0)
        return false;
    has_failed = true;
    return true;
}

/* The linker's --wrap option dictates the symbols. */
#define WRAP(name, parameters, arguments)                     \
    void *real_##name parameters __asm__("__real_" #name);    \
    void *starved_##name parameters __asm__("__wrap_" #name); \
    void *starved_##name parameters                           \
    {                                                         \
        return must_fail() ? NULL : real_##name arguments;    \
    }

WRAP(malloc, (size_t bytes), (bytes))
WRAP(calloc, (size_t count, size_t bytes), (count, bytes))
WRAP(realloc, (void *old, size_t bytes), (old, bytes))
WRAP(aligned_alloc, (size_t alignment, size_t bytes), (alignment, bytes))
