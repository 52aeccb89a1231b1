#include "proto/table.h"

#include "proto/checksum.h"

#define ENTRY_FIXED_BYTES 41

size_t table_entry_bytes(size_t name_bytes)
{
    return ENTRY_FIXED_BYTES + name_bytes;
}

void table_put_entry(struct writer *out, const struct entry *entry)
{
    put_uint(out, entry->type, 1);
    put_uint(out, entry->mode & 0777, 2);
    put_uint(out, entry->bytes, 8);
    put_uint(out, (uint64_t)entry->mtime_s, 8);
    put_uint(out, entry->mtime_ns, 4);
    put_uint(out, entry->version, 8);
    put_uint(out, entry->hash, 8);
    put_uint(out, entry->name_bytes, 2);
    put_bytes(out, entry->name, entry->name_bytes);
}

void table_seal(uint8_t *table, size_t bytes, uint32_t count)
{
    struct writer out = writer_of(table + bytes - TABLE_FOOTER_BYTES, TABLE_FOOTER_BYTES);

    put_uint(&out, count, 4);
    put_uint(&out, bytes, 4);
    checksum_stamp(table, bytes);
}

size_t table_length(const uint8_t footer[TABLE_FOOTER_BYTES])
{
    struct reader in = reader_of(footer + 4, 4);
    const uint32_t bytes = get_u32(&in, 4);

    return bytes >= TABLE_FOOTER_BYTES && bytes <= TABLE_MAX_BYTES ? bytes : 0;
}

bool table_next_entry(struct table *table, struct entry *entry)
{
    struct reader *in = &table->entries;
    const uint32_t type = get_u32(in, 1);

    /* Later versions may add types; we pass over them as we do over a void. */
    entry->type = type <= ENTRY_FOLDER ? (enum entry_type)type : ENTRY_VOID;
    entry->mode = get_u32(in, 2) & 0777;
    entry->bytes = get_uint(in, 8);
    entry->mtime_s = (int64_t)get_uint(in, 8);
    entry->mtime_ns = get_u32(in, 4);
    entry->version = get_uint(in, 8);
    entry->hash = get_uint(in, 8);
    entry->name_bytes = get_u32(in, 2);
    entry->name = (const char *)get_bytes(in, entry->name_bytes);
    return !in->overrun;
}

bool table_open(struct table *table, const uint8_t *data, size_t bytes)
{
    if (bytes < TABLE_FOOTER_BYTES || table_length(data + bytes - TABLE_FOOTER_BYTES) != bytes ||
        !checksum_holds(data, bytes))
        return false;

    struct reader footer = reader_of(data + bytes - TABLE_FOOTER_BYTES, TABLE_FOOTER_BYTES);
    *table = (struct table){.entries = reader_of(data, bytes - TABLE_FOOTER_BYTES),
                            .count = get_u32(&footer, 4)};
    if (table->count > TABLE_MAX_ENTRIES)
        return false;

    struct table walk = *table;
    for (uint32_t i = 0; i < table->count; i++) {
        struct entry entry;
        if (!table_next_entry(&walk, &entry) || entry.mtime_ns >= SECOND_NS ||
            entry.bytes > INT64_MAX - table->content_bytes ||
            (entry.type == ENTRY_FOLDER && entry.bytes != 0))
            return false;
        table->content_bytes += entry.bytes;
        table->file_count += entry.type == ENTRY_FILE;
    }
    return walk.entries.left == 0;
}

static bool part_is(const char *part, size_t bytes, const char *word)
{
    return bytes == strlen(word) && memcmp(part, word, bytes) == 0;
}

static const char *part_fault(const char *part, size_t bytes, size_t depth)
{
    if (bytes == 0)
        return "it is empty, absolute or has an empty part";
    if (bytes > NAME_PART_MAX_BYTES)
        return "a part of it is longer than 255 bytes";
    if (part_is(part, bytes, ".") || part_is(part, bytes, ".."))
        return "it has \".\" or \"..\" as a part";
    if (depth == 0 && part_is(part, bytes, STATE_FOLDER))
        return "it starts with the name of the state folder";
    if (depth >= NAME_MAX_DEPTH)
        return "it is more than 256 folders deep";
    return NULL;
}

const char *name_fault(const char *name, size_t bytes)
{
    if (bytes > NAME_MAX_BYTES)
        return "it is longer than 4095 bytes";
    if (memchr(name, '\0', bytes))
        return "it holds a NUL byte";

    for (size_t start = 0, depth = 0; start <= bytes; depth++) {
        const char *slash = memchr(name + start, '/', bytes - start);
        const size_t end = slash ? (size_t)(slash - name) : bytes;
        const char *fault = part_fault(name + start, end - start, depth);
        if (fault)
            return fault;
        start = end + 1;
    }
    return NULL;
}
