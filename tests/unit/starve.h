/* Fails allocations on purpose. The linker sends every malloc(), calloc(), realloc() and
 * aligned_alloc() of the code under test through here. */
#ifndef TESTS_UNIT_STARVE_H
#define TESTS_UNIT_STARVE_H

#include <stdbool.h>

/* The allocation after the next `successes` fails, once. */
void starve_after(long successes);

/* Stops, and returns whether an allocation was failed. */
bool starve_end(void);

/* For a test's own allocations in the meantime. Returns the earlier setting. */
bool starve_suspend(bool suspended);

#endif
