#include "proto/ranges.h"

#include <stdlib.h>
#include <string.h>

/* The first range that ends after `number`. */
static uint32_t search(const struct ranges *ranges, uint32_t number)
{
    uint32_t low = 0;
    uint32_t high = ranges->count;

    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (ranges->items[middle].end > number)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static bool insert(struct ranges *ranges, uint32_t at, struct range range)
{
    if (ranges->count == ranges->capacity) {
        const uint32_t capacity = ranges->capacity ? 2 * ranges->capacity : 4;
        struct range *items =
            capacity <= RANGES_MAX ? realloc(ranges->items, capacity * sizeof *items) : NULL;
        if (!items)
            return false;
        ranges->items = items;
        ranges->capacity = capacity;
    }
    memmove(ranges->items + at + 1, ranges->items + at, (ranges->count - at) * sizeof range);
    ranges->items[at] = range;
    ranges->count++;
    return true;
}

static void erase(struct ranges *ranges, uint32_t at)
{
    ranges->count--;
    memmove(ranges->items + at, ranges->items + at + 1,
            (ranges->count - at) * sizeof(struct range));
}

bool ranges_has(const struct ranges *ranges, uint32_t number)
{
    const uint32_t at = search(ranges, number);
    return at < ranges->count && ranges->items[at].first <= number;
}

bool ranges_add(struct ranges *ranges, uint32_t number)
{
    if (ranges_has(ranges, number))
        return true;

    const uint32_t at = search(ranges, number);
    const bool joins_lower = at > 0 && ranges->items[at - 1].end == number;
    const bool joins_upper = at < ranges->count && ranges->items[at].first == number + 1;

    if (joins_lower && joins_upper) {
        ranges->items[at - 1].end = ranges->items[at].end;
        erase(ranges, at);
    } else if (joins_lower) {
        ranges->items[at - 1].end++;
    } else if (joins_upper) {
        ranges->items[at].first--;
    } else {
        return insert(ranges, at, (struct range){number, number + 1});
    }
    return true;
}

void ranges_remove(struct ranges *ranges, uint32_t number)
{
    if (!ranges_has(ranges, number))
        return;

    const uint32_t at = search(ranges, number);
    const struct range upper = {number + 1, ranges->items[at].end};

    ranges->items[at].end = number;
    const bool lower_empty = ranges->items[at].first == number;
    if (lower_empty)
        erase(ranges, at);
    if (upper.first < upper.end)
        (void)insert(ranges, lower_empty ? at : at + 1, upper);
}

bool ranges_reserve(struct ranges *ranges, uint32_t number)
{
    if (ranges_has(ranges, number))
        return true;
    if (!ranges_add(ranges, number))
        return false;
    ranges_remove(ranges, number);
    return true;
}

uint32_t ranges_prefix(const struct ranges *ranges)
{
    return ranges->count > 0 && ranges->items[0].first == 0 ? ranges->items[0].end : 0;
}

void ranges_clear(struct ranges *ranges)
{
    free(ranges->items);
    *ranges = (struct ranges){.items = NULL};
}
