#include "daemon/send/reload.h"

#include "daemon/base/log.h"

#include <string.h>

static bool differ(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) != 0 : a != b;
}

bool reload_moves_outlet(const struct options *old, const struct options *new)
{
    return differ(old->to.text, new->to.text) || differ(old->interface, new->interface) ||
           old->ttl != new->ttl || old->dscp != new->dscp;
}

static bool paths_differ(const struct options *old, const struct options *new)
{
    for (size_t i = 0; i < old->path_count && i < new->path_count; i++)
        if (differ(old->paths[i], new->paths[i]))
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
        {"name", differ(old->name, new->name)},
        {"state-dir", differ(old->state_dir, new->state_dir)},
        {"max-memory", old->max_memory_bytes != new->max_memory_bytes},
        {"max-spool", old->max_spool_bytes != new->max_spool_bytes},
    };

    for (size_t i = 0; i < sizeof fixed / sizeof fixed[0]; i++)
        if (fixed[i].changed)
            log_warn("the change to \"%s\" takes effect only after a restart", fixed[i].key);
}
