/* What a code is made of. For the library and its tests; not installed. */
#ifndef LIB_CODE_H
#define LIB_CODE_H

#include "lib/rsc.h"
#include "lib/turbocast.h"

/* Where a repair symbol leaves the encoder. */
struct tc_place {
    uint16_t step; /* K and up: the terminating steps */
    uint8_t branch;
    bool input; /* the input of a terminating step, not its parity */
};

struct tc_code {
    enum tc_family family;
    uint32_t k;
    uint32_t repair_limit;
    uint32_t branches; /* 0 for the smallest turbo4 blocks, whose repair symbols are all dense */
    struct tc_rsc rsc;
    uint16_t *source_at;     /* [branch * k + step]: the interleavers */
    uint16_t *step_of;       /* [branch * k + source]: their inverses */
    struct tc_place *places; /* [repair] */
    size_t memory_bytes;
};

/* The form that a repair symbol adds to the input of its step. A terminating step has no input
 * of its own: its symbols are forms of the final state. */
static inline uint32_t tc_code_form(const struct tc_code *code, struct tc_place place)
{
    if (place.step >= code->k)
        return tc_rsc_tail(&code->rsc, code->k, place.step - code->k, place.input);
    return code->rsc.parity[place.step % code->rsc.period];
}

static inline bool tc_symbol_bytes_valid(const struct tc_code *code, size_t symbol_bytes)
{
    /* The margin keeps every size that derives from a block in range on 32-bit machines. */
    return symbol_bytes > 0 && symbol_bytes <= TC_MAX_SYMBOL_BYTES &&
           symbol_bytes <= SIZE_MAX / 4 / code->k;
}

#endif
