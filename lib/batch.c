#include "lib/batch.h"

#include <stdlib.h>

void tc_batch_init(struct tc_batch *batch, size_t bytes)
{
    batch->kernel = tc_kernel();
    batch->bytes = bytes;
    batch->sum_count = 0;
    batch->row_count = 0;
}

void tc_batch_flush(struct tc_batch *batch)
{
    if (batch->sum_count == 0)
        return;
    for (size_t i = 0; i < KERNEL_AHEAD; i++)
        batch->rows[batch->row_count + i] = batch->rows[batch->row_count - 1];
    batch->kernel(batch->sums, batch->sum_count, batch->rows, batch->bytes);
    batch->sum_count = 0;
    batch->row_count = 0;
}

uint8_t *tc_rows_new(size_t count, size_t bytes, size_t *stride)
{
    const size_t unit = bytes >= 4 * LINE_BYTES ? LINE_BYTES : sizeof(uint64_t);

    *stride = (bytes + unit - 1) / unit * unit;
    if (count > (SIZE_MAX - LINE_BYTES) / *stride)
        return NULL;
    return aligned_alloc(LINE_BYTES, (count * *stride / LINE_BYTES + 1) * LINE_BYTES);
}
