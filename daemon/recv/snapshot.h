/* The state machine's counts and transfers, as a report shows them. */
#ifndef DAEMON_RECV_SNAPSHOT_H
#define DAEMON_RECV_SNAPSHOT_H

#include "daemon/service/report.h"
#include "proto/rx.h"

/* Adds to the report's totals, and sets its levels and transfers. */
void snapshot_machine(const struct rx *rx, struct report *report);

#endif
