/* turbocast bench: the codec's speed on this machine. */
#include "daemon/base/log.h"
#include "daemon/cli/commands.h"
#include "daemon/sim/bench_block.h"

#include <math.h>
#include <stdio.h>

#define MIN_ROUNDS 3
#define MAX_ROUNDS 101
#define BUDGET_S 1.0

/* Near the edge, some draws of the loss leave too few symbols. */
#define MAX_DRAWS 50

struct samples {
    double setup_s[MAX_ROUNDS];
    double encode_s[MAX_ROUNDS];
    double decode_s[MAX_ROUNDS];
    double last_s[MAX_ROUNDS];
    size_t count;
};

static bool select_kernel(const char *name)
{
    char names[64] = "";
    size_t used = 0;

    if (tc_kernel_select(name) == TC_OK)
        return true;
    for (size_t i = 0; tc_kernel_available(i) && used < sizeof names; i++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "",
                                 tc_kernel_available(i));
    log_error("kernel \"%s\" is not one that this processor has; try %s", name, names);
    return false;
}

static enum bench_outcome run_round(struct bench_block *block, struct samples *samples)
{
    const size_t round = samples->count++;
    struct bench_decode decode = {0};
    enum bench_outcome outcome = BENCH_TOO_FEW;

    samples->setup_s[round] = bench_setup(block);
    samples->encode_s[round] = bench_encode(block);
    if (samples->setup_s[round] < 0 || samples->encode_s[round] < 0)
        return BENCH_NO_MEMORY;
    for (int draw = 0; draw < MAX_DRAWS && outcome == BENCH_TOO_FEW; draw++)
        outcome = bench_decode(block, BENCH_STREAM, &decode);
    samples->decode_s[round] = decode.total_s;
    samples->last_s[round] = decode.last_s;
    return outcome;
}

static enum bench_outcome measure(struct bench_shape shape, uint64_t seed, struct samples *samples)
{
    struct bench_block block;
    enum bench_outcome outcome =
        bench_block_init(&block, shape, seed) ? BENCH_DECODED : BENCH_NO_MEMORY;
    const double end_s = bench_clock_s() + BUDGET_S;

    while (outcome == BENCH_DECODED && samples->count < MAX_ROUNDS &&
           (samples->count < MIN_ROUNDS || bench_clock_s() < end_s))
        outcome = run_round(&block, samples);
    bench_block_release(&block);
    return outcome;
}

static double gb_s(struct bench_shape shape, double *seconds, size_t count)
{
    /* A coarse clock may see no time pass, and JSON has no infinity. */
    return (double)shape.k * (double)shape.symbol_bytes / 1e9 /
           fmax(bench_median(seconds, count), 1e-9);
}

static void report(struct bench_shape shape, struct samples *samples, bool json)
{
    const size_t rounds = samples->count;

    printf(json ? "{\"code\": \"%s\", \"symbols\": %u, \"symbol_bytes\": %zu, \"repair\": %u, "
                  "\"loss\": %.6g, "
                : "%s, %u symbols of %zu bytes, %u repair, %.6g%% loss\n",
           tc_family_name(shape.family), shape.k, shape.symbol_bytes, shape.repair,
           json ? shape.loss : 100 * shape.loss);
    printf(json ? "\"kernel\": \"%s\", \"rounds\": %zu, \"encode_gb_s\": %.4g, "
                  "\"decode_gb_s\": %.4g, \"last_symbol_ms\": %.4g, \"setup_ms\": %.4g}\n"
                : "%s kernel, one core, medians of %zu rounds, every byte checked\n"
                  "  encode                %8.2f GB/s\n"
                  "  decode                %8.2f GB/s\n"
                  "  last symbol to block  %8.3f ms\n"
                  "  set-up for a new K    %8.3f ms\n",
           tc_kernel_name(), rounds, gb_s(shape, samples->encode_s, rounds),
           gb_s(shape, samples->decode_s, rounds), 1e3 * bench_median(samples->last_s, rounds),
           1e3 * bench_median(samples->setup_s, rounds));
}

int bench_main(const struct options *options)
{
    /* Rounded up, but not for the last bit of a fraction such as 0.07. */
    const double repair = ceil(options->redundancy * options->symbols - 1e-9);
    const uint32_t limit = tc_repair_limit(options->family, options->symbols);
    struct samples samples = {0};

    if (repair < 1 || repair > limit) {
        log_error("--redundancy asks for %.0f repair symbols; a %s block of %u takes 1 to %u",
                  fabs(repair), tc_family_name(options->family), options->symbols, limit);
        return EXIT_USAGE;
    }
    if (!select_kernel(options->kernel))
        return EXIT_USAGE;

    const struct bench_shape shape = {options->family, options->symbols, (uint32_t)repair,
                                      options->symbol_bytes, options->loss};
    const enum bench_outcome outcome = measure(shape, options->seed, &samples);

    if (outcome != BENCH_DECODED) {
        log_error("%s", bench_outcome_text(outcome));
        return outcome == BENCH_TOO_FEW ? EXIT_INCOMPLETE : EXIT_FAILED;
    }
    report(shape, &samples, options->json);
    return EXIT_DONE;
}
