/* Objects, and how they are cut into blocks. An object is a run of bytes: the contents of its
 * files, then their table. A stream is an object whose length is not known in advance. */
#ifndef PROTO_OBJECT_H
#define PROTO_OBJECT_H

#include "lib/turbocast.h"
#include "proto/arith.h"
#include "proto/bytes.h"

#define OBJECT_MAX_BYTES ((UINT64_C(1) << 48) - 1)
#define OBJECT_MAX_BLOCKS (UINT32_C(1) << 24)
#define STREAM_MAX_BLOCKS UINT32_MAX
#define BLOCK_MAX_SYMBOLS 8192
#define BLOCK_MAX_BYTES (12 * MIB)
#define SYMBOL_MIN_BYTES 64
#define SYMBOL_MAX_BYTES 65472

/* All that tells one object from another. Datagrams that differ in any of it never mix. */
struct object {
    uint64_t id;
    uint64_t bytes; /* these three are 0 for a stream, whose blocks each have their own */
    uint32_t k;     /* of every block but the last */
    uint32_t symbol_bytes;
    uint32_t key_id; /* 0 unless keyed */
    enum tc_family family;
    bool stream;
    bool keyed;
};

#define OBJECT_PACKED_BYTES 23

/* What the geometry says of one block. Its k * symbol_bytes are payload, zeros and a trailer. */
struct block {
    uint32_t number;
    uint32_t k;
    uint32_t symbol_bytes;
    uint32_t payload_bytes; /* these two are 0 in a stream: only the trailer knows */
    uint64_t offset;
};

bool object_equal(const struct object *a, const struct object *b);
void object_pack(const struct object *object, struct writer *out);

/* False unless the result is valid. */
bool object_unpack(struct object *object, struct reader *in);
bool object_valid(const struct object *object);

/* Sets the id, from the rest of `object` and a digest of its bytes. */
void object_set_id(struct object *object, const uint8_t *digest, size_t digest_bytes);

/* The most payload that one block can carry. */
uint32_t object_block_capacity(bool keyed, uint32_t max_symbol_bytes);

/* Chooses k and symbol_bytes for near-equal blocks, given `bytes` and `keyed`. False if the
 * object is too large for the wire format. */
bool object_cut(struct object *object, uint32_t max_symbol_bytes);

/* These two take a valid object that is not a stream. */
uint32_t object_block_count(const struct object *object);
struct block object_block(const struct object *object, uint32_t number);

/* The block that carries `payload_bytes`, at most the capacity, of a stream. */
struct block object_stream_block(const struct object *object, uint32_t number,
                                 uint32_t payload_bytes, uint32_t max_symbol_bytes);

/* Whether a block may have this many symbols of this size. */
bool object_shape_valid(bool keyed, uint32_t k, uint32_t symbol_bytes);

static inline size_t block_bytes(const struct block *block)
{
    return (size_t)block->k * block->symbol_bytes;
}

#endif
