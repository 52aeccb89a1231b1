#include "tests/unit/heap.h"

#include <errno.h>
#include <malloc.h>

/* The names are those of the linker's --wrap. */
void *real_malloc(size_t bytes) __asm__("__real_malloc");
void *real_calloc(size_t count, size_t bytes) __asm__("__real_calloc");
void *real_realloc(void *memory, size_t bytes) __asm__("__real_realloc");
void *real_aligned_alloc(size_t alignment, size_t bytes) __asm__("__real_aligned_alloc");
void real_free(void *memory) __asm__("__real_free");
void *wrap_malloc(size_t bytes) __asm__("__wrap_malloc");
void *wrap_calloc(size_t count, size_t bytes) __asm__("__wrap_calloc");
void *wrap_realloc(void *memory, size_t bytes) __asm__("__wrap_realloc");
void *wrap_aligned_alloc(size_t alignment, size_t bytes) __asm__("__wrap_aligned_alloc");
void wrap_free(void *memory) __asm__("__wrap_free");

static _Thread_local size_t countdown; /* 0: not armed */
static _Thread_local bool failed;
static _Thread_local bool is_suspended;

/* Starts high, because libc's own allocations are freed here without having been counted. */
static _Thread_local size_t used_bytes = (size_t)1 << 30;
static _Thread_local size_t peak_bytes;

void heap_fail_after(size_t count)
{
    countdown = count + 1;
    failed = false;
}

bool heap_disarm(void)
{
    countdown = 0;
    return failed;
}

bool heap_suspend(bool suspended)
{
    const bool was = is_suspended;

    is_suspended = suspended;
    return was;
}

size_t heap_used_bytes(void)
{
    return used_bytes;
}

size_t heap_take_peak_bytes(void)
{
    const size_t peak = peak_bytes;

    peak_bytes = used_bytes;
    return peak;
}

static bool fails_now(void)
{
    if (is_suspended || countdown == 0 || --countdown > 0)
        return false;
    failed = true;
    errno = ENOMEM;
    return true;
}

static void *counted(void *memory)
{
    used_bytes += malloc_usable_size(memory);
    peak_bytes = used_bytes > peak_bytes ? used_bytes : peak_bytes;
    return memory;
}

void *wrap_malloc(size_t bytes)
{
    return fails_now() ? NULL : counted(real_malloc(bytes));
}

void *wrap_calloc(size_t count, size_t bytes)
{
    return fails_now() ? NULL : counted(real_calloc(count, bytes));
}

void *wrap_realloc(void *memory, size_t bytes)
{
    const size_t old_bytes = malloc_usable_size(memory);
    void *moved = fails_now() ? NULL : real_realloc(memory, bytes);

    used_bytes -= moved ? old_bytes : 0;
    return counted(moved);
}

void *wrap_aligned_alloc(size_t alignment, size_t bytes)
{
    return fails_now() ? NULL : counted(real_aligned_alloc(alignment, bytes));
}

void wrap_free(void *memory)
{
    used_bytes -= malloc_usable_size(memory);
    real_free(memory);
}
