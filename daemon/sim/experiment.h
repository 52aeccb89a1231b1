/* What to simulate, worked out from the options. */
#ifndef DAEMON_SIM_EXPERIMENT_H
#define DAEMON_SIM_EXPERIMENT_H

#include "daemon/cli/options.h"

enum sim_kind {
    SIM_TURBO,
    SIM_LDPC_REGULAR,
    SIM_LDPC_IRREGULAR,
};

struct sim_plan {
    const char *code; /* borrowed from the options */
    enum sim_kind kind;
    enum tc_family family; /* of SIM_TURBO */
    uint32_t rsc_feedback; /* of the classic codes; 0 for the others */
    uint32_t rsc_forward;
    uint32_t k;
    uint32_t repair;
    double loss;  /* 0: every symbol arrives */
    double burst; /* 0: independent losses */
    uint64_t trials;
    uint64_t seed;
};

/* False, with the cause logged, if the options do not describe a simulation. */
bool sim_plan_make(struct sim_plan *experiment, const struct options *options);

#endif
