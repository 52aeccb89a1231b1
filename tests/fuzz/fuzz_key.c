/* The key reader, on any bytes and on edits of a real key file. An edited file gives the same key
 * or none, and stray white space makes no difference. */
#include "proto/key.h"
#include "tests/fuzz/fuzz.h"

#include <sodium.h>
#include <stdlib.h>

#define MOST_EDITS 32

static bool is_same(const struct key *a, const struct key *b)
{
    return a->id == b->id && a->can_sign == b->can_sign &&
           memcmp(a->group_secret, b->group_secret, sizeof a->group_secret) == 0 &&
           memcmp(a->verify_key, b->verify_key, sizeof a->verify_key) == 0 &&
           memcmp(a->sign_key, b->sign_key, sizeof a->sign_key) == 0;
}

static bool parse(struct key *key, const void *data, size_t bytes)
{
    uint8_t *copy = fuzz_copy(data, bytes);
    const bool parsed = key_parse(key, copy, bytes) == KEY_OK;

    free(copy);
    REQUIRE(parsed ? key->id != 0 : is_same(key, &(struct key){.id = 0}));
    return parsed;
}

static void try_edits(struct reader *in)
{
    char text[KEY_TEXT_BYTES + MOST_EDITS];
    uint8_t seed[64] = {(uint8_t)get_u32(in, 1)};
    struct key key;
    struct key read;
    bool harmless = true;

    key_from_seed(&key, seed);
    if (fuzz_below(in, 2))
        key_drop_signing(&key);
    size_t bytes = key_format(&key, text);
    const size_t comment_bytes = strcspn(text, "\n");

    for (unsigned i = 0; i < MOST_EDITS && !in->overrun; i++) {
        const uint32_t kind = fuzz_below(in, 3);
        const size_t at = fuzz_below(in, (uint32_t)bytes);
        const uint8_t byte = (uint8_t)get_u32(in, 1);
        if (kind == 0)
            memmove(text + at + 1, text + at, bytes++ - at);
        if (kind == 1)
            memmove(text + at, text + at + 1, --bytes - at);
        else
            text[at] = (char)byte;
        harmless &= kind == 0 && at > comment_bytes && (byte <= ' ' || byte > '~');
    }
    REQUIRE(parse(&read, text, bytes) ? is_same(&read, &key) : !harmless);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader in = reader_of(data, size);
    struct key key;

    REQUIRE(sodium_init() >= 0);
    parse(&key, data, size);
    try_edits(&in);
    return 0;
}
