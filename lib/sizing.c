/* How much repair a loss rate calls for. docs/reliability.md has the evidence for the model. */
#include "lib/turbo4.h"

#include <math.h>

/* Half of the promise; the rest is margin for the model. */
#define TARGET 0.5e-6

/* Less repair than this loss gets would leave too much to the luck of each K's first symbols. */
#define LEAST_LOSS 0.001

/* A block that has K + x symbols fails with probability at most min(1, ratio ^ (x - offset)). */
struct overhead {
    double offset;
    double ratio;
};

static struct overhead overhead_of(enum tc_family family, uint32_t k, double loss)
{
    const double lost = k * loss;

    /* No model bounds the classic codes: their floor falls only with the square of the repair. */
    if (family != TC_TURBO4)
        return (struct overhead){4 + 0.1 * k + 5 * lost, 0.8};
    if (k == 1)
        return (struct overhead){-1, 0}; /* every symbol is a copy */
    if (k <= TURBO4_DENSE_MAX)
        return (struct overhead){3, 0.5};
    return (struct overhead){3 + 0.012 * lost, 0.6};
}

/* The chance of failure with `repair` symbols: the binomial distribution of the number lost, each
 * term weighted by the overhead's tail. Terms are relative to the mode, so no factorial is needed.
 */
static double failure_rate(uint32_t k, uint32_t repair, double loss, struct overhead overhead)
{
    const uint32_t sent = k + repair;
    const uint32_t mode = (uint32_t)((sent + 1) * loss);
    const double odds = loss / (1 - loss);
    double total = 0;
    double failing = 0;
    double term = 1;
    uint32_t lost = mode;

    for (; lost > 0 && term > 1e-9; lost--)
        term *= lost / (odds * (sent - lost + 1));
    for (; lost <= sent && (lost <= mode || term > 1e-13); lost++) {
        const double spare = (double)repair - lost - overhead.offset;

        total += term;
        if (lost > 0 && spare < 150)
            failing += spare > 0 ? term * pow(overhead.ratio, spare) : term;
        term *= odds * (sent - lost) / (lost + 1);
    }
    return failing / total;
}

uint32_t tc_repair_for_loss(enum tc_family family, uint32_t k, double loss)
{
    uint32_t low = 0;
    uint32_t high = tc_repair_limit(family, k);

    if (high == 0 || !(loss > 0))
        return 0;
    if (loss >= 1)
        return high;

    loss = fmax(loss, LEAST_LOSS);

    const struct overhead overhead = overhead_of(family, k, loss);
    const double mean = (k * loss + overhead.offset) / (1 - loss);
    const double ample = mean + (100 + 6 * sqrt(k + mean)) / (1 - loss);

    /* The answer lies between the mean need and a dozen standard deviations more. */
    high = ample < high ? (uint32_t)ample : high;
    low = (uint32_t)fmin(fmax(mean - 1, 0), high);
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;

        if (failure_rate(k, middle, loss, overhead) <= TARGET)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}
