/* The end of every block: what its payload is, and the proof of that. The proof is bound to the
 * object and the block's position: a hash, or with a key a signature. */
#ifndef PROTO_TRAILER_H
#define PROTO_TRAILER_H

#include "proto/key.h"
#include "proto/object.h"

enum trailer_flags {
    TRAILER_LAST = 1,       /* the object ends with this block */
    TRAILER_ONE_FILE = 2,   /* the object holds exactly one regular file */
    TRAILER_MANY_FILES = 4, /* or more than one */
};

struct trailer {
    uint64_t offset; /* of the payload in the object */
    uint32_t payload_bytes;
    uint32_t content_bytes; /* how much of the payload is file content; the rest is table */
    uint32_t flags;
};

#define TRAILER_PACKED_BYTES 17

/* The fields and the proof together. */
static inline uint32_t trailer_bytes(bool keyed)
{
    return TRAILER_PACKED_BYTES + (keyed ? 64u : 16u);
}

void trailer_pack(const struct trailer *trailer, struct writer *out);
void trailer_unpack(struct trailer *trailer, struct reader *in);

/* `data` is the whole block, with its payload in place; the rest is filled in. `key` is NULL
 * exactly when the object is not keyed. */
void trailer_seal(const struct object *object, const struct block *block,
                  const struct trailer *trailer, const struct key *key, uint8_t *data);

/* True if the proof holds and the fields agree with the geometry. */
bool trailer_verify(const struct object *object, const struct block *block, const struct key *key,
                    const uint8_t *data, struct trailer *trailer);

#endif
