/* Every number that a daemon shows. One table drives the status, its JSON and the metrics. */
#ifndef DAEMON_SERVICE_FIGURES_H
#define DAEMON_SERVICE_FIGURES_H

#include "daemon/base/human.h"
#include "daemon/service/report.h"

/* The stats are figures under their own ids. These are worked out from reports. */
enum figure_id {
    FIGURE_RATE_BPS = STAT_COUNT,
    FIGURE_TOTAL_BYTES,
    FIGURE_DONE_BYTES,
    FIGURE_LEFT_S,
    FIGURE_LINK_LOST,
    FIGURE_LINK_LOSS,
    FIGURE_RECENT_LINK_LOSS,
    FIGURE_REPAIR_MARGIN,
    FIGURE_COUNT,
};

enum unit {
    UNIT_COUNT,
    UNIT_BYTES,
    UNIT_FLAG,
    UNIT_BPS,
    UNIT_SECONDS,
    UNIT_RATIO,
};

enum figure_flag {
    FIGURE_SEND = 1 << ROLE_SEND,
    FIGURE_RECV = 1 << ROLE_RECV,
    FIGURE_LEVEL = 1 << 2,   /* may fall; the others are totals since the start */
    FIGURE_ALWAYS = 1 << 3,  /* people see it even when it is zero */
    FIGURE_TROUBLE = 1 << 4, /* part of the closing summary, unless zero */
};

struct figure {
    unsigned id;
    enum unit unit;
    unsigned flags;
    const char *name;  /* in JSON and metrics: a public promise */
    const char *label; /* for people */
    const char *help;
};

/* The figures of one role, in the order they are shown: pass NULL for the first. NULL at the end.
 */
const struct figure *figure_next(const struct figure *previous, enum role role);

struct human figure_text(enum unit unit, double value);

#endif
