/* XXH3, which guards against accidents only. */
#ifndef PROTO_CHECKSUM_H
#define PROTO_CHECKSUM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CHECKSUM_BYTES 8
#define CHECKSUM_WIDE_BYTES 16

uint64_t checksum(const void *data, size_t bytes);
uint64_t checksum_seeded(const void *data, size_t bytes, uint64_t seed);

/* The 128-bit hash, low half first. */
void checksum_wide(uint8_t out[CHECKSUM_WIDE_BYTES], const void *data, size_t bytes);

/* For records whose last CHECKSUM_BYTES are the checksum of the rest. */
void checksum_stamp(uint8_t *record, size_t bytes);
bool checksum_holds(const uint8_t *record, size_t bytes);

/* checksum() of data that comes in pieces. */
struct checksum_state;

struct checksum_state *checksum_new(void);
void checksum_add(struct checksum_state *state, const void *data, size_t bytes);

uint64_t checksum_peek(const struct checksum_state *state);

/* Returns the checksum so far, and starts afresh. */
uint64_t checksum_take(struct checksum_state *state);
void checksum_free(struct checksum_state *state);

#endif
