/* The encoder by strips, against the one by rows. It is called directly, because whether it pays
 * depends on the processor. */
#include "lib/encode.h"
#include "lib/shuffle.h"
#include "lib/strips.h"
#include "tests/unit/heap.h"
#include "tests/unit/lib/block.h"
#include "tests/unit/lib/widths.h"
#include "tests/unit/suite.h"

#include <stdlib.h>
#include <string.h>

/* Some of a block's source, and some of its repair, in any order. */
struct job {
    struct block block;
    const uint8_t **source;
    struct tc_output *outputs;
    uint32_t count;
    uint8_t *got;
    uint8_t *expected;
    size_t repair_bytes;
};

static void aim(struct job *job, uint8_t *repair)
{
    const size_t bytes = job->block.symbol_bytes;

    memcpy(repair, block_symbol(&job->block, job->block.k), job->repair_bytes);
    for (uint32_t i = 0; i < job->count; i++) {
        struct tc_output *output = &job->outputs[i];

        output->to = repair + output->repair * bytes;
        output->plus = i % 3 == 0 ? output->to : i % 3 == 1 ? job->block.symbols : NULL;
    }
}

static struct job job_new(uint32_t k, size_t bytes, uint32_t one_in)
{
    struct job job = {.block = block_new(TC_TURBO4, k, UINT32_MAX, bytes)};
    struct block *block = &job.block;

    job.repair_bytes = (block->total - k) * bytes;
    job.source = calloc(k, sizeof *job.source);
    job.outputs = calloc(block->total, sizeof *job.outputs);
    job.got = malloc(job.repair_bytes);
    job.expected = malloc(job.repair_bytes);
    require(job.source && job.outputs && job.got && job.expected);
    for (uint32_t i = 0; i < block->total; i++) {
        const uint32_t index = block->order[i];

        if (index < k && tc_random_below(&block->random, 5) != 0)
            job.source[index] = block_symbol(block, index);
        if (index >= k && (job.count == 0 || tc_random_below(&block->random, one_in) == 0))
            job.outputs[job.count++].repair = index - k;
    }
    require(tc_kernel_select("c") == TC_OK);
    aim(&job, job.expected);
    require(tc_encode_rows(block->code, job.source, bytes, job.outputs, job.count) == TC_OK);
    return job;
}

static void job_free(struct job *job)
{
    free(job->expected);
    free(job->got);
    free(job->outputs);
    free(job->source);
    block_free(&job->block);
}

static int run(struct job *job, tc_strip_fn *kernel)
{
    aim(job, job->got);
    return tc_encode_strips(kernel, job->block.code, job->source, job->block.symbol_bytes,
                            job->outputs, job->count);
}

static bool agrees(struct job *job, tc_strip_fn *kernel)
{
    return run(job, kernel) == TC_OK && memcmp(job->got, job->expected, job->repair_bytes) == 0;
}

static const struct {
    uint32_t k;
    uint32_t bytes;
    uint32_t one_in;
} shapes[] = {{65, 64, 1},    {65, 192, 1000}, {255, 128, 3},    {256, 320, 16},
              {1023, 192, 2}, {1024, 256, 16}, {8191, 192, 900}, {32768, 64, 16}};

START_TEST(each_tier_agrees_with_plain_rows)
{
    struct job job = job_new(shapes[_i].k, shapes[_i].bytes, shapes[_i].one_in);

    for (size_t tier = 1; tc_kernel_available(tier); tier++) {
        require(tc_kernel_select(tc_kernel_available(tier)) == TC_OK);
        ck_assert_msg(agrees(&job, tc_strip_kernel()), "%s differs", tc_kernel_name());
    }
    for (size_t i = 0; i < WIDTHS; i++)
        ck_assert(agrees(&job, widths[i].strips));
    job_free(&job);
}
END_TEST

START_TEST(each_allocation_may_fail)
{
    struct job job = job_new(100, 64, 4);
    const size_t used_bytes = heap_used_bytes();
    size_t spared = 0;

    for (bool failed = true; failed;) {
        heap_fail_after(spared++);

        const int result = run(&job, widths[0].strips);
        failed = heap_disarm();
        require(result == (failed ? TC_ENOMEM : TC_OK));
        require(heap_used_bytes() == used_bytes);
    }
    ck_assert_uint_gt(spared, 1);
    job_free(&job);
}
END_TEST

/* Large and aligned, so that a processor with the cache for strips uses them throughout. */
START_TEST(a_large_block_decodes)
{
    struct block block = block_new(TC_TURBO4, 2000, 700, 1344);
    uint8_t *unaligned = block.decoded;
    int result = TC_MORE;

    block.decoded = aligned_alloc(LINE_BYTES, block.k * block.symbol_bytes);
    require(block.decoded);

    struct tc_decoder *decoder = block_decoder(&block, _i);
    for (uint32_t i = 0; result == TC_MORE; i++) {
        require(i < block.total);
        result = block_add(&block, decoder, block.order[i]);
        if (result == TC_MORE)
            result = tc_decoder_finish(decoder);
    }
    ck_assert_int_eq(_i ? result : block_rebuild(&block, decoder), TC_OK);
    ck_assert(block_is_decoded(&block));
    tc_decoder_free(decoder);
    free(block.decoded);
    block.decoded = unaligned;
    block_free(&block);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_tier_agrees_with_plain_rows, 0,
                        (int)(sizeof shapes / sizeof *shapes));
    tcase_add_test(tests, each_allocation_may_fail);
    tcase_add_loop_test(tests, a_large_block_decodes, 0, 2);
}
