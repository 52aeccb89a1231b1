#include "daemon/cli/commands.h"
#include "daemon/sim/results.h"
#include "tests/unit/suite.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

static struct options options_for(char *code, uint32_t symbols, double redundancy, uint64_t trials)
{
    return (struct options){.code = code,
                            .symbols = symbols,
                            .redundancy = redundancy,
                            .loss = -1,
                            .trials = trials,
                            .seed = 1,
                            .json = true,
                            .quiet = true};
}

/* Runs the command with the descriptor `fd` leading to `file`. */
static int run_into(const struct options *options, int fd, FILE *file)
{
    const int saved = dup(fd);

    require(file != NULL && saved >= 0 && dup2(fileno(file), fd) == fd);
    const int status = sim_main(options);

    require(dup2(saved, fd) == fd && close(saved) == 0);
    rewind(file);
    return status;
}

struct outcome {
    double repair, failures, mean, p99, max; /* NAN for null */
};

static double field(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);

    require(json_is_number(value) || json_is_null(value));
    return json_is_null(value) ? NAN : json_number_value(value);
}

static struct outcome simulate(struct options options)
{
    FILE *file = tmpfile();

    ck_assert_int_eq(run_into(&options, STDOUT_FILENO, file), EXIT_DONE);
    json_t *object = json_loadf(file, 0, NULL);
    const struct outcome outcome = {field(object, "repair"), field(object, "failures"),
                                    field(object, "mean"), field(object, "p99"),
                                    field(object, "max")};

    ck_assert_str_eq(json_string_value(json_object_get(object, "code")), options.code);
    json_decref(object);
    fclose(file);
    return outcome;
}

static void expect_refusal(struct options options, const char *cause)
{
    FILE *file = tmpfile();
    char line[256];

    ck_assert_int_eq(run_into(&options, STDERR_FILENO, file), EXIT_USAGE);
    ck_assert_ptr_nonnull(fgets(line, sizeof line, file));
    ck_assert_msg(strstr(line, cause), "no \"%s\" in: %s", cause, line);
    fclose(file);
}

START_TEST(threshold_and_gap_match_the_papers_example)
{
    const struct sim_plan experiment = {
        .code = "classic-qc", .k = 1000, .repair = 2000, .trials = 1};
    struct tally tally;
    char text[1024] = "";
    FILE *out = fmemopen(text, sizeof text, "w");

    ck_assert(tally_init(&tally, experiment.k, experiment.repair));
    tally_add(&tally, 1076);
    ck_assert(sim_print_text(out, &experiment, &tally));
    ck_assert_ptr_nonnull(strstr(text, "mean 1.0760"));
    ck_assert_ptr_nonnull(strstr(text, "threshold     0.6413"));
    ck_assert_ptr_nonnull(strstr(text, "gap           0.0253 to a capacity of 0.6667"));
    fclose(out);
    tally_release(&tally);
}
END_TEST

START_TEST(statistics_cover_the_blocks_that_decoded)
{
    struct tally tally;

    ck_assert(tally_init(&tally, 100, 100));
    for (uint32_t needed = 101; needed <= 200; needed++)
        tally_add(&tally, needed);
    tally_add(&tally, 0);

    const struct tally_summary summary = tally_summarise(&tally);

    ck_assert_uint_eq(tally.failures, 1);
    ck_assert_double_eq_tol(summary.mean, 1.505, 1e-9);
    ck_assert_double_eq_tol(summary.mean_error, 0.0290115, 1e-6);
    ck_assert_double_eq_tol(summary.p50, 1.5, 1e-9);
    ck_assert_double_eq_tol(summary.p99, 1.99, 1e-9);
    ck_assert_double_eq_tol(summary.max, 2, 1e-9);
    tally_release(&tally);
}
END_TEST

static char *const codes[] = {"turbo4", "classic-pr", "classic-qc", "ldpc-regular",
                              "ldpc-irregular"};

START_TEST(with_no_repair_any_loss_fails_a_block)
{
    struct options options = options_for(codes[_i], 10, 0, 4000);

    options.loss = 0.1;
    const struct outcome outcome = simulate(options);

    ck_assert_double_eq_tol(outcome.failures / 4000, 1 - pow(0.9, 10), 0.03);
    ck_assert_double_eq(outcome.max, 1);
}
END_TEST

START_TEST(the_seed_decides_the_result)
{
    struct options options = options_for(codes[_i], 101, 0.5, 100);
    const double mean = simulate(options).mean;

    ck_assert_double_eq(simulate(options).mean, mean);
    options.seed++;
    ck_assert_double_ne(simulate(options).mean, mean);
}
END_TEST

START_TEST(hopeless_loss_gives_failures_and_no_figures)
{
    struct options options = options_for("turbo4", 200, 0.1, 20);

    options.loss = 0.9;
    const struct outcome outcome = simulate(options);

    ck_assert_double_eq(outcome.failures, 20);
    ck_assert_double_nan(outcome.mean);
}
END_TEST

START_TEST(repair_follows_redundancy_then_loss_then_the_default)
{
    struct options options = options_for("turbo4", 100, -1, 1);

    ck_assert_double_eq(simulate(options).repair, 25);
    options.loss = 0.2;
    ck_assert_double_eq(simulate(options).repair, tc_repair_for_loss(TC_TURBO4, 100, 0.2));
    options.redundancy = 0.07;
    ck_assert_double_eq(simulate(options).repair, 7);
    options.redundancy = 0.071;
    ck_assert_double_eq(simulate(options).repair, 8);
}
END_TEST

START_TEST(bursts_beat_repair_that_was_sized_for_independent_loss)
{
    struct options options = options_for("turbo4", 17, -1, 3000);

    options.loss = 0.2;
    ck_assert_double_eq(simulate(options).failures, 0);
    options.burst = 30;
    ck_assert_double_gt(simulate(options).failures, 100);
}
END_TEST

START_TEST(short_runs_land_near_the_papers_figures)
{
    ck_assert_double_eq_tol(simulate(options_for("ldpc-regular", 4096, 1, 20)).mean, 1.11, 0.015);
    ck_assert_double_eq_tol(simulate(options_for("ldpc-irregular", 4096, 1, 20)).mean, 1.05, 0.02);
    ck_assert_double_eq_tol(simulate(options_for("classic-qc", 4096, 1, 20)).mean, 1.06, 0.01);
    ck_assert_double_le(simulate(options_for("turbo4", 1024, 0.25, 50)).mean, 1.004);
}
END_TEST

START_TEST(impossible_settings_are_refused_by_name)
{
    struct options options = options_for("turbo4", 10, -1, 1);

    expect_refusal(options_for("raptor", 10, 1, 1), "\"raptor\" is unknown");
    expect_refusal(options_for("turbo4", 0, 1, 1), "--symbols");
    expect_refusal(options_for("turbo4", TC_MAX_SOURCE_SYMBOLS + 1, 1, 1), "--symbols");
    expect_refusal(options_for("turbo4", 10, 1, 0), "--trials");
    expect_refusal(options_for("classic-pr", 1000, 2.5, 1), "the most is 200%");

    options.burst = 2;
    expect_refusal(options, "--burst needs a loss rate");
    options.loss = 0.75;
    expect_refusal(options, "the least is 3");
    options.burst = 3;
    expect_refusal(options, "add --redundancy");
    options.loss = 1;
    expect_refusal(options, "below 100%");

    options = options_for("turbo4", 10, 1, 1);
    options.rsc_feedback = 023;
    options.rsc_forward = 035;
    expect_refusal(options, "--rsc does not apply to turbo4");
    options.code = "classic-qc";
    expect_refusal(options, "--rsc 23,35");
}
END_TEST

START_TEST(results_that_cannot_be_written_are_a_failure)
{
    struct options options = options_for("turbo4", 10, 1, 1);
    FILE *full = fopen("/dev/full", "w");

    options.json = _i;
    ck_assert_int_eq(run_into(&options, STDOUT_FILENO, full), EXIT_FAILED);
    clearerr(stdout);
    fclose(full);
}
END_TEST

void add_tests(TCase *tests)
{
    const int code_count = sizeof codes / sizeof *codes;

    tcase_add_test(tests, threshold_and_gap_match_the_papers_example);
    tcase_add_test(tests, statistics_cover_the_blocks_that_decoded);
    tcase_add_loop_test(tests, with_no_repair_any_loss_fails_a_block, 0, code_count);
    tcase_add_loop_test(tests, the_seed_decides_the_result, 0, code_count);
    tcase_add_test(tests, hopeless_loss_gives_failures_and_no_figures);
    tcase_add_test(tests, repair_follows_redundancy_then_loss_then_the_default);
    tcase_add_test(tests, bursts_beat_repair_that_was_sized_for_independent_loss);
    tcase_add_test(tests, short_runs_land_near_the_papers_figures);
    tcase_add_test(tests, impossible_settings_are_refused_by_name);
    tcase_add_loop_test(tests, results_that_cannot_be_written_are_a_failure, 0, 2);
}
