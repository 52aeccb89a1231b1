#include "daemon/recv/conclude.h"

#include "daemon/base/log.h"
#include "daemon/recv/history.h"
#include "daemon/recv/stage.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* A further value for intent.staged[]. */
#define PLACED 2

bool conclude_is_final(int error)
{
    return error == OUTDIR_IN_STATE || error == -ENAMETOOLONG || error == -EINVAL ||
           error == -EILSEQ;
}

/* Marks the staged files that have left, and returns their number. */
static int find_placed(const struct depot *depot, struct intent *intent)
{
    int count = 0;

    for (uint32_t i = 0; i < intent->table.count; i++) {
        const struct staged_file file = stage_locate(depot, intent, i);
        struct stat st;
        if (!intent->staged[i] ||
            fstatat(file.dir_fd, file.path.text, &st, AT_SYMLINK_NOFOLLOW) == 0)
            continue;
        if (errno != ENOENT)
            return -errno;
        intent->staged[i] = PLACED;
        count++;
    }
    return count;
}

/* A folder is made once for each of its versions, so one that the user removed stays away. */
static int dress_folder(const struct depot *depot, const struct intent *intent, struct entry entry,
                        bool *touched)
{
    const int standing = history_judge(depot->history, intent->object.keyed, &entry);
    const bool is_new = standing == STANDING_NEW;

    if (standing < 0 || (!is_new && !*touched))
        return standing < 0 ? standing : 0;
    *touched = true;
    const int error = outdir_folder(&depot->outdir, &entry, is_new, stage_syncs_each(intent));
    if (!is_new)
        return error == -ENOENT ? 0 : error;
    return error != 0 ? error : history_add_entry(depot->history, intent->object.keyed, &entry);
}

/* The deepest first, since work in a folder changes its time. Returns whether none is blocked. */
static bool dress_folders(struct deliveries *deliveries, const struct intent *intent, bool quietly)
{
    bool touched = false;
    bool all = true;

    for (uint32_t i = 0; i < intent->table.count; i++)
        touched |= intent->staged[i] != 0;
    for (uint32_t i = intent->table.count; i-- > 0;) {
        const struct entry *entry = &intent->entries[i];
        if (entry->type != ENTRY_FOLDER || name_fault(entry->name, entry->name_bytes))
            continue;
        const int error = dress_folder(deliveries->depot, intent, *entry, &touched);
        if (error != 0 && !quietly)
            log_error("cannot deliver the folder \"%.*s\": %s", (int)entry->name_bytes, entry->name,
                      outdir_strerror(error));
        all &= error == 0 || conclude_is_final(error);
    }
    return all;
}

static int queue_hooks(struct hooks *hooks, const struct intent *intent)
{
    char *names = malloc(intent->table_bytes);
    size_t bytes = 0;

    if (!names)
        return -ENOMEM;
    for (uint32_t i = 0; i < intent->table.count; i++) {
        const struct entry *entry = &intent->entries[i];
        if (intent->staged[i] != PLACED)
            continue;
        memcpy(names + bytes, entry->name, entry->name_bytes);
        bytes += entry->name_bytes;
        names[bytes++] = '\0';
    }
    const int error = hooks_store(hooks, intent->hook_batch, names, bytes);
    free(names);
    return error;
}

static int record_files(struct deliveries *deliveries, const struct intent *intent)
{
    const struct depot *depot = deliveries->depot;
    const int out_fd = depot->outdir.fd;

    if ((stage_syncs_each(intent) ? fsync(out_fd) : syncfs(out_fd)) != 0)
        return -errno;
    int error = deliveries->hooks ? queue_hooks(deliveries->hooks, intent) : 0;
    for (uint32_t i = 0; error == 0 && i < intent->table.count; i++)
        if (intent->staged[i] == PLACED)
            error = history_add_entry(depot->history, intent->object.keyed, &intent->entries[i]);
    return error;
}

int conclude(struct deliveries *deliveries, struct intent *intent, bool whole, bool quietly)
{
    const struct depot *depot = deliveries->depot;
    const int placed = find_placed(depot, intent);

    if (placed < 0)
        return placed;
    const bool folders_made = dress_folders(deliveries, intent, quietly);
    int error = 0;
    if (placed > 0)
        error = record_files(deliveries, intent);
    else if (intent->in_place)
        error = stage_put_back(depot, intent);

    /* A data file that has left took the whole object with it. */
    const bool gone = intent->in_place && placed > 0;
    if (error == 0 && (gone || (whole && folders_made)))
        error = history_add_object(depot->history, &intent->object);
    if (error == 0)
        error = ledger_sync(depot->history);
    if (error == 0)
        error = intent_erase(depot->state.fd);
    if (error != 0)
        return error;

    if (deliveries->hooks)
        hooks_release(deliveries->hooks);
    error = stage_clear(depot);
    return error == 0 && !folders_made && !gone ? -EAGAIN : error;
}

int conclude_pending(struct deliveries *deliveries)
{
    const struct depot *depot = deliveries->depot;
    struct intent intent;
    int error = intent_read(depot->state.fd, &intent);

    if (error == 0) {
        error = conclude(deliveries, &intent, false, true);
        intent_free(&intent);
        return error == -EAGAIN ? 0 : error;
    }
    /* An intent that was cut short was never acted on. */
    if (error == -EBADMSG)
        error = intent_erase(depot->state.fd);
    if (error != 0 && error != -ENOENT)
        return error;
    if (deliveries->hooks)
        hooks_release(deliveries->hooks);
    return stage_clear(depot);
}
