#include "daemon/send/names.h"

#include <stdlib.h>
#include <string.h>

static int by_name_then_serial(const void *a, const void *b)
{
    const struct name *x = a;
    const struct name *y = b;
    const int order = listing_compare_names(x->path + x->name_at, y->path + y->name_at);

    return order != 0 ? order : (x->serial > y->serial) - (x->serial < y->serial);
}

void names_sort(struct names *names)
{
    size_t kept = 0;

    if (names->count == 0)
        return;
    qsort(names->items, names->count, sizeof *names->items, by_name_then_serial);
    for (size_t i = 0; i < names->count; i++) {
        struct name *name = &names->items[i];
        if (i + 1 < names->count && strcmp(name->path, name[1].path) == 0)
            free(name->path);
        else
            names->items[kept++] = *name;
    }
    names->count = kept;
}

/* Repeats go first, so that a file that keeps changing does not make the set grow. */
static bool make_room(struct names *names)
{
    names_sort(names);
    if (names->count < names->capacity / 2)
        return true;

    const size_t capacity = names->capacity ? 2 * names->capacity : 16;
    struct name *items = reallocarray(names->items, capacity, sizeof *items);
    if (!items)
        return false;
    names->items = items;
    names->capacity = capacity;
    return true;
}

bool names_add(struct names *names, const char *path, size_t name_at, const struct stamp *stamp)
{
    char *copy = names->count < names->capacity || make_room(names) ? strdup(path) : NULL;

    if (!copy)
        return false;
    struct name *name = &names->items[names->count++];
    *name = (struct name){.path = copy, .name_at = name_at, .serial = names->added++};
    if (stamp)
        name->stamp = *stamp;
    return true;
}

void names_clear(struct names *names)
{
    for (size_t i = 0; i < names->count; i++)
        free(names->items[i].path);
    free(names->items);
    *names = (struct names){.items = NULL};
}
