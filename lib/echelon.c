#include "lib/echelon.h"

#include "lib/batch.h"
#include "lib/bits.h"

#include <stdlib.h>
#include <string.h>

struct tc_echelon *tc_echelon_new(uint32_t columns)
{
    const size_t words = bits_words(columns);
    struct tc_echelon *echelon =
        calloc(1, sizeof *echelon + (2 * (size_t)columns + 1) * words * sizeof(uint64_t) +
                      2 * (size_t)columns * sizeof(uint32_t));

    if (!echelon)
        return NULL;
    echelon->columns = columns;
    echelon->words = words;
    echelon->pivots = (uint64_t *)(echelon + 1);
    echelon->upper = echelon->pivots + words;
    echelon->lower = echelon->upper + columns * words;
    echelon->leads = (uint32_t *)(echelon->lower + columns * words);
    echelon->labels = echelon->leads + columns;
    return echelon;
}

static void add_words(uint64_t *restrict to, const uint64_t *restrict from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] ^= from[i];
}

void tc_echelon_add(struct tc_echelon *echelon, uint64_t *row, uint32_t label)
{
    const size_t words = echelon->words;
    uint64_t *history = echelon->lower + echelon->rank * words;

    memset(history, 0, words * sizeof *history);
    for (uint32_t word = 0; word < words; word++)
        while (row[word]) {
            const uint32_t column = word * 64 + bits_lowest(row[word]);
            uint64_t *pivot = echelon->upper + column * words;

            if (!bits_test(echelon->pivots, column)) {
                bits_set(echelon->pivots, column);
                memcpy(pivot, row, words * sizeof *row);
                echelon->leads[echelon->rank] = column;
                echelon->labels[echelon->rank++] = label;
                return;
            }
            bits_set(history, column);
            row[word] ^= pivot[word];
            add_words(row + word + 1, pivot + word + 1, words - word - 1);
        }
}

/* Adds to values[column] the other values that `row` selects. */
static void substitute(struct tc_batch *batch, uint8_t *const *values, uint32_t column,
                       const uint64_t *row, size_t words)
{
    struct tc_draft sum = tc_draft_open(batch, values[column]);
    tc_draft_add(&sum, values[column]);
    for (uint32_t word = 0; word < words; word++)
        for (uint64_t left = row[word]; left; left &= left - 1) {
            const uint32_t other = word * 64 + bits_lowest(left);

            if (other != column)
                tc_draft_add(&sum, values[other]);
        }
    tc_draft_close(&sum);
}

void tc_echelon_solve(const struct tc_echelon *echelon, uint8_t *const *values, size_t bytes)
{
    const size_t words = echelon->words;
    struct tc_batch batch;

    tc_batch_init(&batch, bytes);
    for (uint32_t i = 0; i < echelon->rank; i++)
        substitute(&batch, values, echelon->leads[i], echelon->lower + i * words, words);
    for (uint32_t column = echelon->columns; column-- > 0;)
        if (bits_test(echelon->pivots, column))
            substitute(&batch, values, column, echelon->upper + column * words, words);
    tc_batch_flush(&batch);
}
