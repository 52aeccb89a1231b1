#include "proto/codes.h"

#include <stdlib.h>

#define KEEP_UNUSED 4

struct cached_code {
    struct cached_code *older;
    struct tc_code *code;
    enum tc_family family;
    uint32_t k;
    uint32_t users;
    size_t memory_bytes;
};

static void trim(struct codes *codes, uint32_t keep)
{
    for (struct cached_code **link = &codes->newest; *link;) {
        struct cached_code *cached = *link;
        if (cached->users > 0 || keep > 0) {
            keep -= cached->users == 0;
            link = &cached->older;
            continue;
        }
        *link = cached->older;
        codes->memory_bytes -= cached->memory_bytes;
        tc_code_free(cached->code);
        free(cached);
    }
}

const struct tc_code *codes_get(struct codes *codes, enum tc_family family, uint32_t k)
{
    struct cached_code *cached = codes->newest;

    while (cached && (cached->family != family || cached->k != k))
        cached = cached->older;
    if (!cached) {
        cached = calloc(1, sizeof *cached);
        if (!cached || tc_code_new(&cached->code, family, k) != TC_OK) {
            free(cached);
            return NULL;
        }
        cached->family = family;
        cached->k = k;
        cached->memory_bytes = sizeof *cached + tc_code_memory(cached->code);
        cached->older = codes->newest;
        codes->newest = cached;
        codes->memory_bytes += cached->memory_bytes;
    }
    cached->users++;
    return cached->code;
}

void codes_put(struct codes *codes, const struct tc_code *code)
{
    struct cached_code *cached = codes->newest;

    while (cached && cached->code != code)
        cached = cached->older;
    if (cached && --cached->users == 0)
        trim(codes, KEEP_UNUSED);
}

void codes_clear(struct codes *codes)
{
    trim(codes, 0);
}
