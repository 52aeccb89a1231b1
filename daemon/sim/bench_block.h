/* Times the codec on one block, in the thread's CPU time, and checks the bytes. */
#ifndef DAEMON_SIM_BENCH_BLOCK_H
#define DAEMON_SIM_BENCH_BLOCK_H

#include "lib/turbocast.h"

struct bench_shape {
    enum tc_family family;
    uint32_t k;
    uint32_t repair;
    size_t symbol_bytes;
    double loss;
};

struct bench_block {
    struct bench_shape shape;
    struct tc_code *code;
    uint8_t *symbols; /* the source, then the repair */
    uint8_t *decoded;
    uint32_t *arrivals;
    uint64_t random;
};

/* Symbols come one at a time, in the order sent, less a fresh random loss. */
enum bench_way {
    BENCH_STREAM,  /* propagation, with the finish only if the symbols run out */
    BENCH_EDGE,    /* the finish at K symbols, so the fewest that decode */
    BENCH_CLEAN,   /* nothing is lost */
    BENCH_REBUILD, /* as BENCH_STREAM, by structure alone and then tc_decoder_rebuild() */
};

enum bench_outcome {
    BENCH_DECODED,
    BENCH_TOO_FEW,  /* the loss left too few symbols */
    BENCH_TOO_HARD, /* the finish met its ceiling */
    BENCH_NO_MEMORY,
    BENCH_WRONG,
};

struct bench_decode {
    double total_s; /* from making the decoder to freeing it, with the copies in */
    double last_s;  /* from the deciding symbol to the finished block */
    uint32_t symbols;
};

/* Fills the source from `seed`. False if out of memory. Either way, release the block. */
bool bench_block_init(struct bench_block *block, struct bench_shape shape, uint64_t seed);
void bench_block_release(struct bench_block *block);

/* Seconds to make and free the code, and to encode. Negative if out of memory. */
double bench_setup(const struct bench_block *block);
double bench_encode(struct bench_block *block);

/* Decodes what bench_encode() wrote last. */
enum bench_outcome bench_decode(struct bench_block *block, enum bench_way way,
                                struct bench_decode *result);
const char *bench_outcome_text(enum bench_outcome outcome);

double bench_clock_s(void);

/* Sorts the samples, of which there is at least one. */
double bench_median(double *samples, size_t count);

/* Memory on huge pages where the system has them, already touched. For free(). */
uint8_t *bench_buffer(size_t bytes);

#endif
