#include "daemon/cli/typed.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

ssize_t typed_read(int fd, void *buffer, size_t buffer_bytes)
{
    size_t used = 0;

    while (used < buffer_bytes) {
        const ssize_t got = read(fd, (char *)buffer + used, buffer_bytes - used);
        if (got == 0)
            return (ssize_t)used;
        if (got > 0)
            used += (size_t)got;
        else if (errno != EINTR)
            return -errno;
    }
    return -EFBIG;
}

struct encoding {
    size_t unit_bytes;
    bool big_endian;
};

static uint32_t unit_at(const uint8_t *data, struct encoding encoding)
{
    uint32_t unit = 0;

    for (size_t i = 0; i < encoding.unit_bytes; i++)
        unit = unit << 8 | data[encoding.big_endian ? i : encoding.unit_bytes - 1 - i];
    return unit;
}

/* Our files start with a byte-order mark or with ASCII, so the first character gives it away. */
static struct encoding detect(const uint8_t *data, size_t bytes)
{
    static const struct encoding wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};

    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        const uint32_t first = bytes >= wide[i].unit_bytes ? unit_at(data, wide[i]) : 0;
        if (first == 0xfeff || (first > 0 && first < 0x80))
            return wide[i];
    }
    return (struct encoding){1, false};
}

static bool is_character(uint32_t point)
{
    return point > 0 && point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
}

static size_t utf8_tail_bytes(uint32_t point)
{
    return point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
}

static char *put_utf8(char *out, uint32_t point)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    size_t tail = utf8_tail_bytes(point);

    *out++ = (char)(leads[tail] | point >> 6 * tail);
    while (tail-- > 0)
        *out++ = (char)(0x80 | (point >> 6 * tail & 0x3f));
    return out;
}

static bool convert(char *out, const uint8_t *data, size_t bytes, struct encoding encoding)
{
    const size_t step = encoding.unit_bytes;

    if (bytes % step != 0)
        return false;
    for (size_t at = 0; at < bytes; at += step) {
        uint32_t point = unit_at(data + at, encoding);
        if (step == 2 && point >> 10 == 0xd800 >> 10 && at + step < bytes) {
            const uint32_t low = unit_at(data + at + step, encoding);
            if (low >> 10 == 0xdc00 >> 10) {
                point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
                at += step;
            }
        }
        if (!is_character(point))
            return false;
        if (step == 1)
            *out++ = (char)point;
        else
            out = put_utf8(out, point);
    }
    return true;
}

char *typed_decode(const uint8_t *data, size_t bytes)
{
    /* Two bytes become three at most. */
    char *text = calloc(bytes + 1, 2);

    if (text && !convert(text, data, bytes, detect(data, bytes))) {
        free(text);
        errno = EILSEQ;
        return NULL;
    }
    return text;
}

static size_t space_bytes(const char *text)
{
    /* 0x1a is the end-of-file mark of DOS. */
    static const char *const spaces[] = {" ",      "\t",     "\v",     "\f",     "\x1a",  "\u00a0",
                                         "\u2009", "\u200b", "\u202f", "\u3000", "\ufeff"};

    for (size_t i = 0; i < sizeof spaces / sizeof *spaces; i++) {
        if (strncmp(text, spaces[i], strlen(spaces[i])) == 0)
            return strlen(spaces[i]);
    }
    return 0;
}

const char *typed_skip_space(const char *text)
{
    for (size_t bytes = space_bytes(text); bytes > 0; bytes = space_bytes(text))
        text += bytes;
    return text;
}

char *typed_trim(char *text)
{
    text += typed_skip_space(text) - text;

    char *end = text;
    for (const char *at = text; *at; at = typed_skip_space(at + 1))
        end = text + (at - text) + 1;
    *end = '\0';
    return text;
}

const char *typed_choose(const char *const *list, const char *text)
{
    while (*list && strcasecmp(*list, text) != 0)
        list++;
    return *list;
}
