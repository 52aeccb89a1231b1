/* Rates, loss and time left, from one report after another. */
#ifndef DAEMON_SERVICE_METER_H
#define DAEMON_SERVICE_METER_H

#include "daemon/service/figures.h"

/* Progress over time, with the past fading. */
struct stride {
    uint64_t id;
    uint64_t done_bytes;
    double bytes;
    double seconds;
};

struct meter_mark {
    double at_s;
    double wire_bytes;
    double link_lost;
    double expected; /* datagrams, lost or not */
};

/* Starts zeroed. A value that is not known is NAN. */
struct meter {
    struct report report; /* the latest */
    double uptime_s;
    double values[FIGURE_COUNT]; /* by id, each in its figure's unit */

    struct meter_mark older, newer;
    struct stride work;
    struct stride transfers[REPORT_MAX_TRANSFERS]; /* in the report's order */
};

void meter_update(struct meter *meter, const struct report *report, double uptime_s);

double stride_rate_bps(const struct stride *stride);
double stride_left_s(const struct stride *stride, uint64_t total_bytes);

#endif
