/* Shares one tc_code among the blocks of one size, and keeps a few unused ones for later. */
#ifndef PROTO_CODES_H
#define PROTO_CODES_H

#include "lib/turbocast.h"

struct cached_code;

/* Ready for use when zeroed. */
struct codes {
    struct cached_code *newest;
    size_t memory_bytes;
};

/* NULL if out of memory. Each success needs its codes_put(). */
const struct tc_code *codes_get(struct codes *codes, enum tc_family family, uint32_t k);
void codes_put(struct codes *codes, const struct tc_code *code);

/* Frees every code that is not in use. */
void codes_clear(struct codes *codes);

#endif
