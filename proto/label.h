/* A hint of what an object holds, so that a receiver can name what it has not yet decoded. Labels
 * are not signed and not needed: nothing is ever published on their word. */
#ifndef PROTO_LABEL_H
#define PROTO_LABEL_H

#include "proto/bytes.h"

#define LABEL_NAME_BYTES 255
#define LABEL_MAX_BYTES (21 + LABEL_NAME_BYTES)

struct label {
    uint32_t entries;   /* files and empty folders; 0: there is no label */
    uint64_t version;   /* these three are of the first of them */
    uint64_t name_hash; /* of the whole name */
    char name[LABEL_NAME_BYTES + 1];
};

struct label label_make(const char *name, uint64_t version, uint32_t entries);

/* Fills all of `bytes`, at least 21, cutting the name short or adding zeros. */
void label_pack(const struct label *label, uint8_t *data, size_t bytes);

/* Leaves `label` alone, and returns false, if the data is no label. */
bool label_unpack(struct label *label, const uint8_t *data, size_t bytes);

/* Such as "photos/a.jpg and 12 more". Empty if there is no label. */
void label_describe(const struct label *label, char *text, size_t size);

#endif
