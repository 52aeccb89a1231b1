/* Large buffers straight from the kernel: on huge pages if it will, and given back when freed. */
#ifndef DAEMON_BASE_PAGES_H
#define DAEMON_BASE_PAGES_H

#include <stddef.h>
#include <stdint.h>

/* NULL if out of memory. Pages cost nothing until they are touched. */
uint8_t *pages_new(size_t bytes);
void pages_free(uint8_t *pages, size_t bytes);

#endif
