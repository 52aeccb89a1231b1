#include "daemon/service/meter.h"

#include <math.h>
#include <string.h>

#define MARK_S 1.5     /* "recent" looks back one to two of these */
#define FADE_S 8.0     /* long, since progress may come a block at a time */
#define SHORTEST_S 0.1 /* anything briefer says nothing about a rate */

static void advance(struct stride *stride, uint64_t done_bytes, double elapsed_s)
{
    const double kept = FADE_S / (FADE_S + elapsed_s);

    /* A fall means that finished work has left the count, and hides what was done meanwhile. */
    if (done_bytes >= stride->done_bytes) {
        stride->bytes = stride->bytes * kept + (double)(done_bytes - stride->done_bytes);
        stride->seconds = stride->seconds * kept + elapsed_s;
    }
    stride->done_bytes = done_bytes;
}

double stride_rate_bps(const struct stride *stride)
{
    return stride->seconds >= SHORTEST_S ? 8 * stride->bytes / stride->seconds : NAN;
}

double stride_left_s(const struct stride *stride, uint64_t total_bytes)
{
    const double rate_bps = stride_rate_bps(stride);

    if (total_bytes == 0 || !(rate_bps >= 8))
        return NAN;
    return total_bytes > stride->done_bytes
               ? 8 * (double)(total_bytes - stride->done_bytes) / rate_bps
               : 0;
}

static void follow_transfers(struct meter *meter, const struct report *report, double elapsed_s)
{
    struct stride before[REPORT_MAX_TRANSFERS];

    memcpy(before, meter->transfers, sizeof before);
    for (size_t i = 0; i < report->transfer_count; i++) {
        const struct report_transfer *transfer = &report->transfers[i];
        struct stride *stride = &meter->transfers[i];

        /* What a new transfer has done may date from an earlier run. */
        *stride = (struct stride){.id = transfer->id, .done_bytes = transfer->done_bytes};
        for (size_t j = 0; j < meter->report.transfer_count; j++) {
            if (before[j].id == transfer->id) {
                *stride = before[j];
                advance(stride, transfer->done_bytes, elapsed_s);
                break;
            }
        }
    }
}

static void follow_work(struct meter *meter, const struct report *report, double elapsed_s)
{
    if (meter->report.total_bytes == 0)
        meter->work = (struct stride){.done_bytes = report->done_bytes};
    else
        advance(&meter->work, report->done_bytes, elapsed_s);
    meter->values[FIGURE_TOTAL_BYTES] = (double)report->total_bytes;
    meter->values[FIGURE_DONE_BYTES] = (double)report->done_bytes;
    meter->values[FIGURE_LEFT_S] = stride_left_s(&meter->work, report->total_bytes);
}

static double share(double part, double whole)
{
    return whole <= 0 ? NAN : part <= 0 ? 0 : part >= whole ? 1 : part / whole;
}

/* Datagrams that were turned away have no place in a sequence, or count as missing from it. */
static double count_accepted(const double *values)
{
    static const enum stat_id refusals[] = {
        STAT_FOREIGN,   STAT_CORRUPT,     STAT_MALFORMED, STAT_NEWER_VERSION,
        STAT_WRONG_KEY, STAT_KEY_MISSING, STAT_UNKEYED,
    };
    double count = values[STAT_DATAGRAMS];

    for (size_t i = 0; i < sizeof refusals / sizeof refusals[0]; i++)
        count -= values[refusals[i]];
    return count;
}

static void follow_link(struct meter *meter)
{
    double *values = meter->values;

    /* Drops are seen at once, but the gap they leave only when a later datagram arrives. */
    const double lost = values[STAT_MISSING] - values[STAT_KERNEL_DROPS] - values[STAT_QUEUE_DROPS];
    const struct meter_mark now = {
        .at_s = meter->uptime_s,
        .wire_bytes = values[STAT_WIRE_BYTES],
        .link_lost = lost > 0 ? lost : 0,
        .expected = count_accepted(values) + values[STAT_MISSING],
    };

    if (now.at_s - meter->newer.at_s >= MARK_S) {
        meter->older = meter->newer;
        meter->newer = now;
    }
    const struct meter_mark *then = &meter->older;
    const double span_s = now.at_s - then->at_s;
    values[FIGURE_RATE_BPS] = span_s > 0 ? 8 * (now.wire_bytes - then->wire_bytes) / span_s : 0;
    values[FIGURE_LINK_LOST] = now.link_lost;
    values[FIGURE_LINK_LOSS] = share(now.link_lost, now.expected);
    values[FIGURE_RECENT_LINK_LOSS] =
        share(now.link_lost - then->link_lost, now.expected - then->expected);
}

void meter_update(struct meter *meter, const struct report *report, double uptime_s)
{
    const double elapsed_s = uptime_s - meter->uptime_s;

    meter->uptime_s = uptime_s;
    for (size_t id = 0; id < STAT_COUNT; id++)
        meter->values[id] = (double)report->stats[id];
    meter->values[STAT_LONGEST_OUTAGE_MS] /= 1000;
    meter->values[FIGURE_REPAIR_MARGIN] = report->repair_margin >= 0 ? report->repair_margin : NAN;
    follow_link(meter);
    follow_work(meter, report, elapsed_s);
    follow_transfers(meter, report, elapsed_s);
    meter->report = *report;
}
