/* The codec beside ISA-L's Reed-Solomon 128+32 encoder and memcpy, on one core.
 *
 *     codec-bench [--json] [--rounds N]
 *
 * Each round times everything once, in turn, so that all share the machine's moods. Every output
 * is checked. Figures are medians over the rounds, and ratios are medians of each round's ratio.
 * The text ends with the targets, and then a miss makes the exit status 1. */
#include "daemon/sim/bench_block.h"

#include <isa-l/erasure_code.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SYMBOL_BYTES ((size_t)1408)
#define MAX_ROUNDS 1000
#define MAX_CASES 8
#define RS_SOURCE 128
#define RS_REPAIR 32
#define MAIN_K 8192

enum figure {
    ISAL,
    MEMCPY,
    SETUP,
    ENCODE,
    DECODE,
    LAST,
    EDGE,
    CLEAN,
    REBUILD,
    REBUILD_LAST,
    FIGURES
};

struct series {
    const char *kernel;
    struct bench_block block;
    double seconds[FIGURES][MAX_ROUNDS];
};

struct yardstick {
    uint8_t tables[32 * RS_SOURCE * RS_REPAIR];
    uint8_t *repair;
    uint8_t *expected;
};

static struct series cases[MAX_CASES];
static size_t case_count;
static size_t rounds = 21;

static _Noreturn void fail(const char *why)
{
    fprintf(stderr, "codec-bench: %s\n", why);
    exit(EXIT_FAILURE);
}

static size_t bytes_of(const struct series *series)
{
    return series->block.shape.k * SYMBOL_BYTES;
}

static void add_case(uint32_t k, const char *kernel)
{
    const struct bench_shape shape = {TC_TURBO4, k, k / 4, SYMBOL_BYTES, 0.1};

    cases[case_count].kernel = kernel;
    if (!bench_block_init(&cases[case_count++].block, shape, k))
        fail("out of memory");
}

typedef void rs_fn(int bytes, int k, int rows, unsigned char *tables, unsigned char **source,
                   unsigned char **repair);

static void rs_encode(rs_fn *encode, uint8_t *tables, uint8_t *source, uint8_t *repair)
{
    for (size_t group = 0; group < MAIN_K / RS_SOURCE; group++) {
        uint8_t *in[RS_SOURCE];
        uint8_t *out[RS_REPAIR];

        for (size_t i = 0; i < RS_SOURCE; i++)
            in[i] = source + (group * RS_SOURCE + i) * SYMBOL_BYTES;
        for (size_t i = 0; i < RS_REPAIR; i++)
            out[i] = repair + (group * RS_REPAIR + i) * SYMBOL_BYTES;
        encode((int)SYMBOL_BYTES, RS_SOURCE, RS_REPAIR, tables, in, out);
    }
}

static void yardstick_init(struct yardstick *rs, uint8_t *source)
{
    uint8_t matrix[(RS_SOURCE + RS_REPAIR) * RS_SOURCE];

    gf_gen_cauchy1_matrix(matrix, RS_SOURCE + RS_REPAIR, RS_SOURCE);
    ec_init_tables(RS_SOURCE, RS_REPAIR, matrix + (size_t)RS_SOURCE * RS_SOURCE, rs->tables);
    rs->repair = bench_buffer(MAIN_K / 4 * SYMBOL_BYTES);
    rs->expected = bench_buffer(MAIN_K / 4 * SYMBOL_BYTES);
    if (!rs->repair || !rs->expected)
        fail("out of memory");
    rs_encode(ec_encode_data_base, rs->tables, source, rs->expected);
}

/* Seconds for each byte. ISA-L always works on the main block, and gets a warm cache as we do. */
static double time_isal(struct yardstick *rs)
{
    rs_encode(ec_encode_data, rs->tables, cases[0].block.symbols, rs->repair);
    memset(rs->repair, 0, MAIN_K / 4 * SYMBOL_BYTES);

    const double start_s = bench_clock_s();
    rs_encode(ec_encode_data, rs->tables, cases[0].block.symbols, rs->repair);
    const double seconds = bench_clock_s() - start_s;

    if (memcmp(rs->repair, rs->expected, MAIN_K / 4 * SYMBOL_BYTES) != 0)
        fail("ISA-L's repair is wrong");
    return seconds / (double)bytes_of(&cases[0]);
}

static double time_memcpy(struct series *series)
{
    memset(series->block.decoded, 0, bytes_of(series));

    const double start_s = bench_clock_s();
    memcpy(series->block.decoded, series->block.symbols, bytes_of(series));
    const double seconds = bench_clock_s() - start_s;

    if (memcmp(series->block.decoded, series->block.symbols, bytes_of(series)) != 0)
        fail("the copy is wrong");
    return seconds;
}

/* A small block is now and then short of symbols at this loss; then the loss is drawn again. */
static struct bench_decode time_decode(struct series *series, enum bench_way way)
{
    struct bench_decode result;
    enum bench_outcome outcome = BENCH_TOO_FEW;

    for (int tries = 0; tries < 20 && outcome == BENCH_TOO_FEW; tries++)
        outcome = bench_decode(&series->block, way, &result);
    if (outcome != BENCH_DECODED)
        fail(bench_outcome_text(outcome));
    return result;
}

static void run_round(struct series *series, struct yardstick *rs, size_t round)
{
    double now[FIGURES];

    if (tc_kernel_select(series->kernel) != TC_OK)
        fail("a kernel cannot be selected");
    now[ISAL] = time_isal(rs) * (double)bytes_of(series);
    now[SETUP] = bench_setup(&series->block);
    bench_encode(&series->block);
    memset(series->block.symbols + bytes_of(series), 0, bytes_of(series) / 4);
    now[ENCODE] = bench_encode(&series->block);
    if (now[SETUP] < 0 || now[ENCODE] < 0)
        fail("out of memory");

    const struct bench_decode stream = time_decode(series, BENCH_STREAM);
    const struct bench_decode rebuild = time_decode(series, BENCH_REBUILD);

    now[DECODE] = stream.total_s;
    now[LAST] = stream.last_s;
    now[REBUILD] = rebuild.total_s;
    now[REBUILD_LAST] = rebuild.last_s;
    now[EDGE] = time_decode(series, BENCH_EDGE).total_s;
    now[CLEAN] = time_decode(series, BENCH_CLEAN).total_s;
    now[MEMCPY] = time_memcpy(series);
    for (size_t figure = 0; figure < FIGURES; figure++)
        series->seconds[figure][round] = now[figure];
}

/* The median of over / under, or with no `under`, of `over`. */
static double median(const double *over, const double *under)
{
    double samples[MAX_ROUNDS];

    for (size_t i = 0; i < rounds; i++)
        samples[i] = under ? over[i] / under[i] : over[i];
    return bench_median(samples, rounds);
}

enum unit {
    GB_S,
    MS,
    SPEED_RATIO,
    TIME_RATIO,
    GB_S_WITH_SETUP,
    PER_BYTE_RATIO
};

static const struct row {
    const char *key;
    const char *label;
    enum unit unit;
    enum figure figure;
    enum figure against;
} rows[] = {
    {"isal_gb_s", "ISA-L 128+32 encode, GB/s", GB_S, ISAL, ISAL},
    {"memcpy_gb_s", "memcpy, GB/s", GB_S, MEMCPY, MEMCPY},
    {"encode_gb_s", "encode, GB/s", GB_S, ENCODE, ENCODE},
    {"decode_gb_s", "decode, GB/s", GB_S, DECODE, DECODE},
    {"rebuild_gb_s", "decode by rebuild, GB/s", GB_S, REBUILD, REBUILD},
    {"edge_gb_s", "decode at the edge, GB/s", GB_S, EDGE, EDGE},
    {"clean_gb_s", "decode with no loss, GB/s", GB_S, CLEAN, CLEAN},
    {"last_symbol_ms", "last symbol to block, ms", MS, LAST, LAST},
    {"rebuild_last_symbol_ms", "the same by rebuild, ms", MS, REBUILD_LAST, REBUILD_LAST},
    {"setup_ms", "set-up for a new K, ms", MS, SETUP, SETUP},
    {"encode_with_setup_gb_s", "encode with set-up, GB/s", GB_S_WITH_SETUP, ENCODE, ENCODE},
    {"decode_with_setup_gb_s", "decode with set-up, GB/s", GB_S_WITH_SETUP, DECODE, DECODE},
    {"encode_vs_isal", "encode speed / ISA-L", SPEED_RATIO, ENCODE, ISAL},
    {"decode_vs_isal", "decode speed / ISA-L", SPEED_RATIO, DECODE, ISAL},
    {"rebuild_vs_isal", "rebuild speed / ISA-L", SPEED_RATIO, REBUILD, ISAL},
    {"edge_vs_isal", "edge speed / ISA-L", SPEED_RATIO, EDGE, ISAL},
    {"clean_vs_memcpy", "no-loss speed / memcpy", SPEED_RATIO, CLEAN, MEMCPY},
    {"last_symbol_vs_isal", "last symbol / ISA-L's time", TIME_RATIO, LAST, ISAL},
    {"encode_time_vs_8192", "encode time a byte / 8192", PER_BYTE_RATIO, ENCODE, ENCODE},
    {"decode_time_vs_8192", "decode time a byte / 8192", PER_BYTE_RATIO, DECODE, DECODE},
};

static double value_of(const struct series *series, const struct row *row)
{
    const double *seconds = series->seconds[row->figure];
    const double bytes = (double)bytes_of(series);

    switch (row->unit) {
    case GB_S:
        return bytes / 1e9 / median(seconds, NULL);
    case GB_S_WITH_SETUP:
        return bytes / 1e9 / (median(seconds, NULL) + median(series->seconds[SETUP], NULL));
    case MS:
        return 1e3 * median(seconds, NULL);
    case SPEED_RATIO:
        return median(series->seconds[row->against], seconds);
    case TIME_RATIO:
        return median(seconds, series->seconds[row->against]);
    default:
        return median(seconds, cases[0].seconds[row->against]) * (double)bytes_of(cases) / bytes;
    }
}

static void print_text(void)
{
    printf("%zu-byte symbols, 25%% repair, 10%% loss; medians of %zu rounds of CPU time\n\n%-28s",
           SYMBOL_BYTES, rounds, "K");
    for (size_t i = 0; i < case_count; i++)
        printf("%9u", cases[i].block.shape.k);
    printf("\n%-28s", "kernel");
    for (size_t i = 0; i < case_count; i++)
        printf("%9s", cases[i].kernel);
    for (size_t row = 0; row < sizeof rows / sizeof *rows; row++) {
        printf("\n%-28s", rows[row].label);
        for (size_t i = 0; i < case_count; i++)
            printf("%9.*f", rows[row].unit == MS ? 3 : 2, value_of(&cases[i], &rows[row]));
    }
    printf("\n");
}

static bool meets(const struct series *series, const char *key, double least, double most)
{
    const struct row *row = rows;

    while (strcmp(row->key, key) != 0)
        row++;

    const double value = value_of(series, row);
    const bool held = value >= least && value <= most;

    printf("%-4s K = %-5u %-6s %-28s %5.2f, at %s %g\n", held ? "ok" : "MISS",
           series->block.shape.k, series->kernel, row->label, value, least > 0 ? "least" : "most",
           least > 0 ? least : most);
    return held;
}

static bool print_targets(void)
{
    bool held = true;

    printf("\n");
    held &= meets(cases, "encode_vs_isal", 4, INFINITY);
    held &= meets(cases, "decode_vs_isal", 1.3, INFINITY);
    held &= meets(cases, "edge_vs_isal", 0.5, INFINITY);
    held &= meets(cases, "clean_vs_memcpy", 0.5, INFINITY);
    held &= meets(cases, "last_symbol_vs_isal", 0, 0.5);
    for (size_t i = 0; i < case_count; i++)
        if (cases[i].block.shape.k == MAIN_K && strcmp(cases[i].kernel, "avx2") == 0) {
            held &= meets(&cases[i], "encode_vs_isal", 2.5, INFINITY);
            held &= meets(&cases[i], "decode_vs_isal", 0.9, INFINITY);
        }
    held &= meets(&cases[case_count - 1], "encode_time_vs_8192", 0, 2);
    held &= meets(&cases[case_count - 1], "decode_time_vs_8192", 0, 2);
    return held;
}

static void print_json(void)
{
    printf("{\"symbol_bytes\": %zu, \"rounds\": %zu, \"cases\": [", SYMBOL_BYTES, rounds);
    for (size_t i = 0; i < case_count; i++) {
        printf("%s\n  {\"symbols\": %u, \"kernel\": \"%s\"", i ? "," : "", cases[i].block.shape.k,
               cases[i].kernel);
        for (size_t row = 0; row < sizeof rows / sizeof *rows; row++)
            printf(", \"%s\": %.5g", rows[row].key, value_of(&cases[i], &rows[row]));
        printf("}");
    }
    printf("\n]}\n");
}

/* Returns whether JSON is wanted. */
static bool read_arguments(int argc, char **argv)
{
    bool json = false;

    for (int i = 1; i < argc; i++) {
        char *end = NULL;

        if (strcmp(argv[i], "--json") == 0) {
            json = true;
            continue;
        }
        if (strcmp(argv[i], "--rounds") == 0 && ++i < argc)
            rounds = strtoul(argv[i], &end, 10);
        if (!end || *end || rounds < 1 || rounds > MAX_ROUNDS)
            fail("usage: codec-bench [--json] [--rounds 1..1000]");
    }
    return json;
}

int main(int argc, char **argv)
{
    static struct yardstick rs;
    const bool json = read_arguments(argc, argv);
    const char *best = tc_kernel_name();

    add_case(MAIN_K, best);
    for (size_t i = 0; strcmp(tc_kernel_available(i), best) != 0; i++)
        add_case(MAIN_K, tc_kernel_available(i));
    add_case(64, best);
    add_case(1024, best);
    add_case(32768, best);
    yardstick_init(&rs, cases[0].block.symbols);

    for (size_t round = 0; round < rounds; round++)
        for (size_t i = 0; i < case_count; i++)
            run_round(&cases[i], &rs, round);
    if (json)
        print_json();
    else
        print_text();

    const bool held = json || print_targets();
    for (size_t i = 0; i < case_count; i++)
        bench_block_release(&cases[i].block);
    free(rs.repair);
    free(rs.expected);
    return held ? EXIT_SUCCESS : EXIT_FAILURE;
}
