/* The datagram: one symbol, and all that is needed to place it. See docs/wire.md. */
#ifndef PROTO_WIRE_H
#define PROTO_WIRE_H

#include "proto/key.h"
#include "proto/object.h"

#define WIRE_VERSION 1
#define WIRE_MAX_BYTES 65535
#define WIRE_MAX_HORIZON 0xffffffu

/* In place of a symbol index: the datagram carries a label. */
#define WIRE_LABEL 0xffffu

struct wire_header {
    struct object object;
    struct block block;
    uint32_t symbol;
    uint32_t horizon; /* streams: no block more than this far before `block` will come again */
};

/* The bytes that a datagram adds to its symbol. */
static inline uint32_t wire_overhead_bytes(bool keyed)
{
    return keyed ? 56 : 32;
}

#define WIRE_NONCE_BYTES 12

/* The sequence number is the low end of a 96-bit counter. With a key that counter is the nonce,
 * so it must start from fresh random bytes in every run. */
struct wire_sealer {
    const struct key *key; /* NULL: not keyed */
    uint64_t salt;
    uint32_t sequence;
};

void wire_sealer_init(struct wire_sealer *sealer, const struct key *key,
                      const uint8_t random[WIRE_NONCE_BYTES]);

/* Writes the overhead plus header->block.symbol_bytes to `datagram`, and returns that length. */
size_t wire_seal(struct wire_sealer *sealer, const struct wire_header *header,
                 const uint8_t *symbol, uint8_t *datagram);

enum wire_verdict {
    WIRE_OK,
    WIRE_FOREIGN,       /* not ours at all */
    WIRE_NEWER_VERSION, /* see `version` */
    WIRE_KEY_MISSING,   /* keyed, and we have no key; see `header.object.key_id` */
    WIRE_WRONG_KEY,     /* the same, but we have others */
    WIRE_UNKEYED,       /* we have a key, and so take nothing without one */
    WIRE_CORRUPT,       /* the checksum or the tag fails */
    WIRE_MALFORMED,     /* intact, but no sender could mean it */
    WIRE_VERDICT_COUNT,
};

struct wire_datagram {
    struct wire_header header;
    uint32_t version;
    uint32_t sequence;
    const uint8_t *symbol; /* in the datagram, or in the scratch buffer */
};

/* `scratch` has room for WIRE_MAX_BYTES. After WIRE_OK the whole header is valid. */
enum wire_verdict wire_open(const struct key *keys, size_t key_count, const uint8_t *data,
                            size_t bytes, uint8_t *scratch, struct wire_datagram *datagram);

const struct key *wire_find_key(const struct key *keys, size_t key_count, uint32_t id);

#endif
