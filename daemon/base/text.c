#include "daemon/base/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The length of the character at `in`, or 0 if it is not well formed. */
static size_t decode(const uint8_t *in, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};

    *code = in[0];
    if (in[0] < 0x80)
        return 1;
    if (in[0] < 0xc0 || in[0] >= 0xf8)
        return 0;
    const size_t length = in[0] < 0xe0 ? 2 : in[0] < 0xf0 ? 3 : 4;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        /* This also stops at the closing NUL. */
        if ((in[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (in[i] & 0x3fU);
    }
    const bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

static bool is_control(uint32_t code)
{
    static const struct {
        uint32_t first, last;
    } ranges[] = {
        {0x0000, 0x001f}, /* C0 */
        {0x007f, 0x009f}, /* delete, and C1 */
        {0x061c, 0x061c}, /* Arabic letter mark */
        {0x200e, 0x200f}, /* direction marks */
        {0x2028, 0x202e}, /* line and paragraph separators, embeddings, overrides */
        {0x2066, 0x2069}, /* isolates */
    };

    for (size_t i = 0; i < sizeof ranges / sizeof ranges[0] && code >= ranges[i].first; i++) {
        if (code <= ranges[i].last)
            return true;
    }
    return false;
}

static size_t escape_byte(char out[TEXT_GROWTH + 1], uint8_t byte)
{
    const char *name = byte == '\n' ? "\\n" : byte == '\r' ? "\\r" : byte == '\t' ? "\\t" : NULL;

    return (size_t)(name ? snprintf(out, TEXT_GROWTH + 1, "%s", name)
                         : snprintf(out, TEXT_GROWTH + 1, "\\x%02x", byte));
}

static size_t copy(char *out, size_t capacity, const char *in, bool escape_controls)
{
    size_t length = 0;

    while (*in) {
        char escaped[TEXT_GROWTH + 1];
        uint32_t code;
        const char *piece = in;
        size_t taken = decode((const uint8_t *)in, &code);
        size_t given = taken;

        /* The rest of a control character is then not UTF-8, and is escaped in its turn. */
        if (taken == 0 || (escape_controls && is_control(code))) {
            piece = escaped;
            taken = 1;
            given = escape_byte(escaped, (uint8_t)*in);
        }
        if (length + given >= capacity)
            break;
        memcpy(out + length, piece, given);
        length += given;
        in += taken;
    }
    out[length] = '\0';
    return length;
}

size_t text_escape(char *out, size_t capacity, const char *in)
{
    return copy(out, capacity, in, true);
}

size_t text_to_utf8(char *out, size_t capacity, const char *in)
{
    return copy(out, capacity, in, false);
}

bool text_is_utf8(const char *text)
{
    uint32_t code;

    for (size_t length = 0; *text; text += length) {
        length = decode((const uint8_t *)text, &code);
        if (length == 0)
            return false;
    }
    return true;
}

bool text_differs(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) != 0 : a != b;
}
