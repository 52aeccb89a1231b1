#include "proto/checksum.h"

#include "proto/bytes.h"

#include <xxhash.h>

/* Where the library was built with it, this header swaps in the widest vector code for the CPU. */
#ifdef HAVE_XXH_DISPATCH
#include <xxh_x86dispatch.h>

/* The library chooses on first use, without a lock; so choose before there are threads. */
__attribute__((constructor)) static void choose_vector_code(void)
{
    static const uint8_t long_enough[1024];
    volatile uint64_t kept = XXH3_64bits(long_enough, sizeof long_enough);
    (void)kept;
}
#endif

uint64_t checksum(const void *data, size_t bytes)
{
    return XXH3_64bits(data, bytes);
}

uint64_t checksum_seeded(const void *data, size_t bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(data, bytes, seed);
}

void checksum_wide(uint8_t out[CHECKSUM_WIDE_BYTES], const void *data, size_t bytes)
{
    const XXH128_hash_t hash = XXH3_128bits(data, bytes);
    struct writer writer = writer_of(out, CHECKSUM_WIDE_BYTES);

    put_uint(&writer, hash.low64, 8);
    put_uint(&writer, hash.high64, 8);
}

void checksum_stamp(uint8_t *record, size_t bytes)
{
    struct writer out = writer_of(record + bytes - CHECKSUM_BYTES, CHECKSUM_BYTES);
    put_uint(&out, checksum(record, bytes - CHECKSUM_BYTES), CHECKSUM_BYTES);
}

bool checksum_holds(const uint8_t *record, size_t bytes)
{
    if (bytes < CHECKSUM_BYTES)
        return false;
    struct reader in = reader_of(record + bytes - CHECKSUM_BYTES, CHECKSUM_BYTES);
    return get_uint(&in, CHECKSUM_BYTES) == checksum(record, bytes - CHECKSUM_BYTES);
}

struct checksum_state *checksum_new(void)
{
    XXH3_state_t *state = XXH3_createState();

    if (state)
        XXH3_64bits_reset(state);
    return (struct checksum_state *)state;
}

void checksum_add(struct checksum_state *state, const void *data, size_t bytes)
{
    XXH3_64bits_update((XXH3_state_t *)state, data, bytes);
}

uint64_t checksum_peek(const struct checksum_state *state)
{
    return XXH3_64bits_digest((const XXH3_state_t *)state);
}

uint64_t checksum_take(struct checksum_state *state)
{
    const uint64_t hash = checksum_peek(state);

    XXH3_64bits_reset((XXH3_state_t *)state);
    return hash;
}

void checksum_free(struct checksum_state *state)
{
    if (state)
        XXH3_freeState((XXH3_state_t *)state);
}
