#include "daemon/send/reload.h"

#include "daemon/base/log.h"
#include "daemon/base/text.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool reload_moves_outlet(const struct options *old, const struct options *new)
{
    return text_differs(old->to.text, new->to.text) ||
           text_differs(old->interface, new->interface) || old->ttl != new->ttl ||
           old->dscp != new->dscp;
}

/* `path` need not exist yet: the nearest folder above it that does then decides. */
static bool lies_within(const char *path, const char *folder)
{
    char copy[PATH_MAX];
    char inner[PATH_MAX];
    char outer[PATH_MAX];

    snprintf(copy, sizeof copy, "%s", path);
    for (char *known = copy; !realpath(known, inner); known = dirname(known)) {
        if (strcmp(known, ".") == 0 || strcmp(known, "/") == 0)
            return false;
    }
    if (!realpath(folder, outer))
        return false;
    const size_t length = strlen(outer);
    return strncmp(inner, outer, length) == 0 && (inner[length] == '/' || inner[length] == '\0');
}

bool reload_feeds_watch(const struct options *first, const struct options *new)
{
    if (!first->watch || !new->move_dir || !text_differs(first->move_dir, new->move_dir) ||
        !lies_within(new->move_dir, first->paths[0]))
        return false;
    log_error("moving sent files to %s, inside the watched folder, needs a restart", new->move_dir);
    return true;
}

static bool paths_differ(const struct options *old, const struct options *new)
{
    for (size_t i = 0; i < old->path_count && i < new->path_count; i++)
        if (text_differs(old->paths[i], new->paths[i]))
            return true;
    return old->path_count != new->path_count;
}

void reload_name_fixed_changes(const struct options *old, const struct options *new)
{
    const struct {
        const char *key;
        bool changed;
    } fixed[] = {
        {"path", paths_differ(old, new)},
        {"key", old->key_count != new->key_count || old->keys[0].id != new->keys[0].id},
        {"code", old->family != new->family},
        {"mtu", old->mtu != new->mtu},
        {"watch", old->watch != new->watch},
        {"settle", old->settle_ms != new->settle_ms},
        {"carousel", old->carousel != new->carousel},
        {"follow-symlinks", old->follow_symlinks != new->follow_symlinks},
        {"name", text_differs(old->name, new->name)},
        {"state-dir", text_differs(old->state_dir, new->state_dir)},
        {"max-memory", old->max_memory_bytes != new->max_memory_bytes},
        {"max-spool", old->max_spool_bytes != new->max_spool_bytes},
    };

    for (size_t i = 0; i < sizeof fixed / sizeof fixed[0]; i++)
        if (fixed[i].changed)
            log_warn("the change to \"%s\" takes effect only after a restart", fixed[i].key);
}
