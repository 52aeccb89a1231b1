#include "daemon/recv/snapshot.h"

#include <uv.h>

static bool add_transfer(void *user, const struct rx_view *view)
{
    struct report *report = user;
    struct report_transfer *transfer = &report->transfers[report->transfer_count++];
    const struct object *object = view->object;

    label_describe(view->label, transfer->name, sizeof transfer->name);
    transfer->id = object->id;
    transfer->bytes = object->bytes;
    transfer->done_bytes =
        object->stream ? view->held_bytes : min_u64(view->held_bytes, object->bytes);
    transfer->state = view->complete ? "delivering" : "receiving";
    report->total_bytes += transfer->bytes;
    report->done_bytes += transfer->done_bytes;
    return report->transfer_count < REPORT_MAX_TRANSFERS;
}

void snapshot_machine(const struct rx *rx, struct report *report)
{
    static const enum stat_id stat_of[WIRE_VERDICT_COUNT] = {
        [WIRE_FOREIGN] = STAT_FOREIGN,         [WIRE_NEWER_VERSION] = STAT_NEWER_VERSION,
        [WIRE_KEY_MISSING] = STAT_KEY_MISSING, [WIRE_WRONG_KEY] = STAT_WRONG_KEY,
        [WIRE_UNKEYED] = STAT_UNKEYED,         [WIRE_CORRUPT] = STAT_CORRUPT,
        [WIRE_MALFORMED] = STAT_MALFORMED,
    };
    const struct rx_counts counts = rx_count(rx, uv_hrtime());
    uint64_t *stats = report->stats;

    for (size_t verdict = 0; verdict < WIRE_VERDICT_COUNT; verdict++) {
        stats[STAT_DATAGRAMS] += counts.verdicts[verdict];
        if (verdict != WIRE_OK)
            stats[stat_of[verdict]] += counts.verdicts[verdict];
    }
    stats[STAT_WIRE_BYTES] += counts.datagram_bytes;
    stats[STAT_MISSING] += counts.missing;
    stats[STAT_OVER_LIMIT] += counts.over_limit;
    stats[STAT_SYMBOLS_USED] += counts.symbols_used;
    stats[STAT_SYMBOLS_SPARE] += counts.symbols_spare;
    stats[STAT_BLOCKS] += counts.blocks;
    stats[STAT_BLOCKS_SPOILED] += counts.blocks_spoiled;
    stats[STAT_OBJECTS_EVICTED] += counts.objects_evicted;
    stats[STAT_OBJECTS_OPEN] = counts.objects_open;
    stats[STAT_SPOOL_BYTES] = counts.spool_bytes;
    stats[STAT_LONGEST_OUTAGE_MS] =
        max_u64(stats[STAT_LONGEST_OUTAGE_MS], counts.longest_outage_ns / MS_NS);

    report->repair_margin = counts.repair_margin;
    report->transfer_count = 0;
    report->total_bytes = report->done_bytes = 0;
    rx_visit(rx, add_transfer, report);
}
