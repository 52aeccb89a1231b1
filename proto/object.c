#include "proto/object.h"

#include "proto/trailer.h"

#include <sodium.h>

/* Symbol sizes that we choose are a multiple of this, which suits vector loads. */
#define SYMBOL_STEP_BYTES 16

/* Large enough for a label with a name of useful length. */
#define SMALL_SYMBOL_BYTES 128

enum {
    PACKED_FAMILY = 3,
    PACKED_STREAM = 4,
    PACKED_KEYED = 8,
};

bool object_equal(const struct object *a, const struct object *b)
{
    return a->id == b->id && a->bytes == b->bytes && a->k == b->k &&
           a->symbol_bytes == b->symbol_bytes && a->key_id == b->key_id && a->family == b->family &&
           a->stream == b->stream && a->keyed == b->keyed;
}

void object_pack(const struct object *object, struct writer *out)
{
    put_uint(out,
             (unsigned)object->family | (object->stream ? PACKED_STREAM : 0u) |
                 (object->keyed ? PACKED_KEYED : 0u),
             1);
    put_uint(out, object->key_id, 4);
    put_uint(out, object->id, 8);
    put_uint(out, object->bytes, 6);
    put_uint(out, object->k, 2);
    put_uint(out, object->symbol_bytes, 2);
}

bool object_unpack(struct object *object, struct reader *in)
{
    const uint32_t flags = get_u32(in, 1);

    object->family = (enum tc_family)(flags & PACKED_FAMILY);
    object->stream = flags & PACKED_STREAM;
    object->keyed = flags & PACKED_KEYED;
    object->key_id = get_u32(in, 4);
    object->id = get_uint(in, 8);
    object->bytes = get_uint(in, 6);
    object->k = get_u32(in, 2);
    object->symbol_bytes = get_u32(in, 2);
    return !in->overrun && object_valid(object);
}

bool object_shape_valid(bool keyed, uint32_t k, uint32_t symbol_bytes)
{
    const uint64_t bytes = (uint64_t)k * symbol_bytes;

    return k <= BLOCK_MAX_SYMBOLS && symbol_bytes >= SYMBOL_MIN_BYTES &&
           symbol_bytes <= SYMBOL_MAX_BYTES && bytes <= BLOCK_MAX_BYTES &&
           bytes > trailer_bytes(keyed);
}

/* The payload of every block but the last. */
static uint32_t stride_bytes(const struct object *object)
{
    return object->k * object->symbol_bytes - trailer_bytes(object->keyed);
}

bool object_valid(const struct object *object)
{
    if (object->family > TC_CLASSIC_QC)
        return false;
    if (object->stream)
        return object->bytes == 0 && object->k == 0 && object->symbol_bytes == 0;
    return object_shape_valid(object->keyed, object->k, object->symbol_bytes) &&
           object->bytes > 0 && object->bytes <= OBJECT_MAX_BYTES &&
           object->bytes <= (uint64_t)stride_bytes(object) * OBJECT_MAX_BLOCKS;
}

void object_set_id(struct object *object, const uint8_t *digest, size_t digest_bytes)
{
    uint8_t packed[OBJECT_PACKED_BYTES];
    uint8_t hash[crypto_generichash_BYTES_MIN];
    struct writer out = writer_of(packed, sizeof packed);
    struct reader in = reader_of(hash, sizeof hash);

    object->id = 0;
    object_pack(object, &out);
    crypto_generichash(hash, sizeof hash, digest, digest_bytes, packed, sizeof packed);
    object->id = get_uint(&in, 8);
}

static uint32_t usable_symbol_bytes(uint32_t max_symbol_bytes)
{
    return min_u32(max_symbol_bytes, SYMBOL_MAX_BYTES) / SYMBOL_STEP_BYTES * SYMBOL_STEP_BYTES;
}

uint32_t object_block_capacity(bool keyed, uint32_t max_symbol_bytes)
{
    const uint32_t symbol_bytes = usable_symbol_bytes(max_symbol_bytes);
    const uint32_t k = min_u32(BLOCK_MAX_SYMBOLS, (uint32_t)BLOCK_MAX_BYTES / symbol_bytes);

    return k * symbol_bytes - trailer_bytes(keyed);
}

/* The fewest symbols that hold the payload, and then the shortest that still do. */
static struct block fit(bool keyed, uint64_t payload_bytes, uint32_t max_symbol_bytes)
{
    const uint64_t bytes = payload_bytes + trailer_bytes(keyed);
    const uint64_t k = div_up(bytes, usable_symbol_bytes(max_symbol_bytes));
    const uint64_t symbol_bytes = div_up(bytes, k * SYMBOL_STEP_BYTES) * SYMBOL_STEP_BYTES;

    return (struct block){.k = (uint32_t)k,
                          .symbol_bytes = (uint32_t)max_u64(symbol_bytes, SMALL_SYMBOL_BYTES)};
}

bool object_cut(struct object *object, uint32_t max_symbol_bytes)
{
    const uint64_t blocks =
        div_up(object->bytes, object_block_capacity(object->keyed, max_symbol_bytes));
    const struct block shape = fit(object->keyed, div_up(object->bytes, blocks), max_symbol_bytes);

    object->k = shape.k;
    object->symbol_bytes = shape.symbol_bytes;
    return object_valid(object);
}

uint32_t object_block_count(const struct object *object)
{
    return (uint32_t)div_up(object->bytes, stride_bytes(object));
}

struct block object_block(const struct object *object, uint32_t number)
{
    const uint32_t stride = stride_bytes(object);
    struct block block = {
        .number = number,
        .k = object->k,
        .symbol_bytes = object->symbol_bytes,
        .payload_bytes = stride,
        .offset = (uint64_t)number * stride,
    };

    if (object->bytes - block.offset < stride) {
        block.payload_bytes = (uint32_t)(object->bytes - block.offset);
        block.k = (uint32_t)div_up((uint64_t)block.payload_bytes + trailer_bytes(object->keyed),
                                   block.symbol_bytes);
    }
    return block;
}

struct block object_stream_block(const struct object *object, uint32_t number,
                                 uint32_t payload_bytes, uint32_t max_symbol_bytes)
{
    struct block block = fit(object->keyed, payload_bytes, max_symbol_bytes);

    block.number = number;
    return block;
}
