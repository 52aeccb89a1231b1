#include "daemon/sim/tally.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

bool tally_init(struct tally *tally, uint32_t k, uint32_t repair)
{
    *tally = (struct tally){.k = k, .sent = k + repair};
    tally->blocks = calloc((size_t)tally->sent + 1, sizeof *tally->blocks);
    return tally->blocks != NULL;
}

void tally_release(struct tally *tally)
{
    free(tally->blocks);
    tally->blocks = NULL;
}

void tally_add(struct tally *tally, uint32_t needed)
{
    assert(needed <= tally->sent);
    if (needed == 0) {
        tally->failures++;
        return;
    }
    tally->blocks[needed]++;
    tally->decoded++;
}

/* The least inefficiency that was enough for `percent` of the blocks. */
static double percentile(const struct tally *tally, uint32_t percent)
{
    uint64_t blocks = 0;
    uint32_t needed = 0;

    while (100 * blocks < percent * tally->decoded)
        blocks += tally->blocks[++needed];
    return (double)needed / tally->k;
}

/* The mean of (inefficiency - centre) ^ power. */
static double moment(const struct tally *tally, double centre, int power)
{
    double sum = 0;

    for (uint32_t needed = 1; needed <= tally->sent; needed++)
        sum += (double)tally->blocks[needed] * pow((double)needed / tally->k - centre, power);
    return sum / (double)tally->decoded;
}

struct tally_summary tally_summarise(const struct tally *tally)
{
    if (tally->decoded == 0)
        return (struct tally_summary){NAN, NAN, NAN, NAN, NAN, NAN, NAN};

    const double rate = (double)tally->k / tally->sent;
    const double mean = moment(tally, 0, 1);
    const double freedom = (double)(tally->decoded - 1);

    return (struct tally_summary){
        .mean = mean,
        .mean_error = freedom > 0 ? sqrt(moment(tally, mean, 2) / freedom) : NAN,
        .p50 = percentile(tally, 50),
        .p99 = percentile(tally, 99),
        .max = percentile(tally, 100),
        .threshold = 1 - mean * rate,
        .gap = (mean - 1) * rate,
    };
}
