/* The sim command. */
#include "daemon/base/human.h"
#include "daemon/base/log.h"
#include "daemon/cli/commands.h"
#include "daemon/sim/results.h"
#include "daemon/sim/trial.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

/* A tiny block takes less time than reading the clock. */
#define SYMBOLS_PER_CLOCK_READ 16384
#define TERMINAL_PERIOD_S 0.5
#define LOG_PERIOD_S 5.0
#define CLEAR_LINE "\r\033[K"

struct meter {
    uint64_t start_ns;
    double shown_s; /* 0: nothing yet */
    bool terminal;
};

static void show_progress(struct meter *meter, const struct tally *tally, uint64_t trials)
{
    const double elapsed_s = (double)(uv_hrtime() - meter->start_ns) / 1e9;
    const uint64_t done = tally->decoded + tally->failures;
    const double share = (double)done / (double)trials;
    char line[128];

    if (elapsed_s - meter->shown_s < (meter->terminal ? TERMINAL_PERIOD_S : LOG_PERIOD_S))
        return;
    meter->shown_s = elapsed_s;
    snprintf(line, sizeof line, "%" PRIu64 " of %" PRIu64 " trials (%d%%), %" PRIu64 " failed",
             done, trials, (int)(100 * share), tally->failures);

    const struct human left = human_time(elapsed_s / share - elapsed_s);

    if (meter->terminal)
        fprintf(stderr, CLEAR_LINE "%s, %s left", line, left.text);
    else
        log_info("%s, %s left", line, left.text);
}

static int run_trials(struct trial *trial, struct tally *tally, uint64_t trials, bool quiet)
{
    struct meter meter = {.start_ns = uv_hrtime(), .terminal = isatty(STDERR_FILENO)};
    uint32_t unclocked_symbols = 0;
    int result = TC_OK;

    for (uint64_t done = 0; done < trials; done++) {
        uint32_t needed;

        result = trial_run(trial, &needed);
        if (result != TC_OK)
            break;
        tally_add(tally, needed);
        unclocked_symbols += tally->sent;
        if (!quiet && unclocked_symbols >= SYMBOLS_PER_CLOCK_READ) {
            unclocked_symbols = 0;
            show_progress(&meter, tally, trials);
        }
    }
    if (meter.terminal && meter.shown_s > 0)
        fputs(CLEAR_LINE, stderr);
    return result;
}

int sim_main(const struct options *options)
{
    struct sim_plan experiment;
    struct trial *trial;
    struct tally tally = {0};
    int status = EXIT_FAILED;

    if (!sim_plan_make(&experiment, options))
        return EXIT_USAGE;

    int result = trial_new(&trial, &experiment);

    if (result == TC_EINVAL) {
        log_error("--rsc %o,%o is not a code that the decoder has; try 7,5 or 13,15 or 17,15",
                  experiment.rsc_feedback, experiment.rsc_forward);
        return EXIT_USAGE;
    }
    if (result == TC_OK && !tally_init(&tally, experiment.k, experiment.repair))
        result = TC_ENOMEM;
    if (result == TC_OK)
        result = run_trials(trial, &tally, experiment.trials, options->quiet);

    if (result != TC_OK)
        log_error("cannot simulate %s: %s", experiment.code, tc_strerror(result));
    else if (!(options->json ? sim_print_json : sim_print_text)(stdout, &experiment, &tally))
        log_error("cannot write the results: %s", strerror(errno));
    else
        status = EXIT_DONE;

    tally_release(&tally);
    trial_free(trial);
    return status;
}
