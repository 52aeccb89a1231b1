/* Sets of small integers, as arrays of 64-bit words. */
#ifndef LIB_BITS_H
#define LIB_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline size_t bits_words(uint32_t count)
{
    return ((size_t)count + 63) / 64;
}

static inline size_t bits_bytes(uint32_t count)
{
    return bits_words(count) * sizeof(uint64_t);
}

static inline bool bits_test(const uint64_t *bits, uint32_t at)
{
    return bits[at / 64] >> (at % 64) & 1;
}

static inline void bits_set(uint64_t *bits, uint32_t at)
{
    bits[at / 64] |= UINT64_C(1) << (at % 64);
}

/* `word` is not zero. */
static inline uint32_t bits_lowest(uint64_t word)
{
    return (uint32_t)__builtin_ctzll(word);
}

static inline uint32_t bits_scan(const uint64_t *bits, uint64_t flip, uint32_t from, uint32_t end)
{
    for (; from < end; from = (from | 63) + 1) {
        const uint64_t word = (bits[from / 64] ^ flip) >> (from % 64);
        if (word) {
            from += bits_lowest(word);
            break;
        }
    }
    return from < end ? from : end;
}

/* The first member in [from, end), or `end`. */
static inline uint32_t bits_next(const uint64_t *bits, uint32_t from, uint32_t end)
{
    return bits_scan(bits, 0, from, end);
}

/* The first integer in [from, end) that is not a member, or `end`. */
static inline uint32_t bits_next_clear(const uint64_t *bits, uint32_t from, uint32_t end)
{
    return bits_scan(bits, UINT64_MAX, from, end);
}

/* How many of the rising `values` are less than `key`. */
static inline uint32_t sorted_rank(const uint16_t *values, uint32_t count, uint32_t key)
{
    uint32_t low = 0;

    for (; count > 1; count -= count / 2)
        low += values[low + count / 2 - 1] < key ? count / 2 : 0;
    return low + (count == 1 && values[low] < key);
}

#endif
