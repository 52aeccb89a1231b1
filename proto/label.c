#include "proto/label.h"

#include "proto/arith.h"
#include "proto/checksum.h"

#include <stdio.h>

struct label label_make(const char *name, uint64_t version, uint32_t entries)
{
    const size_t length = strlen(name);
    struct label label = {
        .entries = entries, .version = version, .name_hash = checksum(name, length)};

    memcpy(label.name, name, (size_t)min_u64(length, LABEL_NAME_BYTES));
    return label;
}

void label_pack(const struct label *label, uint8_t *data, size_t bytes)
{
    struct writer out = writer_of(data, bytes);

    put_uint(&out, label->entries, 4);
    put_uint(&out, label->version, 8);
    put_uint(&out, label->name_hash, 8);
    const size_t length = (size_t)min_u64(strlen(label->name), out.left - 1);
    put_uint(&out, length, 1);
    put_bytes(&out, label->name, length);
    memset(out.at, 0, out.left);
}

bool label_unpack(struct label *label, const uint8_t *data, size_t bytes)
{
    struct reader in = reader_of(data, bytes);
    struct label read = {.entries = get_u32(&in, 4)};

    read.version = get_uint(&in, 8);
    read.name_hash = get_uint(&in, 8);
    const size_t length = get_u32(&in, 1);
    const uint8_t *name = get_bytes(&in, length);
    if (!name || read.entries == 0)
        return false;
    memcpy(read.name, name, length);
    *label = read;
    return true;
}

void label_describe(const struct label *label, char *text, size_t size)
{
    if (label->entries > 1)
        snprintf(text, size, "%.200s and %u more", label->name, label->entries - 1);
    else
        snprintf(text, size, "%s", label->name);
}
