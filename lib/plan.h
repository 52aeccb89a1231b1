/* How to get the missing source symbols from a set of received ones. No payload is touched.
 *
 * Where propagation stalls, an unknown is declared inactive and propagation goes on as if it had
 * arrived. In the end the program gives every unknown from the repair and the inactive ones.
 * Running it, and then the encoder, on unit vectors turns each received repair symbol into an
 * equation over the inactive unknowns alone. */
#ifndef LIB_PLAN_H
#define LIB_PLAN_H

#include "lib/code.h"
#include "lib/echelon.h"
#include "lib/program.h"

struct tc_plan {
    const struct tc_code *code;
    uint16_t *sources; /* [unknown]: its source index, rising */
    struct tc_program program;
    uint32_t inactive_count;
    uint16_t *inactive;         /* [column]: which unknown it is */
    struct tc_echelon *echelon; /* labelled by repair symbol; NULL if none is inactive */
};

/* `base` and `received` are as for tc_trellis_new(). With a `ceiling` of 0 the plan covers what
 * propagation reaches; otherwise it covers all, or the result is TC_ELIMIT if that takes more
 * inactive unknowns. Whatever the result, the plan is to be released. */
int tc_plan_init(struct tc_plan *plan, const struct tc_code *code, const uint64_t *base,
                 const uint64_t *received, uint32_t ceiling);
void tc_plan_release(struct tc_plan *plan);

/* How many more independent symbols the block needs, for a plan that covers all. */
static inline uint32_t tc_plan_shortfall(const struct tc_plan *plan)
{
    return plan->echelon ? plan->inactive_count - plan->echelon->rank : 0;
}

/* Runs the program with the repair as zero. `vectors` has a row of `words` for each unknown,
 * zero except for the inactive ones. Returns TC_OK or TC_ENOMEM. */
int tc_plan_expand(const struct tc_plan *plan, uint64_t *vectors, size_t words);

#endif
