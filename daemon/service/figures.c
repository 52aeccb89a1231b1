#include "daemon/service/figures.h"

#include <math.h>
#include <stdio.h>

#define SEND FIGURE_SEND
#define RECV FIGURE_RECV
#define BOTH (FIGURE_SEND | FIGURE_RECV)
#define LEVEL FIGURE_LEVEL
#define ALWAYS FIGURE_ALWAYS
#define TROUBLE FIGURE_TROUBLE

static const struct figure figures[] = {
    {STAT_LINK_UP, UNIT_FLAG, BOTH | LEVEL | ALWAYS, "link_up", "link up",
     "Whether the interface, its address and its route are in place."},
    {FIGURE_RATE_BPS, UNIT_BPS, BOTH | LEVEL | ALWAYS, "rate_bps", "rate",
     "Bits a second on the wire, over the last few seconds."},
    {STAT_DATAGRAMS, UNIT_COUNT, BOTH | ALWAYS, "datagrams", "datagrams",
     "Datagrams sent or received."},
    {STAT_WIRE_BYTES, UNIT_BYTES, BOTH | ALWAYS, "wire_bytes", "on the wire",
     "Bytes sent or received, with their IP and UDP headers."},
    {STAT_FILES, UNIT_COUNT, BOTH | ALWAYS, "files", "files", "Files sent in full, or delivered."},
    {STAT_FILE_BYTES, UNIT_BYTES, BOTH | ALWAYS, "file_bytes", "size of files",
     "Bytes in the files that were sent in full, or delivered."},
    {STAT_FILES_FAILED, UNIT_COUNT, BOTH | TROUBLE, "files_failed", "files failed",
     "Files that could not be read whole, or could not be put in place."},
    {STAT_FILES_QUEUED, UNIT_COUNT, SEND | LEVEL | ALWAYS, "files_queued", "files queued",
     "Files that wait to be sent."},
    {STAT_FILES_STALE, UNIT_COUNT, RECV | TROUBLE, "files_stale", "stale files",
     "Files that were older than the version delivered before."},
    {STAT_PASSES, UNIT_COUNT, SEND | ALWAYS, "passes", "passes", "Passes completed."},
    {FIGURE_TOTAL_BYTES, UNIT_BYTES, BOTH | LEVEL, "work_bytes", "work in hand",
     "Size of the work in hand; 0 if there is none, or it is not known."},
    {FIGURE_DONE_BYTES, UNIT_BYTES, BOTH | LEVEL, "work_done_bytes", "of that, done",
     "How much of the work in hand is done."},
    {FIGURE_LEFT_S, UNIT_SECONDS, BOTH | LEVEL, "work_left_seconds", "time left",
     "Time that the work in hand still needs, at the recent pace."},

    {FIGURE_LINK_LOSS, UNIT_RATIO, RECV | LEVEL | ALWAYS, "link_loss_ratio", "link loss",
     "Share of the datagrams that the link lost, since the start."},
    {FIGURE_RECENT_LINK_LOSS, UNIT_RATIO, RECV | LEVEL | ALWAYS, "recent_link_loss_ratio",
     "recent link loss", "Share of the datagrams that the link lost, over the last few seconds."},
    {STAT_LONGEST_OUTAGE_MS, UNIT_SECONDS, RECV | LEVEL | ALWAYS, "longest_outage_seconds",
     "longest outage", "The longest time in which every datagram was lost."},
    {FIGURE_REPAIR_MARGIN, UNIT_RATIO, RECV | LEVEL | ALWAYS, "repair_margin_ratio",
     "repair margin",
     "Share of a block's symbols beyond the K that it needs; the least of recent blocks."},
    {STAT_MISSING, UNIT_COUNT, RECV | ALWAYS, "missing", "missing datagrams",
     "Datagrams missing from the senders' sequences, wherever they were lost."},
    {FIGURE_LINK_LOST, UNIT_COUNT, RECV | LEVEL | ALWAYS, "link_lost", "lost on the link",
     "Missing datagrams that this host did not drop."},
    {STAT_KERNEL_DROPS, UNIT_COUNT, RECV | ALWAYS | TROUBLE, "kernel_drops", "kernel drops",
     "Datagrams dropped because the socket's buffer was full."},
    {STAT_QUEUE_DROPS, UNIT_COUNT, RECV | ALWAYS | TROUBLE, "queue_drops", "queue drops",
     "Datagrams dropped because decoding or the disk fell behind."},

    {STAT_FOREIGN, UNIT_COUNT, RECV | TROUBLE, "foreign", "foreign datagrams",
     "Datagrams of some other protocol."},
    {STAT_CORRUPT, UNIT_COUNT, RECV | TROUBLE, "corrupt", "corrupt datagrams",
     "Datagrams that failed their checksum or authentication."},
    {STAT_MALFORMED, UNIT_COUNT, RECV | TROUBLE, "malformed", "malformed datagrams",
     "Datagrams that passed their check but made no sense."},
    {STAT_NEWER_VERSION, UNIT_COUNT, RECV | TROUBLE, "newer_version", "of a newer version",
     "Datagrams in a newer wire format."},
    {STAT_WRONG_KEY, UNIT_COUNT, RECV | TROUBLE, "wrong_key", "under another key",
     "Datagrams sealed with a key that this receiver does not hold."},
    {STAT_KEY_MISSING, UNIT_COUNT, RECV | TROUBLE, "key_missing", "needing a key",
     "Sealed datagrams, while this receiver has no key."},
    {STAT_UNKEYED, UNIT_COUNT, RECV | TROUBLE, "unkeyed", "lacking a key",
     "Plain datagrams, while this receiver requires a key."},
    {STAT_OVER_LIMIT, UNIT_COUNT, RECV | TROUBLE, "over_limit", "over a limit",
     "Datagrams refused because their object is over a limit."},

    {STAT_SYMBOLS_USED, UNIT_COUNT, RECV, "symbols_used", "symbols used",
     "Symbols that went towards a block."},
    {STAT_SYMBOLS_SPARE, UNIT_COUNT, RECV, "symbols_spare", "symbols to spare",
     "Symbols that were repeats, or were for blocks already complete."},
    {STAT_BLOCKS, UNIT_COUNT, RECV, "blocks", "blocks", "Blocks decoded and verified."},
    {STAT_BLOCKS_SPOILED, UNIT_COUNT, RECV | TROUBLE, "blocks_spoiled", "blocks spoiled",
     "Blocks that failed their hash or signature, to be collected again."},
    {STAT_OBJECTS_OPEN, UNIT_COUNT, RECV | LEVEL, "objects_open", "objects open",
     "Objects that are partly received."},
    {STAT_OBJECTS_EVICTED, UNIT_COUNT, RECV | TROUBLE, "objects_evicted", "objects evicted",
     "Partly received objects that were given up to keep within a limit."},
    {STAT_SPOOL_BYTES, UNIT_BYTES, BOTH | LEVEL, "spool_bytes", "spool",
     "Disk space held by unfinished work."},
    {STAT_DISK_ERRORS, UNIT_COUNT, RECV | TROUBLE, "disk_errors", "disk errors",
     "Reads, writes and syncs that failed."},
    {STAT_HOOKS_RUN, UNIT_COUNT, RECV, "hooks_run", "hooks run", "Runs of the --exec program."},
    {STAT_HOOKS_FAILED, UNIT_COUNT, RECV | TROUBLE, "hooks_failed", "hooks failed",
     "Runs of the --exec program that failed or ran out of time."},
    {STAT_HOOKS_QUEUED, UNIT_COUNT, RECV | LEVEL, "hooks_queued", "hooks queued",
     "Runs of the --exec program that wait their turn."},
};

_Static_assert(sizeof figures / sizeof figures[0] == FIGURE_COUNT, "each figure needs one row");

const struct figure *figure_next(const struct figure *previous, enum role role)
{
    for (const struct figure *row = previous ? previous + 1 : figures; row < figures + FIGURE_COUNT;
         row++) {
        if (row->flags & 1U << role)
            return row;
    }
    return NULL;
}

struct human figure_text(enum unit unit, double value)
{
    struct human human = {"unknown"};

    if (isnan(value))
        return human;
    switch (unit) {
    case UNIT_BYTES:
        return human_bytes(value < 0x1p64 ? (uint64_t)value : UINT64_MAX);
    case UNIT_BPS:
        return human_rate(value);
    case UNIT_SECONDS:
        return human_time(value);
    case UNIT_FLAG:
        snprintf(human.text, sizeof human.text, "%s", value > 0 ? "yes" : "no");
        break;
    case UNIT_RATIO:
        snprintf(human.text, sizeof human.text, "%.1f%%", 100 * value);
        break;
    case UNIT_COUNT:
        snprintf(human.text, sizeof human.text, "%.0f", value);
        break;
    }
    return human;
}
