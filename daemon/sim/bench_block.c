#include "daemon/sim/bench_block.h"

#include "lib/shuffle.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#define HUGE_PAGE_BYTES ((size_t)2 << 20)

double bench_clock_s(void)
{
    struct timespec now;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static int compare_samples(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;

    return (a > b) - (a < b);
}

double bench_median(double *samples, size_t count)
{
    qsort(samples, count, sizeof *samples, compare_samples);
    return (samples[(count - 1) / 2] + samples[count / 2]) / 2;
}

uint8_t *bench_buffer(size_t bytes)
{
    const size_t rounded = (bytes / HUGE_PAGE_BYTES + 1) * HUGE_PAGE_BYTES;
    uint8_t *buffer = aligned_alloc(HUGE_PAGE_BYTES, rounded);

    if (!buffer)
        return NULL;
    (void)madvise(buffer, rounded, MADV_HUGEPAGE); /* only advice */
    return memset(buffer, 0, rounded);
}

static size_t source_bytes(const struct bench_block *block)
{
    return block->shape.k * block->shape.symbol_bytes;
}

static const uint8_t *symbol_at(const struct bench_block *block, uint32_t index)
{
    return block->symbols + index * block->shape.symbol_bytes;
}

bool bench_block_init(struct bench_block *block, struct bench_shape shape, uint64_t seed)
{
    const size_t total = (size_t)shape.k + shape.repair;

    *block = (struct bench_block){.shape = shape, .random = seed};
    if (shape.symbol_bytes > SIZE_MAX / 2 / total ||
        tc_code_new(&block->code, shape.family, shape.k) != TC_OK)
        return false;
    block->symbols = bench_buffer(total * shape.symbol_bytes);
    block->decoded = bench_buffer(source_bytes(block));
    block->arrivals = malloc(total * sizeof *block->arrivals);
    if (!block->symbols || !block->decoded || !block->arrivals)
        return false;
    for (size_t i = 0; i < source_bytes(block); i++)
        block->symbols[i] = (uint8_t)tc_random(&block->random);
    return true;
}

void bench_block_release(struct bench_block *block)
{
    tc_code_free(block->code);
    free(block->symbols);
    free(block->decoded);
    free(block->arrivals);
}

double bench_setup(const struct bench_block *block)
{
    struct tc_code *code;
    const double start_s = bench_clock_s();
    const int result = tc_code_new(&code, block->shape.family, block->shape.k);

    tc_code_free(code);
    return result == TC_OK ? bench_clock_s() - start_s : -1;
}

double bench_encode(struct bench_block *block)
{
    const double start_s = bench_clock_s();
    const int result = tc_encode(block->code, block->symbols, block->shape.symbol_bytes, 0,
                                 block->shape.repair, block->symbols + source_bytes(block));

    return result == TC_OK ? bench_clock_s() - start_s : -1;
}

static uint32_t draw_arrivals(struct bench_block *block, double loss)
{
    uint32_t count = 0;

    for (uint32_t index = 0; index < block->shape.k + block->shape.repair; index++)
        if ((double)(tc_random(&block->random) >> 11) * 0x1p-53 >= loss)
            block->arrivals[count++] = index;
    return count;
}

/* Gives the decoder arrival number `at`, and then the finish if that is the one for it. */
static int deliver(const struct bench_block *block, struct tc_decoder *decoder, uint32_t at,
                   uint32_t finish_at)
{
    const uint32_t index = block->arrivals[at];
    const int result = tc_decoder_add(decoder, index, symbol_at(block, index));

    return result == TC_MORE && at == finish_at ? tc_decoder_finish(decoder) : result;
}

/* Finds the deciding symbol beforehand, so that the clock is not read for every symbol. */
static int rehearse(const struct bench_block *block, uint32_t count, uint32_t finish_at,
                    uint32_t *needed)
{
    struct tc_decoder *decoder;
    int result = tc_decoder_new(&decoder, block->code, NULL, 0);

    if (result != TC_OK)
        return result;
    for (result = TC_MORE, *needed = 0; result == TC_MORE && *needed < count; ++*needed)
        result = deliver(block, decoder, *needed, finish_at);
    tc_decoder_free(decoder);
    return result;
}

static bool fetch(void *user, uint32_t index, void *symbol)
{
    const struct bench_block *block = user;

    memcpy(symbol, symbol_at(block, index), block->shape.symbol_bytes);
    return true;
}

static int run(struct bench_block *block, bool rebuild, uint32_t finish_at,
               struct bench_decode *timing)
{
    const size_t symbol_bytes = block->shape.symbol_bytes;
    const double start_s = bench_clock_s();
    double last_s = start_s;
    struct tc_decoder *decoder;
    int result = tc_decoder_new(&decoder, block->code, rebuild ? NULL : block->decoded,
                                rebuild ? 0 : symbol_bytes);

    for (uint32_t at = 0; result >= 0 && at < timing->symbols; at++) {
        const uint32_t index = block->arrivals[at];

        if (at + 1 == timing->symbols)
            last_s = bench_clock_s();
        if (rebuild && index < block->shape.k)
            fetch(block, index, block->decoded + index * symbol_bytes);
        result = deliver(block, decoder, at, finish_at);
    }
    if (rebuild && result == TC_OK)
        result = tc_decoder_rebuild(decoder, block->decoded, symbol_bytes, fetch, block);
    timing->last_s = bench_clock_s() - last_s;
    tc_decoder_free(decoder);
    timing->total_s = bench_clock_s() - start_s;
    return result;
}

enum bench_outcome bench_decode(struct bench_block *block, enum bench_way way,
                                struct bench_decode *result)
{
    const uint32_t count = draw_arrivals(block, way == BENCH_CLEAN ? 0 : block->shape.loss);
    const uint32_t finish_at = (way == BENCH_EDGE ? block->shape.k : count) - 1;
    int status = rehearse(block, count, finish_at, &result->symbols);

    if (status == TC_MORE)
        return BENCH_TOO_FEW;
    if (status == TC_ELIMIT)
        return BENCH_TOO_HARD;

    /* Or the last round's answer would pass for this one's. */
    memset(block->decoded, 0x5a, source_bytes(block));
    if (status == TC_OK)
        status = run(block, way == BENCH_REBUILD, finish_at, result);
    if (status == TC_ENOMEM)
        return BENCH_NO_MEMORY;
    return status == TC_OK && memcmp(block->decoded, block->symbols, source_bytes(block)) == 0
               ? BENCH_DECODED
               : BENCH_WRONG;
}

const char *bench_outcome_text(enum bench_outcome outcome)
{
    static const char *const texts[] = {
        [BENCH_DECODED] = "decoded",
        [BENCH_TOO_FEW] = "too few symbols arrive to decode; raise --redundancy or lower --loss",
        [BENCH_TOO_HARD] = "the finish passes its ceiling; raise --redundancy or lower --symbols",
        [BENCH_NO_MEMORY] = "out of memory; lower --symbols or --symbol-size",
        [BENCH_WRONG] = "the decoded block differs from the source",
    };

    return texts[outcome];
}
