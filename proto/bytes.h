/* Little-endian fields, through cursors that cannot pass the end of their buffer. A cursor that
 * would is marked `overrun`, and from then on reads zeros or writes nothing. */
#ifndef PROTO_BYTES_H
#define PROTO_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct reader {
    const uint8_t *at;
    size_t left;
    bool overrun;
};

struct writer {
    uint8_t *at;
    size_t left;
    bool overrun;
};

static inline struct reader reader_of(const void *data, size_t bytes)
{
    return (struct reader){.at = data, .left = bytes};
}

static inline struct writer writer_of(void *data, size_t bytes)
{
    return (struct writer){.at = data, .left = bytes};
}

/* Returns the next `bytes` where they lie, or NULL. */
static inline const uint8_t *get_bytes(struct reader *in, size_t bytes)
{
    if (in->overrun || bytes > in->left) {
        in->overrun = true;
        return NULL;
    }
    in->at += bytes;
    in->left -= bytes;
    return in->at - bytes;
}

static inline uint64_t get_uint(struct reader *in, size_t width)
{
    const uint8_t *field = get_bytes(in, width);
    uint64_t value = 0;

    for (size_t i = 0; field && i < width; i++)
        value |= (uint64_t)field[i] << (8 * i);
    return value;
}

static inline uint32_t get_u32(struct reader *in, size_t width)
{
    return (uint32_t)get_uint(in, width);
}

static inline void put_bytes(struct writer *out, const void *data, size_t bytes)
{
    if (out->overrun || bytes > out->left) {
        out->overrun = true;
        return;
    }
    memcpy(out->at, data, bytes);
    out->at += bytes;
    out->left -= bytes;
}

static inline void put_uint(struct writer *out, uint64_t value, size_t width)
{
    uint8_t field[8];

    for (size_t i = 0; i < sizeof field; i++)
        field[i] = (uint8_t)(value >> (8 * i));
    put_bytes(out, field, width);
}

#endif
