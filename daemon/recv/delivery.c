#include "daemon/recv/delivery.h"

#include "daemon/base/human.h"
#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/recv/conclude.h"
#include "daemon/recv/history.h"
#include "daemon/recv/stage.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>

/* One attempt at a delivery. */
struct attempt {
    struct deliveries *deliveries;
    struct delivery *delivery;
    struct intent intent;
    int data_fd;
    bool first;      /* what is final is only said and counted then */
    bool held_back;  /* by a limit that the operator may raise */
    uint32_t wanted; /* files to stage */
    int blocked;     /* why a file could not be placed */
};

static void refuse(struct attempt *attempt, const struct entry *entry, const char *why)
{
    if (!attempt->first)
        return;
    log_error("refused \"%.*s\": %s", (int)min_u32(entry->name_bytes, 400), entry->name, why);
    attempt->deliveries->refused++;
}

/* Returns 1 if the entry is a file to deliver. */
static int is_wanted(struct attempt *attempt, struct entry *entry)
{
    struct deliveries *deliveries = attempt->deliveries;
    const char *fault =
        entry->type == ENTRY_VOID ? NULL : name_fault(entry->name, entry->name_bytes);

    if (fault)
        refuse(attempt, entry, fault);
    if (fault || entry->type != ENTRY_FILE)
        return 0;

    const int standing =
        history_judge(deliveries->depot->history, attempt->intent.object.keyed, entry);
    if (standing == STANDING_OLDER && attempt->first) {
        log_warn("kept \"%.*s\": what arrived is an older version than the one delivered. If it is "
                 "meant to replace that, touch the file at the sender and send it again",
                 (int)entry->name_bytes, entry->name);
        deliveries->stale++;
    }
    if (standing != STANDING_NEW)
        return standing < 0 ? standing : 0;
    if (entry->bytes <= deliveries->max_file_bytes)
        return 1;
    refuse(attempt, entry, "it is larger than --max-file-size");
    attempt->held_back = true;
    return 0;
}

static int choose_files(struct attempt *attempt)
{
    struct intent *intent = &attempt->intent;
    bool fills_object = false;

    for (uint32_t i = 0; i < intent->table.count; i++) {
        const int wanted = is_wanted(attempt, &intent->entries[i]);
        if (wanted < 0)
            return wanted;
        intent->staged[i] = (uint8_t)wanted;
        attempt->wanted += (uint32_t)wanted;
        fills_object |= wanted && intent->entries[i].bytes == intent->table.content_bytes;
    }
    intent->in_place =
        fills_object && intent->table.file_count == 1 && attempt->deliveries->depot->one_mount;
    return 0;
}

/* After this, a rename is all that each file needs. */
static int prepare(struct attempt *attempt)
{
    struct deliveries *deliveries = attempt->deliveries;
    const struct depot *depot = deliveries->depot;
    struct intent *intent = &attempt->intent;

    int error = ledger_reserve(depot->history, (uint64_t)intent->table.count + 1);
    if (error != 0 || attempt->wanted == 0)
        return error;

    /* A huge file that waits for its place is not read through on every attempt. */
    if (!intent->in_place || !attempt->delivery->verified)
        error = stage_files(deliveries, intent, attempt->data_fd);
    intent->hook_batch = deliveries->hooks ? hooks_next_batch(deliveries->hooks) : 0;
    if (error == 0)
        error = intent_write(depot->state.fd, intent);
    if (error == 0 && intent->in_place)
        error = stage_in_place(depot, intent, attempt->data_fd);
    attempt->delivery->verified = error == 0;
    return error;
}

static void place(struct attempt *attempt, uint32_t i)
{
    struct deliveries *deliveries = attempt->deliveries;
    const struct entry *entry = &attempt->intent.entries[i];
    const struct staged_file file = stage_locate(deliveries->depot, &attempt->intent, i);
    const int error = outdir_place(&deliveries->depot->outdir, file.dir_fd, file.path.text, entry);

    if (error == 0) {
        log_info("delivered \"%.*s\" (%s)", (int)entry->name_bytes, entry->name,
                 human_bytes(entry->bytes).text);
        deliveries->file_bytes += entry->bytes;
        deliveries->files++;
    } else if (conclude_is_final(error)) {
        refuse(attempt, entry, outdir_strerror(error));
    } else {
        if (error != attempt->delivery->told_error && attempt->blocked == 0)
            log_error("cannot deliver \"%.*s\": %s. It is kept, and will be tried again",
                      (int)entry->name_bytes, entry->name, outdir_strerror(error));
        if (attempt->blocked == 0)
            attempt->blocked = error;
    }
}

static int try_delivery(struct attempt *attempt)
{
    const struct depot *depot = attempt->deliveries->depot;
    struct intent *intent = &attempt->intent;

    int error = conclude_pending(attempt->deliveries);
    if (error != 0 || history_has_object(depot->history, &intent->object))
        return error;
    attempt->data_fd =
        partial_open(depot->partial_fd, partial_file(&intent->folder, PARTIAL_DATA), O_RDWR);
    if (attempt->data_fd < 0)
        return attempt->data_fd == -ENOENT ? -EBADMSG : attempt->data_fd;

    error = stage_read_table(intent, attempt->data_fd, attempt->delivery->bytes);
    if (error == 0)
        error = choose_files(attempt);
    if (error == 0)
        error = prepare(attempt);
    if (error != 0) {
        /* Frees the space of what was staged. If it fails, the next attempt starts with it. */
        (void)conclude_pending(attempt->deliveries);
        return error;
    }

    /* So that whoever watches the output folder finds no writer on the file. */
    io_close(&attempt->data_fd);
    for (uint32_t i = 0; i < intent->table.count; i++)
        if (intent->staged[i])
            place(attempt, i);
    return conclude(attempt->deliveries, intent, !attempt->blocked && !attempt->held_back,
                    !attempt->first);
}

static void report_failure(const struct attempt *attempt, int error)
{
    const struct intent *intent = &attempt->intent;

    for (uint32_t i = 0; intent->staged && i < intent->table.count; i++) {
        if (!intent->staged[i])
            continue;
        log_error("cannot deliver \"%.*s\"%s: %s. It is kept, and will be tried again",
                  (int)intent->entries[i].name_bytes, intent->entries[i].name,
                  attempt->wanted > 1 ? " and others" : "", strerror(-error));
        return;
    }
    log_error("cannot deliver object %016" PRIx64 ": %s. It is kept, and will be tried again",
              intent->object.id, strerror(-error));
}

enum delivery_result delivery_run(struct deliveries *deliveries, struct delivery *delivery)
{
    struct attempt attempt = {
        .deliveries = deliveries,
        .delivery = delivery,
        .intent = {.folder = delivery->folder, .object = delivery->object},
        .data_fd = -1,
        .first = delivery->attempts++ == 0,
    };
    const int error = try_delivery(&attempt);
    const bool unexplained =
        error != 0 && error != -EBADMSG && error != -EAGAIN && error != -ECANCELED;

    if (unexplained && error != delivery->told_error)
        report_failure(&attempt, error);
    delivery->told_error = unexplained ? error : attempt.blocked;
    deliveries->errors += delivery->told_error != 0;
    io_close(&attempt.data_fd);
    intent_free(&attempt.intent);

    if (error == -EBADMSG)
        return DELIVERY_DAMAGED;
    return error != 0 || attempt.blocked ? DELIVERY_BLOCKED : DELIVERY_DONE;
}
