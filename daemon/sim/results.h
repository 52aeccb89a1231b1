/* The results of a simulation, for people and for programs. */
#ifndef DAEMON_SIM_RESULTS_H
#define DAEMON_SIM_RESULTS_H

#include "daemon/sim/experiment.h"
#include "daemon/sim/tally.h"

#include <stdio.h>

/* Both flush `out`, and return false with errno set if they could not write. */
bool sim_print_text(FILE *out, const struct sim_plan *experiment, const struct tally *tally);
bool sim_print_json(FILE *out, const struct sim_plan *experiment, const struct tally *tally);

#endif
