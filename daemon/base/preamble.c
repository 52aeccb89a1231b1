#include "daemon/base/preamble.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <stddef.h>
#include <string.h>

struct preamble {
    char magic[8];
    uint32_t version;
    uint32_t inverse;
    uint64_t words[PREAMBLE_WORDS];
    uint64_t check;
};

static_assert(sizeof(struct preamble) == PREAMBLE_BYTES, "the header has no padding");

static uint64_t check_of(const struct preamble *preamble)
{
    return htole64(checksum(preamble, offsetof(struct preamble, check)));
}

int preamble_write(int fd, const struct preamble_format *format,
                   const uint64_t words[PREAMBLE_WORDS])
{
    struct preamble preamble = {.version = htole32(format->version),
                                .inverse = htole32(~format->version)};

    memcpy(preamble.magic, format->magic, sizeof preamble.magic);
    for (size_t i = 0; i < PREAMBLE_WORDS; i++)
        preamble.words[i] = htole64(words[i]);
    preamble.check = check_of(&preamble);
    return io_write_at(fd, &preamble, sizeof preamble, 0);
}

int preamble_read(int fd, const struct preamble_format *format, uint64_t words[PREAMBLE_WORDS])
{
    struct preamble preamble = {0};
    const int rc = io_read_at(fd, &preamble, sizeof preamble, 0);

    if (rc != 0 && rc != -ENODATA)
        return rc;
    if (memcmp(preamble.magic, format->magic, sizeof preamble.magic) != 0 ||
        preamble.version != ~preamble.inverse)
        return -EBADMSG;
    if (le32toh(preamble.version) > format->version)
        return -EPROTO;
    if (preamble.check != check_of(&preamble))
        return -EBADMSG;
    for (size_t i = 0; i < PREAMBLE_WORDS; i++)
        words[i] = le64toh(preamble.words[i]);
    return 0;
}
