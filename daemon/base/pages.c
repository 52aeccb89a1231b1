#include "daemon/base/pages.h"

#include "proto/arith.h"

#include <malloc.h>
#include <sys/mman.h>

#define TIGHT_BYTES (96 * MIB)

uint8_t *pages_new(size_t bytes)
{
    void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (pages == MAP_FAILED)
        return NULL;
    (void)madvise(pages, bytes, MADV_HUGEPAGE);
    return pages;
}

void pages_free(uint8_t *pages, size_t bytes)
{
    if (pages)
        munmap(pages, bytes);
}

void pages_heed_limit(uint64_t max_memory_bytes)
{
    if (max_memory_bytes < TIGHT_BYTES)
        mallopt(M_MMAP_THRESHOLD, (int)(128 * KIB));
}
