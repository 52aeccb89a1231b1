/* The state of a daemon in one line. */
#ifndef DAEMON_SERVICE_HEADLINE_H
#define DAEMON_SERVICE_HEADLINE_H

#include "daemon/service/meter.h"

struct headline {
    size_t length;
    char text[512];
};

/* What it is doing now: "42% of 1.0 GiB, 50.0 Mbit/s, loss 4.9%, 1m 40s left". */
struct headline headline_now(const struct meter *meter);

/* The same behind a bar, in fewer than `columns` characters. */
struct headline headline_with_bar(const struct meter *meter, unsigned columns);

/* What it has done, for the end of a run. */
struct headline headline_summary(const struct meter *meter);

#endif
