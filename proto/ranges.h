/* A set of block numbers, kept as sorted ranges, so that its size follows its gaps. */
#ifndef PROTO_RANGES_H
#define PROTO_RANGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define RANGES_MAX 65536

struct range {
    uint32_t first;
    uint32_t end; /* one past the last */
};

/* Empty when zeroed. Numbers are below UINT32_MAX. */
struct ranges {
    struct range *items;
    uint32_t count;
    uint32_t capacity;
};

bool ranges_has(const struct ranges *ranges, uint32_t number);

/* False, with nothing changed, if out of memory or past RANGES_MAX. */
bool ranges_add(struct ranges *ranges, uint32_t number);

/* Makes sure that the next call, ranges_add() of this number, succeeds. */
bool ranges_reserve(struct ranges *ranges, uint32_t number);

/* Never fails: if a range cannot be split, its upper part goes too. */
void ranges_remove(struct ranges *ranges, uint32_t number);

/* The lowest number that is not in the set. */
uint32_t ranges_prefix(const struct ranges *ranges);

void ranges_clear(struct ranges *ranges);

#endif
