#include "proto/trailer.h"

#include "proto/checksum.h"

#include <sodium.h>

#define CONTEXT "turbocast block 1"
#define DIGEST_BYTES 32
#define STATEMENT_MAX_BYTES (sizeof CONTEXT - 1 + OBJECT_PACKED_BYTES + 8 + DIGEST_BYTES)

/* What is hashed or signed. */
struct statement {
    uint8_t data[STATEMENT_MAX_BYTES];
    size_t bytes;
};

void trailer_pack(const struct trailer *trailer, struct writer *out)
{
    put_uint(out, trailer->offset, 8);
    put_uint(out, trailer->payload_bytes, 4);
    put_uint(out, trailer->content_bytes, 4);
    put_uint(out, trailer->flags, 1);
}

void trailer_unpack(struct trailer *trailer, struct reader *in)
{
    trailer->offset = get_uint(in, 8);
    trailer->payload_bytes = get_u32(in, 4);
    trailer->content_bytes = get_u32(in, 4);
    trailer->flags = get_u32(in, 1);
}

static size_t fields_offset(const struct object *object, const struct block *block)
{
    return block_bytes(block) - trailer_bytes(object->keyed);
}

static void make_statement(struct statement *statement, const struct object *object,
                           const struct block *block, const uint8_t *data)
{
    const size_t covered_bytes = fields_offset(object, block) + TRAILER_PACKED_BYTES;
    struct writer out = writer_of(statement->data, sizeof statement->data);
    uint8_t digest[DIGEST_BYTES];

    if (object->keyed)
        crypto_generichash(digest, DIGEST_BYTES, data, covered_bytes, NULL, 0);
    else
        checksum_wide(digest, data, covered_bytes);

    put_bytes(&out, CONTEXT, sizeof CONTEXT - 1);
    object_pack(object, &out);
    put_uint(&out, block->number, 4);
    put_uint(&out, block->k, 2);
    put_uint(&out, block->symbol_bytes, 2);
    put_bytes(&out, digest, object->keyed ? DIGEST_BYTES : CHECKSUM_WIDE_BYTES);
    statement->bytes = sizeof statement->data - out.left;
}

void trailer_seal(const struct object *object, const struct block *block,
                  const struct trailer *trailer, const struct key *key, uint8_t *data)
{
    const size_t offset = fields_offset(object, block);
    struct writer out = writer_of(data + offset, TRAILER_PACKED_BYTES);
    uint8_t *proof = data + offset + TRAILER_PACKED_BYTES;
    struct statement statement;

    memset(data + trailer->payload_bytes, 0, offset - trailer->payload_bytes);
    trailer_pack(trailer, &out);
    make_statement(&statement, object, block, data);
    if (object->keyed)
        crypto_sign_detached(proof, NULL, statement.data, statement.bytes, key->sign_key);
    else
        checksum_wide(proof, statement.data, statement.bytes);
}

static bool proof_holds(const struct object *object, const struct key *key,
                        const struct statement *statement, const uint8_t *proof)
{
    uint8_t expected[CHECKSUM_WIDE_BYTES];

    if (object->keyed)
        return key && crypto_sign_verify_detached(proof, statement->data, statement->bytes,
                                                  key->verify_key) == 0;
    checksum_wide(expected, statement->data, statement->bytes);
    return memcmp(expected, proof, sizeof expected) == 0;
}

static bool fields_agree(const struct object *object, const struct block *block,
                         const struct trailer *trailer)
{
    if (trailer->payload_bytes > fields_offset(object, block) ||
        trailer->content_bytes > trailer->payload_bytes)
        return false;
    if (object->stream)
        return trailer->offset <= (uint64_t)block->number * BLOCK_MAX_BYTES;

    const bool last = block->offset + block->payload_bytes == object->bytes;
    return trailer->offset == block->offset && trailer->payload_bytes == block->payload_bytes &&
           ((trailer->flags & TRAILER_LAST) != 0) == last;
}

bool trailer_verify(const struct object *object, const struct block *block, const struct key *key,
                    const uint8_t *data, struct trailer *trailer)
{
    const size_t offset = fields_offset(object, block);
    struct reader in = reader_of(data + offset, TRAILER_PACKED_BYTES);
    struct statement statement;

    make_statement(&statement, object, block, data);
    trailer_unpack(trailer, &in);
    return proof_holds(object, key, &statement, data + offset + TRAILER_PACKED_BYTES) &&
           fields_agree(object, block, trailer);
}
