/* Gaussian elimination over GF(2), one equation at a time. It works on coefficients alone, and
 * remembers its steps so that they can be replayed on payloads. */
#ifndef LIB_ECHELON_H
#define LIB_ECHELON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct tc_echelon {
    uint32_t columns;
    uint32_t rank;
    size_t words;     /* of a row */
    uint64_t *pivots; /* the set of columns that lead a row */
    uint64_t *upper;  /* [column]: the row whose lowest bit it is */
    uint64_t *lower;  /* [position]: the columns whose rows were added to that equation */
    uint32_t *leads;  /* [position]: the column that the equation came to lead */
    uint32_t *labels; /* [position]: the caller's name for it */
};

/* `columns` is at least 1. For free(). NULL if out of memory. */
struct tc_echelon *tc_echelon_new(uint32_t columns);

/* Keeps the equation, at position rank - 1, if it is independent of the others. Spoils `row`.
 * The rank must not be full yet. */
void tc_echelon_add(struct tc_echelon *echelon, uint64_t *row, uint32_t label);

/* On entry values[leads[position]] is the right-hand side of each equation kept, and the other
 * values are the free variables. On return values[column] is the solution. */
void tc_echelon_solve(const struct tc_echelon *echelon, uint8_t *const *values, size_t bytes);

#endif
