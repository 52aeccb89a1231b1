/* The outcomes of many trials, in memory that does not grow with their number. */
#ifndef DAEMON_SIM_TALLY_H
#define DAEMON_SIM_TALLY_H

#include <stdbool.h>
#include <stdint.h>

struct tally {
    uint32_t k;
    uint32_t sent;
    uint64_t *blocks; /* by the symbols that they needed, 0 to `sent` */
    uint64_t decoded;
    uint64_t failures;
};

/* Inefficiency is symbols needed over K, among the blocks that decoded. NAN if none did. */
struct tally_summary {
    double mean;
    double mean_error; /* the standard error; NAN under two blocks */
    double p50;
    double p99;
    double max;
    double threshold; /* 1 - mean * rate */
    double gap;       /* 1 - rate - threshold */
};

/* False if out of memory. tally_release() is safe either way. */
bool tally_init(struct tally *tally, uint32_t k, uint32_t repair);
void tally_release(struct tally *tally);

/* A block that decoded at its `needed`th symbol; 0 for one that never did. */
void tally_add(struct tally *tally, uint32_t needed);

struct tally_summary tally_summarise(const struct tally *tally);

#endif
