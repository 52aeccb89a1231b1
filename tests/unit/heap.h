/* Watches the calling thread's use of the heap, and makes it fail. */
#ifndef TESTS_UNIT_HEAP_H
#define TESTS_UNIT_HEAP_H

#include <stdbool.h>
#include <stddef.h>

/* Lets `count` allocations succeed and fails the next one, once. */
void heap_fail_after(size_t count);

/* Calls that off. Returns whether the failure had come. */
bool heap_disarm(void);

/* Exempts a test's own allocations in the meantime. Returns the earlier setting. */
bool heap_suspend(bool suspended);

/* Bytes in use, as malloc_usable_size() counts them. Only differences mean anything. */
size_t heap_used_bytes(void);

/* The most in use since the last call. */
size_t heap_take_peak_bytes(void);

#endif
