/* Large buffers straight from the kernel: on huge pages if it will, and given back when freed. */
#ifndef DAEMON_BASE_PAGES_H
#define DAEMON_BASE_PAGES_H

#include <stddef.h>
#include <stdint.h>

/* NULL if out of memory. Pages cost nothing until they are touched. */
uint8_t *pages_new(size_t bytes);
void pages_free(uint8_t *pages, size_t bytes);

/* Left alone, malloc keeps the scratch space of many blocks, which is faster. Under a tight
 * --max-memory, this makes it give large pieces back at once. */
void pages_heed_limit(uint64_t max_memory_bytes);

#endif
