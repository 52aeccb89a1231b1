/* One block after another through the channel and a decoder, with no payload. */
#ifndef DAEMON_SIM_TRIAL_H
#define DAEMON_SIM_TRIAL_H

#include "daemon/sim/experiment.h"

struct trial;

/* Returns a tc_result; TC_EINVAL if the library does not have the experiment's RSC code. */
int trial_new(struct trial **trial, const struct sim_plan *experiment);
void trial_free(struct trial *trial);

/* Sets `needed` to the number of symbols that had arrived when the block decoded, or to 0 if it
 * never did. Returns TC_OK in both cases, or an error. */
int trial_run(struct trial *trial, uint32_t *needed);

#endif
