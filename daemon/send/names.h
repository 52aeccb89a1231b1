/* A set of files that wait to be listed. */
#ifndef DAEMON_SEND_NAMES_H
#define DAEMON_SEND_NAMES_H

#include "daemon/send/listing.h"

struct name {
    char *path;
    size_t name_at; /* as for listing_add_name() */
    struct stamp stamp;
    uint64_t serial;
};

/* Empty when zeroed. */
struct names {
    struct name *items;
    size_t count;
    size_t capacity;
    uint64_t added;
};

/* Copies its arguments; `stamp` may be NULL. False if out of memory. */
bool names_add(struct names *names, const char *path, size_t name_at, const struct stamp *stamp);

/* Puts them in a listing's order, and keeps only the last of any that was added again. */
void names_sort(struct names *names);

void names_clear(struct names *names);

#endif
