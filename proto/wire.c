#include "proto/wire.h"

#include "proto/checksum.h"

#include <sodium.h>

#define MAGIC 0x9ac7u

enum {
    FLAG_FAMILY = 3,
    FLAG_STREAM = 4,
    FLAG_KEYED = 8,
    VERSION_SHIFT = 4,

    LOCATOR_BYTES = 21,
    CHECK_BYTES = 4,
    PLAIN_LOCATOR_AT = 7,
    NONCE_AT = 7,
    KEYED_LOCATOR_AT = NONCE_AT + WIRE_NONCE_BYTES,
    TAG_BYTES = crypto_aead_chacha20poly1305_ietf_ABYTES,
};

void wire_sealer_init(struct wire_sealer *sealer, const struct key *key,
                      const uint8_t random[WIRE_NONCE_BYTES])
{
    struct reader in = reader_of(random, WIRE_NONCE_BYTES);

    sealer->key = key;
    sealer->sequence = get_u32(&in, 4);
    sealer->salt = get_uint(&in, 8);
}

static void put_locator(struct writer *out, const struct wire_header *header)
{
    const struct object *object = &header->object;

    put_uint(out, object->id, 8);
    put_uint(out, object->stream ? header->block.number : object->bytes, 6);
    put_uint(out, object->stream ? header->block.k : object->k, 2);
    put_uint(out, object->stream ? header->horizon : header->block.number, 3);
    put_uint(out, header->symbol, 2);
}

size_t wire_seal(struct wire_sealer *sealer, const struct wire_header *header,
                 const uint8_t *symbol, uint8_t *datagram)
{
    const struct key *key = sealer->key;
    const size_t symbol_bytes = header->block.symbol_bytes;
    const size_t bytes = wire_overhead_bytes(key != NULL) + symbol_bytes;
    struct writer out = writer_of(datagram, bytes);

    put_uint(&out, MAGIC, 2);
    put_uint(&out,
             WIRE_VERSION << VERSION_SHIFT | (key ? FLAG_KEYED : 0u) |
                 (header->object.stream ? FLAG_STREAM : 0u) | (unsigned)header->object.family,
             1);
    if (key)
        put_uint(&out, key->id, 4);
    put_uint(&out, sealer->sequence, 4);
    if (key)
        put_uint(&out, sealer->salt, 8);
    put_locator(&out, header);
    put_bytes(&out, symbol, symbol_bytes);

    if (key) {
        uint8_t *secret = datagram + KEYED_LOCATOR_AT;
        crypto_aead_chacha20poly1305_ietf_encrypt(
            secret, NULL, secret, LOCATOR_BYTES + symbol_bytes, datagram, KEYED_LOCATOR_AT, NULL,
            datagram + NONCE_AT, key->group_secret);
    } else {
        put_uint(&out, checksum(datagram, bytes - CHECK_BYTES), CHECK_BYTES);
    }

    if (++sealer->sequence == 0)
        sealer->salt++;
    return bytes;
}

const struct key *wire_find_key(const struct key *keys, size_t key_count, uint32_t id)
{
    for (size_t i = 0; i < key_count; i++)
        if (keys[i].id == id)
            return &keys[i];
    return NULL;
}

static bool place_in_stream(struct wire_header *header, uint64_t number, uint32_t horizon)
{
    header->block.number = (uint32_t)number;
    header->horizon = horizon;
    return number < STREAM_MAX_BLOCKS && horizon <= number && object_valid(&header->object) &&
           object_shape_valid(header->object.keyed, header->block.k, header->block.symbol_bytes);
}

static bool place_in_object(struct wire_header *header, uint64_t bytes, uint32_t number)
{
    header->object.bytes = bytes;
    header->object.k = header->block.k;
    header->object.symbol_bytes = header->block.symbol_bytes;
    if (!object_valid(&header->object) || number >= object_block_count(&header->object))
        return false;
    header->block = object_block(&header->object, number);
    return true;
}

/* `body` is the locator and the symbol, known to be as they were sent. */
static enum wire_verdict read_body(const uint8_t *body, size_t bytes,
                                   struct wire_datagram *datagram)
{
    struct wire_header *header = &datagram->header;
    struct reader in = reader_of(body, bytes);

    header->object.id = get_uint(&in, 8);
    const uint64_t wide = get_uint(&in, 6);
    header->block.k = get_u32(&in, 2);
    const uint32_t narrow = get_u32(&in, 3);
    header->symbol = get_u32(&in, 2);
    header->block.symbol_bytes = (uint32_t)in.left;
    datagram->symbol = in.at;

    if (!(header->object.stream ? place_in_stream : place_in_object)(header, wide, narrow))
        return WIRE_MALFORMED;
    const uint32_t k = header->block.k;
    if (header->symbol != WIRE_LABEL &&
        header->symbol >= k + tc_repair_limit(header->object.family, k))
        return WIRE_MALFORMED;
    return WIRE_OK;
}

static enum wire_verdict open_plain(bool key_required, const uint8_t *data, size_t bytes,
                                    struct wire_datagram *datagram)
{
    struct reader check = reader_of(data + bytes - CHECK_BYTES, CHECK_BYTES);

    if (get_u32(&check, CHECK_BYTES) != (uint32_t)checksum(data, bytes - CHECK_BYTES))
        return WIRE_CORRUPT;
    if (key_required)
        return WIRE_UNKEYED;
    return read_body(data + PLAIN_LOCATOR_AT, bytes - PLAIN_LOCATOR_AT - CHECK_BYTES, datagram);
}

static enum wire_verdict open_keyed(const struct key *key, const uint8_t *data, size_t bytes,
                                    uint8_t *scratch, struct wire_datagram *datagram)
{
    if (crypto_aead_chacha20poly1305_ietf_decrypt(scratch, NULL, NULL, data + KEYED_LOCATOR_AT,
                                                  bytes - KEYED_LOCATOR_AT, data, KEYED_LOCATOR_AT,
                                                  data + NONCE_AT, key->group_secret) != 0)
        return WIRE_CORRUPT;
    return read_body(scratch, bytes - KEYED_LOCATOR_AT - TAG_BYTES, datagram);
}

enum wire_verdict wire_open(const struct key *keys, size_t key_count, const uint8_t *data,
                            size_t bytes, uint8_t *scratch, struct wire_datagram *datagram)
{
    struct reader in = reader_of(data, bytes);
    struct object *object = &datagram->header.object;
    const uint32_t magic = get_u32(&in, 2);
    const uint32_t flags = get_u32(&in, 1);

    *datagram = (struct wire_datagram){.version = flags >> VERSION_SHIFT};
    if (magic != MAGIC || datagram->version == 0)
        return WIRE_FOREIGN;
    if (datagram->version > WIRE_VERSION)
        return WIRE_NEWER_VERSION;

    object->family = (enum tc_family)(flags & FLAG_FAMILY);
    object->stream = flags & FLAG_STREAM;
    object->keyed = flags & FLAG_KEYED;
    if (bytes < wire_overhead_bytes(object->keyed) || bytes > WIRE_MAX_BYTES)
        return WIRE_CORRUPT;
    if (object->keyed)
        object->key_id = get_u32(&in, 4);
    datagram->sequence = get_u32(&in, 4);

    if (!object->keyed)
        return open_plain(key_count > 0, data, bytes, datagram);
    const struct key *key = wire_find_key(keys, key_count, object->key_id);
    if (!key)
        return key_count > 0 ? WIRE_WRONG_KEY : WIRE_KEY_MISSING;
    return open_keyed(key, data, bytes, scratch, datagram);
}
