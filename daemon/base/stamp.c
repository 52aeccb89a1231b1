#include "daemon/base/stamp.h"

#include "daemon/base/io.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <stddef.h>
#include <string.h>
#include <xxhash.h>

struct stamp {
    char magic[8];
    uint32_t version;
    uint32_t inverse;
    uint64_t words[STAMP_WORDS];
    uint64_t check;
};

static_assert(sizeof(struct stamp) == STAMP_BYTES, "the header has no padding");

static uint64_t check_of(const struct stamp *stamp)
{
    return htole64(XXH3_64bits(stamp, offsetof(struct stamp, check)));
}

int stamp_write(int fd, const struct stamp_format *format, const uint64_t words[STAMP_WORDS])
{
    struct stamp stamp = {.version = htole32(format->version),
                          .inverse = htole32(~format->version)};

    memcpy(stamp.magic, format->magic, sizeof stamp.magic);
    for (size_t i = 0; i < STAMP_WORDS; i++)
        stamp.words[i] = htole64(words[i]);
    stamp.check = check_of(&stamp);
    return io_write_at(fd, &stamp, sizeof stamp, 0);
}

int stamp_read(int fd, const struct stamp_format *format, uint64_t words[STAMP_WORDS])
{
    struct stamp stamp = {0};
    const int rc = io_read_at(fd, &stamp, sizeof stamp, 0);

    if (rc != 0 && rc != -ENODATA)
        return rc;
    if (memcmp(stamp.magic, format->magic, sizeof stamp.magic) != 0 ||
        stamp.version != ~stamp.inverse)
        return -EBADMSG;
    if (le32toh(stamp.version) > format->version)
        return -EPROTO;
    if (stamp.check != check_of(&stamp))
        return -EBADMSG;
    for (size_t i = 0; i < STAMP_WORDS; i++)
        words[i] = le64toh(stamp.words[i]);
    return 0;
}
