/* Queues sums of rows for the kernel, so that it can prefetch the rows of those to come. Sums take
 * effect in order, at the latest in tc_batch_flush(). */
#ifndef LIB_BATCH_H
#define LIB_BATCH_H

#include "lib/kernel.h"

#define BATCH_ROWS 512

/* A longer sum is split, or it would read more streams at once than the cache can follow. */
#define BATCH_SUM_ROWS 12

struct tc_batch {
    tc_kernel_fn *kernel;
    size_t bytes;
    size_t sum_count;
    size_t row_count;
    size_t first_row; /* of the open sum */
    struct tc_sum sums[BATCH_ROWS + 1];
    const uint8_t *rows[BATCH_ROWS + BATCH_SUM_ROWS + KERNEL_AHEAD];
};

void tc_batch_init(struct tc_batch *batch, size_t bytes);

/* No sum may be open. */
void tc_batch_flush(struct tc_batch *batch);

/* Opens a sum. If `to` is an operand too, it must be the first. */
static inline void tc_batch_open(struct tc_batch *batch, uint8_t *to)
{
    batch->sums[batch->sum_count].to = to;
    batch->first_row = batch->row_count;
}

/* Closes a sum that has no operands. */
void tc_batch_close_empty(struct tc_batch *batch);

static inline void tc_batch_close(struct tc_batch *batch)
{
    if (batch->row_count == batch->first_row) {
        tc_batch_close_empty(batch);
        return;
    }
    batch->sums[batch->sum_count++].count = batch->row_count - batch->first_row;
    if (batch->row_count >= BATCH_ROWS)
        tc_batch_flush(batch);
}

/* Adds an operand to the open sum. NULL stands for a row of zeros. */
static inline void tc_batch_add(struct tc_batch *batch, const uint8_t *row)
{
    if (batch->row_count - batch->first_row == BATCH_SUM_ROWS) {
        uint8_t *to = batch->sums[batch->sum_count].to;

        tc_batch_close(batch);
        tc_batch_open(batch, to);
        batch->rows[batch->row_count++] = to;
    }
    batch->rows[batch->row_count] = row;
    batch->row_count += row != NULL;
}

/* Uninitialised room for `count` rows, *stride bytes apart, for free(). Long rows start on cache
 * lines. NULL if out of memory. */
uint8_t *tc_rows_new(size_t count, size_t bytes, size_t *stride);

#endif
