#include "daemon/cli/guess.h"

#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

#define GUESS_MAX_BYTES 32

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t edit_distance(const char *a, size_t a_bytes, const char *b, size_t b_bytes)
{
    size_t cost[GUESS_MAX_BYTES + 1][GUESS_MAX_BYTES + 1] = {{0}};

    for (size_t i = 0; i <= a_bytes; i++) {
        for (size_t j = 0; j <= b_bytes; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = MIN(best, cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_bytes][b_bytes];
}

void guess_offer(struct guess *guess, const char *candidate)
{
    const size_t typed_bytes = strlen(guess->typed);
    const size_t bytes = strlen(candidate);

    if (typed_bytes > GUESS_MAX_BYTES || bytes > GUESS_MAX_BYTES)
        return;

    /* "memory" for "max-memory", or "key-file" for "key", is far in edits but near in meaning. */
    const bool part = MIN(typed_bytes, bytes) >= 3 &&
                      (strstr(candidate, guess->typed) || strstr(guess->typed, candidate));
    const size_t distance = edit_distance(guess->typed, typed_bytes, candidate, bytes);
    if ((part || 2 * distance < MAX(typed_bytes, bytes)) &&
        (!guess->best || distance < guess->distance)) {
        guess->best = candidate;
        guess->distance = distance;
    }
}
