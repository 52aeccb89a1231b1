#include "daemon/recv/partial.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>

#define IDENTITY_AT 17

struct partial_name partial_name_of(uint64_t serial, const struct object *object)
{
    uint8_t packed[OBJECT_PACKED_BYTES];
    struct writer out = writer_of(packed, sizeof packed);
    struct partial_name name;

    object_pack(object, &out);
    snprintf(name.text, sizeof name.text, "%016" PRIx64 "-", serial);
    sodium_bin2hex(name.text + IDENTITY_AT, sizeof name.text - IDENTITY_AT, packed, sizeof packed);
    return name;
}

/* Both parsers accept just what the matching formatter would write. */
bool partial_parse_name(const char *text, uint64_t *serial, struct object *object)
{
    uint8_t packed[OBJECT_PACKED_BYTES] = {0};
    struct reader in = reader_of(packed, sizeof packed);

    if (strlen(text) != PARTIAL_NAME_BYTES ||
        sodium_hex2bin(packed, sizeof packed, text + IDENTITY_AT, 2 * sizeof packed, NULL, NULL,
                       NULL) != 0)
        return false;
    *serial = strtoull(text, NULL, 16);
    return *serial < INT64_MAX && object_unpack(object, &in) &&
           strcmp(text, partial_name_of(*serial, object).text) == 0;
}

struct partial_path partial_file(const struct partial_name *name, const char *file)
{
    struct partial_path path;

    snprintf(path.text, sizeof path.text, "%s/%.30s", name->text, file);
    return path;
}

static void format_journal(char file[32], const struct block *block)
{
    snprintf(file, 32, "%u-%hu-%hu", block->number, (unsigned short)block->k,
             (unsigned short)block->symbol_bytes);
}

struct partial_path partial_journal(const struct partial_name *name, const struct block *block)
{
    char file[32];

    format_journal(file, block);
    return partial_file(name, file);
}

struct partial_path partial_output(const struct partial_name *name, uint32_t number)
{
    char file[32];

    snprintf(file, sizeof file, "out-%u", number);
    return partial_file(name, file);
}

static uint32_t next_number(const char **text)
{
    char *end = NULL;
    const unsigned long number = strtoul(*text, &end, 10);

    *text = end + (*end == '-');
    return (uint32_t)number;
}

bool partial_parse_journal(const struct object *object, const char *file, struct block *block)
{
    const char *rest = file;
    char expected[32];

    *block = (struct block){.number = next_number(&rest)};
    block->k = next_number(&rest);
    block->symbol_bytes = next_number(&rest);
    if (!object_shape_valid(object->keyed, block->k, block->symbol_bytes) ||
        block->number >= (object->stream ? STREAM_MAX_BLOCKS : object_block_count(object)))
        return false;
    if (!object->stream)
        *block = object_block(object, block->number);
    format_journal(expected, block);
    return strcmp(file, expected) == 0;
}

int partial_open(int dir_fd, struct partial_path path, int flags)
{
    const int fd = openat(dir_fd, path.text, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0600);
    return fd < 0 ? -errno : fd;
}
