/* Queues sums of rows for the kernel, so that it can prefetch the rows of those to come. Sums take
 * effect in order, at the latest in tc_batch_flush(). */
#ifndef LIB_BATCH_H
#define LIB_BATCH_H

#include "lib/kernel.h"

#define BATCH_ROWS 512

struct tc_batch {
    tc_kernel_fn *kernel;
    size_t bytes;
    size_t sum_count;
    size_t row_count;
    struct tc_sum sums[BATCH_ROWS];
    const uint8_t *rows[BATCH_ROWS + KERNEL_OPERANDS + KERNEL_AHEAD];
};

/* A sum being written; a batch has one at a time. As a local variable it stays in registers. */
struct tc_draft {
    struct tc_batch *batch;
    uint8_t *to;
    const uint8_t **rows;
    size_t count;
};

void tc_batch_init(struct tc_batch *batch, size_t bytes);
void tc_batch_flush(struct tc_batch *batch);

/* If `to` is an operand too, it must be the first. */
static inline struct tc_draft tc_draft_open(struct tc_batch *batch, uint8_t *to)
{
    return (struct tc_draft){batch, to, batch->rows + batch->row_count, 0};
}

static inline void tc_draft_close(const struct tc_draft *draft)
{
    struct tc_batch *batch = draft->batch;

    if (draft->count == 0) {
        tc_batch_flush(batch); /* earlier sums may still have to read the row */
        memset(draft->to, 0, batch->bytes);
        return;
    }
    batch->sums[batch->sum_count++] = (struct tc_sum){draft->to, draft->count};
    batch->row_count += draft->count;
    if (batch->row_count >= BATCH_ROWS)
        tc_batch_flush(batch);
}

/* Adds an operand, splitting the sum if it is full. NULL stands for a row of zeros. */
static inline void tc_draft_add(struct tc_draft *draft, const uint8_t *row)
{
    if (draft->count == KERNEL_OPERANDS && row) {
        tc_draft_close(draft);
        *draft = tc_draft_open(draft->batch, draft->to);
        draft->rows[draft->count++] = draft->to;
    }
    draft->rows[draft->count] = row;
    draft->count += row != NULL;
}

/* Uninitialised room for `count` rows, *stride bytes apart, for free(). Long rows start on cache
 * lines. NULL if out of memory. */
uint8_t *tc_rows_new(size_t count, size_t bytes, size_t *stride);

#endif
