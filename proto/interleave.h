/* The order in which a window is sent. It runs in rounds, and in each round every strand (a
 * block, or an object's labels) sends its even part, as one short run. The strands take their
 * turns in a new order each round, so that no periodic loss falls on one of them for ever. */
#ifndef PROTO_INTERLEAVE_H
#define PROTO_INTERLEAVE_H

#include <stdbool.h>
#include <stdint.h>

/* A full block then sends runs of 21 or more: long enough for cheap writes at the receiver. */
#define INTERLEAVE_ROUNDS 384

struct run {
    uint32_t strand;
    uint32_t first; /* counted in the strand's own order */
    uint32_t count;
};

struct interleave;

/* Strand i has lengths[i] datagrams; the array is copied. NULL if out of memory. */
struct interleave *interleave_new(const uint32_t *lengths, uint32_t count, uint64_t seed);
void interleave_free(struct interleave *interleave);

/* Gives the next run, of at most max_count. False once everything has been given. */
bool interleave_next(struct interleave *interleave, uint32_t max_count, struct run *run);

bool interleave_done(const struct interleave *interleave);

/* Starts again, in just the same order. */
void interleave_rewind(struct interleave *interleave);

#endif
