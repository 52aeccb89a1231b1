/* The table that ends every object: the names, sizes, modes and times of what it holds. */
#ifndef PROTO_TABLE_H
#define PROTO_TABLE_H

#include "proto/arith.h"
#include "proto/bytes.h"

#define TABLE_MAX_BYTES (2 * MIB)
#define TABLE_MAX_ENTRIES 16384
#define TABLE_FOOTER_BYTES 16

#define NAME_MAX_BYTES 4095
#define NAME_PART_MAX_BYTES 255
#define NAME_MAX_DEPTH 256

/* The receiver's own folder, which no name may start with. */
#define STATE_FOLDER ".turbocast"

enum entry_type {
    ENTRY_VOID = 0, /* a file that could not be read after its place was set aside */
    ENTRY_FILE = 1,
    ENTRY_FOLDER = 2,
};

struct entry {
    enum entry_type type;
    uint32_t mode; /* the nine permission bits */
    uint64_t bytes;
    int64_t mtime_s;
    uint32_t mtime_ns;
    uint64_t version; /* of one name, the higher is the newer */
    uint64_t hash;    /* checksum() of the content */
    const char *name; /* not terminated, and not checked: see name_fault() */
    uint32_t name_bytes;
};

size_t table_entry_bytes(size_t name_bytes);
void table_put_entry(struct writer *out, const struct entry *entry);

/* `table` is `bytes` long: `count` entries, and room for the footer. */
void table_seal(uint8_t *table, size_t bytes, uint32_t count);

/* The length of the whole table, from its footer; 0 if it is past the limit. */
size_t table_length(const uint8_t footer[TABLE_FOOTER_BYTES]);

struct table {
    struct reader entries;
    uint32_t count;
    uint32_t file_count;
    uint64_t content_bytes; /* the sizes of all entries together */
};

/* Checks the whole of `data`, which the result borrows. */
bool table_open(struct table *table, const uint8_t *data, size_t bytes);

/* False after the last entry. */
bool table_next_entry(struct table *table, struct entry *entry);

/* Why a name may not be written under the output folder, or NULL if it may. */
const char *name_fault(const char *name, size_t bytes);

#endif
