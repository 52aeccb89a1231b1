#include "daemon/sim/degrees.h"

const struct degrees degrees_regular = {.classes = {{.degree = 4, .per_mille = 1000}}};

const struct degrees *degrees_irregular(uint32_t k, uint32_t repair)
{
    const double percent = 100.0 * repair / k;
    const struct degrees *nearest = degrees_optimised;

    /* Move on while past the geometric mean of two neighbours. */
    while (nearest[1].redundancy_percent != 0 &&
           percent * percent > nearest[0].redundancy_percent * nearest[1].redundancy_percent)
        nearest++;
    return nearest;
}

uint32_t degrees_of_column(const struct degrees *degrees, uint32_t column, uint32_t k)
{
    /* Taking the middle of the column rounds each class to the nearest whole count. */
    uint64_t per_mille = (1000 * (uint64_t)column + 500) / k;
    uint32_t at = 0;

    while (per_mille >= degrees->classes[at].per_mille)
        per_mille -= degrees->classes[at++].per_mille;
    return degrees->classes[at].degree;
}
