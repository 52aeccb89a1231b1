#include "lib/kernel.h"

#include "lib/strips.h"
#include "lib/turbocast.h"

#include <stdatomic.h>
#include <string.h>

#define PLAIN_WORDS 8

static void plain_words(struct tc_sum sum, const uint8_t *const *rows, size_t at)
{
    uint64_t words[PLAIN_WORDS] = {0};

    for (size_t row = 0; row < sum.count; row++)
        for (size_t i = 0; i < PLAIN_WORDS; i++) {
            uint64_t word;

            memcpy(&word, rows[row] + at + i * sizeof word, sizeof word);
            words[i] ^= word;
        }
    memcpy(sum.to + at, words, sizeof words);
}

/* This kernel defines the answer. */
static void sum_plain(const struct tc_sum *sums, size_t count, const uint8_t *const *rows,
                      size_t bytes)
{
    const size_t tile = PLAIN_WORDS * sizeof(uint64_t);

    for (size_t i = 0; i < count; rows += sums[i++].count) {
        size_t at = 0;

        for (; bytes - at >= tile; at += tile)
            plain_words(sums[i], rows, at);
        tc_sum_rest(sums[i], rows, at, bytes);
    }
}

static bool always(void)
{
    return true;
}

#if defined(__x86_64__)
#define KERNEL_NAME sum_avx2
#define KERNEL_BYTES 32
#define KERNEL_TARGET __attribute__((target("avx2")))
#include "lib/kernel_vector.h"

#define KERNEL_NAME sum_avx512
#define KERNEL_BYTES 64
#define KERNEL_TARGET __attribute__((target("avx512f")))
#include "lib/kernel_vector.h"

static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2");
}

static bool has_avx512(void)
{
    return __builtin_cpu_supports("avx512f");
}
#elif defined(__ARM_NEON)
#define KERNEL_NAME sum_neon
#define KERNEL_BYTES 16
#define KERNEL_TARGET
#include "lib/kernel_vector.h"
#endif

struct tier {
    const char *name;
    tc_kernel_fn *run;
    tc_strip_fn *strips;
    bool (*supported)(void);
};

/* Slowest first. A CPU that has one tier has those before it. */
static const struct tier tiers[] = {
    {"c", sum_plain, NULL, always},
#if defined(__x86_64__)
    {"avx2", sum_avx2, sum_avx2_strips, has_avx2},
    {"avx512", sum_avx512, sum_avx512_strips, has_avx512},
#elif defined(__ARM_NEON)
    {"neon", sum_neon, sum_neon_strips, always},
#endif
};

static const struct tier *_Atomic forced;

static size_t tier_count(void)
{
    size_t count = 1;

    while (count < sizeof tiers / sizeof *tiers && tiers[count].supported())
        count++;
    return count;
}

static const struct tier *current(void)
{
    const struct tier *tier = atomic_load_explicit(&forced, memory_order_relaxed);

    return tier ? tier : &tiers[tier_count() - 1];
}

tc_kernel_fn *tc_kernel(void)
{
    return current()->run;
}

tc_strip_fn *tc_strip_kernel(void)
{
    return current()->strips;
}

const char *tc_kernel_name(void)
{
    return current()->name;
}

const char *tc_kernel_available(size_t position)
{
    return position < tier_count() ? tiers[position].name : NULL;
}

int tc_kernel_select(const char *name)
{
    const struct tier *tier = NULL;

    for (size_t i = 0; name && i < tier_count(); i++)
        if (strcmp(name, tiers[i].name) == 0)
            tier = &tiers[i];
    if (name && !tier)
        return TC_EINVAL;
    atomic_store_explicit(&forced, tier, memory_order_relaxed);
    return TC_OK;
}
