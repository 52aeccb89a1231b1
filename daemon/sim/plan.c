#include "daemon/sim/plan.h"

#include "daemon/base/log.h"
#include "daemon/sim/channel.h"

#include <math.h>
#include <string.h>

#define DEFAULT_REDUNDANCY 0.25
#define MAX_SIZED_LOSS 0.6

static bool choose_code(struct sim_plan *plan, const char *name)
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
            plan->code = name;
            plan->kind = codes[i].kind;
            plan->family = codes[i].family;
            return true;
        }
    }
    log_error("--code \"%s\" is unknown; try turbo4, classic-pr, classic-qc, ldpc-regular or "
              "ldpc-irregular",
              name);
    return false;
}

static bool choose_rsc(struct sim_plan *plan, uint32_t feedback, uint32_t forward)
{
    if (plan->family == TC_TURBO4) {
        const bool is_its_own = plan->kind == SIM_TURBO && feedback == 07 && forward == 05;

        if (feedback == 0 || is_its_own)
            return true;
        log_error("--rsc does not apply to %s; add --code classic-pr or classic-qc", plan->code);
        return false;
    }
    plan->rsc_feedback = feedback ? feedback : 07;
    plan->rsc_forward = feedback ? forward : 05;
    return true;
}

static bool check_counts(const struct sim_plan *plan)
{
    if (plan->k < 1 || plan->k > TC_MAX_SOURCE_SYMBOLS) {
        log_error("--symbols must be from 1 to %d", TC_MAX_SOURCE_SYMBOLS);
        return false;
    }
    if (plan->trials < 1) {
        log_error("--trials must be at least 1");
        return false;
    }
    return true;
}

static bool check_channel(const struct sim_plan *plan)
{
    if (plan->loss >= 1) {
        log_error("--loss must be below 100%%");
        return false;
    }
    if (plan->burst <= 0)
        return true;
    if (plan->loss <= 0) {
        log_error("--burst needs a loss rate; try --loss 5%%");
        return false;
    }
    /* The slack lets in the very value that the message names. */
    if (plan->burst < channel_shortest_burst(plan->loss) * (1 - 1e-5)) {
        log_error("--burst %g is too short to lose %g%%; the least is %g", plan->burst,
                  100 * plan->loss, channel_shortest_burst(plan->loss));
        return false;
    }
    return true;
}

static bool choose_repair(struct sim_plan *plan, const struct options *options)
{
    if (options->redundancy < 0 && options->loss >= 0) {
        if (plan->loss > MAX_SIZED_LOSS) {
            log_error("--loss picks the repair only up to %g%%; add --redundancy",
                      100 * MAX_SIZED_LOSS);
            return false;
        }
        plan->repair = tc_repair_for_loss(plan->family, plan->k, plan->loss);
        return true;
    }

    const double redundancy = options->redundancy < 0 ? DEFAULT_REDUNDANCY : options->redundancy;
    /* Round up, but not for the error in a product such as 100 * 0.07. */
    const double repair = ceil(plan->k * redundancy - 1e-9);
    const uint32_t limit = tc_repair_limit(plan->family, plan->k);

    if (repair > limit) {
        log_error("--redundancy %g%% is more than %s has at %u symbols; the most is %.0f%%",
                  100 * redundancy, plan->code, plan->k, floor(100.0 * limit / plan->k));
        return false;
    }
    plan->repair = (uint32_t)repair;
    return true;
}

bool sim_plan_make(struct sim_plan *plan, const struct options *options)
{
    *plan = (struct sim_plan){
        .k = options->symbols,
        .loss = fmax(options->loss, 0),
        .burst = fmax(options->burst, 0),
        .trials = options->trials,
        .seed = options->seed,
    };
    return choose_code(plan, options->code ? options->code : "turbo4") &&
           choose_rsc(plan, options->rsc_feedback, options->rsc_forward) && check_counts(plan) &&
           check_channel(plan) && choose_repair(plan, options);
}
