/* The payloads of a decoder that works in memory. */
#ifndef LIB_STORE_H
#define LIB_STORE_H

#include "lib/solve.h"

struct tc_store;

/* `source` stays the caller's. NULL if out of memory. */
struct tc_store *tc_store_new(const struct tc_code *code, uint8_t *source, size_t symbol_bytes);
void tc_store_free(struct tc_store *store);
size_t tc_store_memory(const struct tc_store *store);

/* Drops the repair symbols and the head start. */
void tc_store_clear(struct tc_store *store);

/* Copies a symbol in. False if out of memory. */
bool tc_store_put(struct tc_store *store, uint32_t index, const uint8_t *symbol);

/* Gets a head start while repair is still arriving: encodes the source symbols received so far,
 * for the repair that has come and that is likely to come. This is most of the work of decoding.
 * Does nothing if it would not pay, or if memory is short. */
void tc_store_anticipate(struct tc_store *store, const uint64_t *received, uint32_t missing);

/* The base to plan on: the source symbols of the head start, or else `received`. */
const uint64_t *tc_store_base(const struct tc_store *store, const uint64_t *received);

/* As tc_solve(), for a plan on that base. */
int tc_store_solve(struct tc_store *store, const struct tc_plan *plan);

#endif
