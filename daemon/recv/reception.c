#include "daemon/recv/reception.h"

#include "daemon/base/log.h"
#include "daemon/base/pages.h"
#include "daemon/recv/aging.h"
#include "daemon/recv/budget.h"
#include "daemon/recv/notices.h"
#include "daemon/recv/pipeout.h"
#include "daemon/recv/publisher.h"
#include "daemon/recv/resume.h"
#include "daemon/recv/snapshot.h"
#include "proto/rng.h"

#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <uv.h>

#define MAX_INCOMPLETE_NAMED 100
#define INSPECT_NS (10 * MS_NS)

struct reception {
    const struct options *options;
    struct depot depot;
    struct spool *spool;
    struct rx *rx;
    uint8_t *workspace;
    struct publisher *publisher; /* one of these two */
    struct pipeout *pipeout;

    struct arrears *arrears;
    struct aging aging; /* with a publisher */
    struct notices notices;
    uint64_t loss_rng;
    uint64_t disk_errors;
    uint64_t objects_lost; /* refused, or broken off */
    uint64_t inspect_ns;   /* when the folders are next looked at */
    bool uprooted;
    bool over;
    enum exit_status status;
};

static void owe(struct reception *reception, const struct object *object)
{
    if (reception->publisher)
        arrears_add(reception->arrears, reception->depot.history, object);
}

static void suspect(struct reception *reception, struct partial *partial)
{
    owe(reception, &partial->object);
    resume_suspect(reception->spool, partial);
}

static void deliver(struct reception *reception, const struct rx_view *view)
{
    struct partial *partial = view->stored;

    /* Delivery reads every byte anyway. */
    list_remove(&partial->in_audit);

    /* A stream's blocks choose their own offsets, and must not leave holes to be read as zeros. */
    if (view->held_bytes != partial->bytes)
        suspect(reception, partial);
    else if (!publisher_submit(reception->publisher, partial))
        reception->uprooted = true;
}

static void on_event(void *user, const struct rx_event *event)
{
    struct reception *reception = user;
    struct partial *partial = event->view.stored;

    notices_event(&reception->notices, event);
    if (reception->pipeout)
        pipeout_event(reception->pipeout, event);

    switch (event->kind) {
    case RX_COMPLETE:
        if (reception->publisher)
            deliver(reception, &event->view);
        break;
    case RX_STORE_ERROR:
        reception->disk_errors++;
        reception->uprooted |= event->error == -ENOENT && reception->publisher;
        break;
    case RX_EVICTED:
        if (partial)
            partial->evicted = true;
        owe(reception, event->view.object);
        break;
    case RX_EXPIRED:
    case RX_NO_ROOM:
        owe(reception, event->view.object);
        break;
    case RX_TOO_LARGE:
    case RX_WOULD_NOT_FIT:
    case RX_GAP:
        reception->objects_lost++;
        break;
    default:
        break;
    }
}

static bool start_machine(struct reception *reception)
{
    const struct options *options = reception->options;

    reception->workspace = pages_new(BLOCK_MAX_BYTES);
    reception->spool = spool_open(reception->depot.partial_fd, reception->depot.history);
    if (reception->workspace && reception->spool) {
        struct rx_settings settings = {
            .keys = options->keys,
            .key_count = options->key_count,
            .max_memory_bytes = budget_state_bytes(options->max_memory_bytes),
            .max_spool_bytes = options->max_spool_bytes,
            .max_file_bytes = options->max_file_bytes,
            .expire_ns = options->expire_ms * MS_NS,
            .passes_through = options->to_stdout,
            .workspace = reception->workspace,
            .store = spool_store(reception->spool),
            .on_event = on_event,
            .user = reception,
        };
        randombytes_buf(&settings.seed, sizeof settings.seed);
        reception->rx = rx_new(&settings);
        reception->loss_rng = options->seed ? options->seed : settings.seed;
    }
    if (!reception->rx)
        log_error("out of memory");
    return reception->rx != NULL;
}

struct reception *reception_open(const struct options *options, struct arrears *arrears,
                                 void (*wake)(void *user), void *user)
{
    struct reception *reception = calloc(1, sizeof *reception);

    if (!reception) {
        log_error("out of memory");
        return NULL;
    }
    reception->options = reception->notices.options = options;
    reception->arrears = arrears;
    if (depot_open(&reception->depot, options)) {
        if (options->to_stdout)
            reception->pipeout = pipeout_start(reception->depot.partial_fd, wake, user);
        else
            reception->publisher = publisher_start(&reception->depot, options, wake, user);
    }
    if ((!reception->pipeout && !reception->publisher) || !start_machine(reception)) {
        reception_close(reception, &(struct report){.role = ROLE_RECV});
        return NULL;
    }

    /* Some network file systems show every folder as removed. */
    if (depot_is_uprooted(&reception->depot, options))
        reception->inspect_ns = NEVER_NS;

    const uint64_t now_ns = uv_hrtime();
    const size_t resumed =
        reception->publisher ? resume_objects(reception->spool, reception->rx, now_ns) : 0;
    reception->aging =
        aging_start(reception->spool, reception->rx, options->expire_ms * MS_NS, now_ns);
    if (resumed > 0)
        log_info("resuming %zu unfinished transfer%s", resumed, resumed == 1 ? "" : "s");
    return reception;
}

void reception_feed(struct reception *reception, struct crate *crate)
{
    const double loss = reception->options->simulate_loss;

    for (const struct row *row = crate_next(crate, NULL); row; row = crate_next(crate, row)) {
        uint32_t at = 0;
        do {
            const uint32_t bytes = min_u32(row->datagram_bytes, row->bytes - at);
            if (loss <= 0 || !rng_chance(&reception->loss_rng, loss))
                rx_feed(reception->rx, row->data + at, bytes, row->sender, row->arrived_ns);
            at += bytes;
        } while (at < row->bytes);
    }
}

static bool collect_delivery(struct reception *reception)
{
    bool damaged = false;
    struct partial *partial = publisher_poll(reception->publisher, &damaged);

    if (!partial)
        return false;
    const struct object object = partial->object;
    if (damaged)
        suspect(reception, partial);
    else
        rx_settle(reception->rx, &object);
    return true;
}

bool reception_step(struct reception *reception, bool busy)
{
    const bool worked = rx_work(reception->rx, busy, uv_hrtime());

    if (reception->pipeout) {
        reception->over = pipeout_step(reception->pipeout, reception->rx, &reception->status);
        return worked;
    }
    if (!busy)
        aging_step(&reception->aging, uv_hrtime());
    return collect_delivery(reception) || worked ||
           (!busy && resume_audit(reception->spool, reception->rx, reception->workspace));
}

uint64_t reception_wake_ns(const struct reception *reception)
{
    const bool ages = reception->publisher && list_first(&reception->spool->partials);
    return min_u64(rx_wake_ns(reception->rx), ages ? reception->aging.due_ns : NEVER_NS);
}

void reception_exhaust(struct reception *reception)
{
    rx_exhaust(reception->rx, uv_hrtime());
}

bool reception_is_idle(struct reception *reception)
{
    return reception->pipeout ? pipeout_is_idle(reception->pipeout)
                              : publisher_is_idle(reception->publisher);
}

bool reception_is_over(const struct reception *reception, enum exit_status *status)
{
    *status = reception->status;
    return reception->over;
}

bool reception_is_uprooted(struct reception *reception)
{
    const uint64_t now_ns = uv_hrtime();

    if (now_ns >= reception->inspect_ns) {
        reception->inspect_ns = now_ns + INSPECT_NS;
        reception->uprooted |= depot_is_uprooted(&reception->depot, reception->options);
    }
    return reception->uprooted;
}

static bool name_incomplete(void *user, const struct rx_view *view)
{
    size_t *count = user;

    if (++*count <= MAX_INCOMPLETE_NAMED)
        notices_incomplete(view);
    return true;
}

bool reception_name_incomplete(struct reception *reception)
{
    size_t count = 0;

    rx_visit(reception->rx, name_incomplete, &count);
    if (count > MAX_INCOMPLETE_NAMED)
        log_error("incomplete: %zu more", count - MAX_INCOMPLETE_NAMED);
    if (count > 0)
        return true;
    if (!reception->publisher || !arrears_remain(reception->arrears, reception->depot.history))
        return false;
    log_error("incomplete: what was given up earlier has not arrived since");
    return true;
}

static void report_machine(const struct reception *reception, struct report *report)
{
    if (reception->rx)
        snapshot_machine(reception->rx, report);
    report->stats[STAT_DISK_ERRORS] += reception->disk_errors;
    report->stats[STAT_FILES_FAILED] += reception->objects_lost;
}

void reception_report(struct reception *reception, struct report *report)
{
    report_machine(reception, report);
    if (reception->pipeout)
        pipeout_count(reception->pipeout, report->stats);
    else
        publisher_count(reception->publisher, report->stats);
}

void reception_close(struct reception *reception, struct report *report)
{
    if (!reception)
        return;
    if (reception->rx && reception->publisher)
        rx_flush(reception->rx, uv_hrtime());
    report_machine(reception, report);
    publisher_stop(reception->publisher, report->stats);
    pipeout_stop(reception->pipeout, report->stats);
    rx_free(reception->rx);
    spool_close(reception->spool);
    pages_free(reception->workspace, BLOCK_MAX_BYTES);
    depot_close(&reception->depot);
    free(reception);
}
