#include "tests/fuzz/sample.h"

#include "proto/checksum.h"

#include <sodium.h>
#include <stdlib.h>

/* Keeps a sample to a few dozen blocks. */
#define MOST_BLOCKS 24

const struct key *sample_key(void)
{
    static const uint8_t seed[64] = {1};
    static struct key key;

    if (key.id == 0) {
        REQUIRE(sodium_init() >= 0);
        key_from_seed(&key, seed);
    }
    return &key;
}

struct sample sample_of(struct reader *in, uint64_t id, bool keyed, uint8_t *data, size_t bytes,
                        size_t content_bytes)
{
    struct sample sample = {
        .object = {.id = id, .keyed = keyed, .key_id = keyed ? sample_key()->id : 0},
        .data = data,
        .bytes = bytes,
        .content_bytes = content_bytes,
    };

    sample.object.family = (enum tc_family)fuzz_below(in, TC_CLASSIC_QC + 1);
    sample.object.stream = fuzz_below(in, 3) == 1;
    sample.symbol_bytes =
        SAMPLE_MAX_SYMBOL_BYTES - fuzz_below(in, SAMPLE_MAX_SYMBOL_BYTES - SYMBOL_MIN_BYTES + 1);
    const uint32_t blocks = 1 + fuzz_below(in, MOST_BLOCKS);
    sample.stride_bytes = (uint32_t)div_up(bytes, blocks);
    if (!sample.object.stream) {
        sample.object.bytes = bytes;
        sample.object.symbol_bytes = sample.symbol_bytes;
        sample.object.k =
            (uint32_t)div_up(sample.stride_bytes + trailer_bytes(keyed), sample.symbol_bytes);
    }
    REQUIRE(object_valid(&sample.object));
    return sample;
}

struct sample sample_file(struct reader *in, uint64_t id, bool keyed, const char *name,
                          size_t content_bytes)
{
    const size_t table_bytes = table_entry_bytes(strlen(name)) + TABLE_FOOTER_BYTES;
    uint8_t *data = fuzz_noise(content_bytes + table_bytes, id);
    struct writer out = writer_of(data + content_bytes, table_bytes);
    const struct entry entry = {.type = ENTRY_FILE,
                                .mode = 0644,
                                .bytes = content_bytes,
                                .version = 1,
                                .hash = checksum(data, content_bytes),
                                .name = name,
                                .name_bytes = (uint32_t)strlen(name)};

    table_put_entry(&out, &entry);
    table_seal(data + content_bytes, table_bytes, 1);
    return sample_of(in, id, keyed, data, content_bytes + table_bytes, content_bytes);
}

void sample_free(struct sample *sample)
{
    free(sample->data);
}

uint32_t sample_block_count(const struct sample *sample)
{
    return sample->object.stream ? (uint32_t)div_up(sample->bytes, sample->stride_bytes)
                                 : object_block_count(&sample->object);
}

struct sealed sample_block(const struct sample *sample, uint32_t number)
{
    const struct object *object = &sample->object;
    struct sealed sealed = {.header.object = *object};
    struct block *block = &sealed.header.block;
    struct trailer *trailer = &sealed.trailer;

    if (object->stream) {
        trailer->offset = (uint64_t)number * sample->stride_bytes;
        trailer->payload_bytes =
            (uint32_t)min_u64(sample->stride_bytes, sample->bytes - trailer->offset);
        *block = object_stream_block(object, number, trailer->payload_bytes, sample->symbol_bytes);
        sealed.header.horizon = number;
    } else {
        *block = object_block(object, number);
        trailer->offset = block->offset;
        trailer->payload_bytes = block->payload_bytes;
    }
    trailer->content_bytes = (uint32_t)min_u64(trailer->payload_bytes,
                                               sub_or_zero(sample->content_bytes, trailer->offset));
    trailer->flags =
        TRAILER_ONE_FILE | (number + 1 == sample_block_count(sample) ? TRAILER_LAST : 0u);

    sealed.data = calloc(block->k, block->symbol_bytes);
    REQUIRE(sealed.data);
    memcpy(sealed.data, sample->data + trailer->offset, trailer->payload_bytes);
    sealed_prove(&sealed, object->keyed ? sample_key() : NULL);
    return sealed;
}

void sealed_prove(struct sealed *sealed, const struct key *key)
{
    trailer_seal(&sealed->header.object, &sealed->header.block, &sealed->trailer, key,
                 sealed->data);
}

void sealed_free(struct sealed *sealed)
{
    tc_code_free(sealed->code);
    free(sealed->data);
}

uint32_t sealed_symbols(const struct sealed *sealed)
{
    const uint32_t k = sealed->header.block.k;
    return k + tc_repair_limit(sealed->header.object.family, k);
}

size_t sealed_datagram(struct sealed *sealed, struct wire_sealer *sealer, uint32_t index,
                       uint8_t noise, uint8_t *datagram)
{
    const uint32_t k = sealed->header.block.k;
    const size_t bytes = sealed->header.block.symbol_bytes;
    uint8_t symbol[SAMPLE_MAX_SYMBOL_BYTES];

    if (index < k) {
        memcpy(symbol, sealed->data + index * bytes, bytes);
    } else {
        if (!sealed->code)
            REQUIRE(tc_code_new(&sealed->code, sealed->header.object.family, k) == TC_OK);
        REQUIRE(tc_encode(sealed->code, sealed->data, bytes, index - k, 1, symbol) == TC_OK);
    }
    symbol[0] ^= noise;
    sealed->header.symbol = index;
    return wire_seal(sealer, &sealed->header, symbol, datagram);
}
