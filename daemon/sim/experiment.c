#include "daemon/sim/experiment.h"

#include "daemon/base/log.h"
#include "daemon/sim/channel.h"

#include <math.h>
#include <string.h>

#define DEFAULT_REDUNDANCY 0.25
#define MAX_SIZED_LOSS 0.6

static bool choose_code(struct sim_plan *experiment, const char *name)
{
    static const struct {
        const char *name;
        enum sim_kind kind;
        enum tc_family family;
    } codes[] = {
        {"turbo4", SIM_TURBO, TC_TURBO4},
        {"classic-pr", SIM_TURBO, TC_CLASSIC_PR},
        {"classic-qc", SIM_TURBO, TC_CLASSIC_QC},
        /* The baselines are given the repair that turbo4 would be. */
        {"ldpc-regular", SIM_LDPC_REGULAR, TC_TURBO4},
        {"ldpc-irregular", SIM_LDPC_IRREGULAR, TC_TURBO4},
    };

    for (size_t i = 0; i < sizeof codes / sizeof *codes; i++) {
        if (strcmp(name, codes[i].name) == 0) {
            experiment->code = name;
            experiment->kind = codes[i].kind;
            experiment->family = codes[i].family;
            return true;
        }
    }
    log_error("--code \"%s\" is unknown; try turbo4, classic-pr, classic-qc, ldpc-regular or "
              "ldpc-irregular",
              name);
    return false;
}

static bool choose_rsc(struct sim_plan *experiment, uint32_t feedback, uint32_t forward)
{
    if (experiment->family == TC_TURBO4) {
        const bool is_its_own = experiment->kind == SIM_TURBO && feedback == 07 && forward == 05;

        if (feedback == 0 || is_its_own)
            return true;
        log_error("--rsc does not apply to %s; add --code classic-pr or classic-qc",
                  experiment->code);
        return false;
    }
    experiment->rsc_feedback = feedback ? feedback : 07;
    experiment->rsc_forward = feedback ? forward : 05;
    return true;
}

static bool check_counts(const struct sim_plan *experiment)
{
    if (experiment->k < 1 || experiment->k > TC_MAX_SOURCE_SYMBOLS) {
        log_error("--symbols must be from 1 to %d", TC_MAX_SOURCE_SYMBOLS);
        return false;
    }
    if (experiment->trials < 1) {
        log_error("--trials must be at least 1");
        return false;
    }
    return true;
}

static bool check_channel(const struct sim_plan *experiment)
{
    if (experiment->loss >= 1) {
        log_error("--loss must be below 100%%");
        return false;
    }
    if (experiment->burst <= 0)
        return true;
    if (experiment->loss <= 0) {
        log_error("--burst needs a loss rate; try --loss 5%%");
        return false;
    }
    /* The slack lets in the very value that the message names. */
    if (experiment->burst < channel_shortest_burst(experiment->loss) * (1 - 1e-5)) {
        log_error("--burst %g is too short to lose %g%%; the least is %g", experiment->burst,
                  100 * experiment->loss, channel_shortest_burst(experiment->loss));
        return false;
    }
    return true;
}

static bool choose_repair(struct sim_plan *experiment, const struct options *options)
{
    if (options->redundancy < 0 && options->loss >= 0) {
        if (experiment->loss > MAX_SIZED_LOSS) {
            log_error("--loss picks the repair only up to %g%%; add --redundancy",
                      100 * MAX_SIZED_LOSS);
            return false;
        }
        experiment->repair =
            tc_repair_for_loss(experiment->family, experiment->k, experiment->loss);
        return true;
    }

    const double redundancy = options->redundancy < 0 ? DEFAULT_REDUNDANCY : options->redundancy;
    /* Round up, but not for the error in a product such as 100 * 0.07. */
    const double repair = ceil(experiment->k * redundancy - 1e-9);
    const uint32_t limit = tc_repair_limit(experiment->family, experiment->k);

    if (repair > limit) {
        log_error("--redundancy %g%% is more than %s has at %u symbols; the most is %.0f%%",
                  100 * redundancy, experiment->code, experiment->k,
                  floor(100.0 * limit / experiment->k));
        return false;
    }
    experiment->repair = (uint32_t)repair;
    return true;
}

bool sim_plan_make(struct sim_plan *experiment, const struct options *options)
{
    *experiment = (struct sim_plan){
        .k = options->symbols,
        .loss = fmax(options->loss, 0),
        .burst = fmax(options->burst, 0),
        .trials = options->trials,
        .seed = options->seed,
    };
    return choose_code(experiment, options->code ? options->code : "turbo4") &&
           choose_rsc(experiment, options->rsc_feedback, options->rsc_forward) &&
           check_counts(experiment) && check_channel(experiment) &&
           choose_repair(experiment, options);
}
