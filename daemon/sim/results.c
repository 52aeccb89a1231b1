#include "daemon/sim/results.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>

static void print_plan(FILE *out, const struct sim_plan *experiment)
{
    fprintf(out, "code          %s", experiment->code);
    if (experiment->rsc_feedback)
        fprintf(out, ", RSC (%o,%o)", experiment->rsc_feedback, experiment->rsc_forward);
    fprintf(out, "\nblock         %u source + %u repair symbols (%.1f%%), rate %.4f\n",
            experiment->k, experiment->repair, 100.0 * experiment->repair / experiment->k,
            (double)experiment->k / (experiment->k + experiment->repair));

    fputs("channel       ", out);
    if (experiment->burst > 0)
        fprintf(out, "%g%% loss in bursts of %g on average", 100 * experiment->loss,
                experiment->burst);
    else if (experiment->loss > 0)
        fprintf(out, "%g%% independent loss", 100 * experiment->loss);
    else
        fputs("no loss", out);
    fprintf(out, ", random order\ntrials        %" PRIu64 ", seed %" PRIu64 "\n",
            experiment->trials, experiment->seed);
}

bool sim_print_text(FILE *out, const struct sim_plan *experiment, const struct tally *tally)
{
    const struct tally_summary summary = tally_summarise(tally);

    print_plan(out, experiment);
    fprintf(out, "failures      %" PRIu64 "\n", tally->failures);
    if (tally->decoded == 0) {
        fputs("inefficiency  unknown: no block decoded\n", out);
    } else {
        fprintf(out, "inefficiency  mean %.4f, median %.4f, 99th percentile %.4f, worst %.4f%s\n",
                summary.mean, summary.p50, summary.p99, summary.max,
                tally->failures ? " (of the blocks that decoded)" : "");
        fprintf(out, "extra symbols mean %.1f, worst %.0f\n", (summary.mean - 1) * experiment->k,
                (summary.max - 1) * experiment->k);
        fprintf(out, "threshold     %.4f\ngap           %.4f to a capacity of %.4f\n",
                summary.threshold, summary.gap, summary.threshold + summary.gap);
    }
    return fflush(out) == 0 && !ferror(out);
}

static json_t *real_or_null(double value)
{
    return isnan(value) ? json_null() : json_real(value);
}

static json_t *rsc_or_null(const struct sim_plan *experiment)
{
    return experiment->rsc_feedback
               ? json_sprintf("%o,%o", experiment->rsc_feedback, experiment->rsc_forward)
               : json_null();
}

bool sim_print_json(FILE *out, const struct sim_plan *experiment, const struct tally *tally)
{
    const struct tally_summary summary = tally_summarise(tally);
    const struct {
        const char *key;
        json_t *value;
    } fields[] = {
        {"code", json_string(experiment->code)},
        {"rsc", rsc_or_null(experiment)},
        {"symbols", json_integer(experiment->k)},
        {"repair", json_integer(experiment->repair)},
        {"loss", json_real(experiment->loss)},
        {"burst", json_real(experiment->burst)},
        {"trials", json_integer((json_int_t)experiment->trials)},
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
