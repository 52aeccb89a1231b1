#include "daemon/sim/results.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>

static void print_plan(FILE *out, const struct sim_plan *plan)
{
    fprintf(out, "code          %s", plan->code);
    if (plan->rsc_feedback)
        fprintf(out, ", RSC (%o,%o)", plan->rsc_feedback, plan->rsc_forward);
    fprintf(out, "\nblock         %u source + %u repair symbols (%.1f%%), rate %.4f\n", plan->k,
            plan->repair, 100.0 * plan->repair / plan->k,
            (double)plan->k / (plan->k + plan->repair));

    fputs("channel       ", out);
    if (plan->burst > 0)
        fprintf(out, "%g%% loss in bursts of %g on average", 100 * plan->loss, plan->burst);
    else if (plan->loss > 0)
        fprintf(out, "%g%% independent loss", 100 * plan->loss);
    else
        fputs("no loss", out);
    fprintf(out, ", random order\ntrials        %" PRIu64 ", seed %" PRIu64 "\n", plan->trials,
            plan->seed);
}

bool sim_print_text(FILE *out, const struct sim_plan *plan, const struct tally *tally)
{
    const struct tally_summary summary = tally_summarise(tally);

    print_plan(out, plan);
    fprintf(out, "failures      %" PRIu64 "\n", tally->failures);
    if (tally->decoded == 0) {
        fputs("inefficiency  unknown: no block decoded\n", out);
    } else {
        fprintf(out, "inefficiency  mean %.4f, median %.4f, 99th percentile %.4f, worst %.4f%s\n",
                summary.mean, summary.p50, summary.p99, summary.max,
                tally->failures ? " (of the blocks that decoded)" : "");
        fprintf(out, "extra symbols mean %.1f, worst %.0f\n", (summary.mean - 1) * plan->k,
                (summary.max - 1) * plan->k);
        fprintf(out, "threshold     %.4f\ngap           %.4f to a capacity of %.4f\n",
                summary.threshold, summary.gap, summary.threshold + summary.gap);
    }
    return fflush(out) == 0 && !ferror(out);
}

static json_t *real_or_null(double value)
{
    return isnan(value) ? json_null() : json_real(value);
}

static json_t *rsc_or_null(const struct sim_plan *plan)
{
    return plan->rsc_feedback ? json_sprintf("%o,%o", plan->rsc_feedback, plan->rsc_forward)
                              : json_null();
}

bool sim_print_json(FILE *out, const struct sim_plan *plan, const struct tally *tally)
{
    const struct tally_summary summary = tally_summarise(tally);
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        {"code", json_string(plan->code)},
        {"rsc", rsc_or_null(plan)},
        {"symbols", json_integer(plan->k)},
        {"repair", json_integer(plan->repair)},
        {"loss", json_real(plan->loss)},
        {"burst", json_real(plan->burst)},
        {"trials", json_integer((json_int_t)plan->trials)},
        {"failures", json_integer((json_int_t)tally->failures)},
        {"mean", real_or_null(summary.mean)},
        {"mean_error", real_or_null(summary.mean_error)},
        {"p50", real_or_null(summary.p50)},
        {"p99", real_or_null(summary.p99)},
        {"max", real_or_null(summary.max)},
        {"threshold", real_or_null(summary.threshold)},
        {"gap", real_or_null(summary.gap)},
    };
    json_t *object = json_object();
    bool good = true;

    /* Each call takes its value even when it fails, and fails on any NULL. */
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        good &= json_object_set_new(object, fields[i].key, fields[i].value) == 0;
    good = good && json_dumpf(object, out, JSON_REAL_PRECISION(9)) == 0;
    json_decref(object);
    return good && fputc('\n', out) != EOF && fflush(out) == 0;
}
