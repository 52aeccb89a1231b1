#include "daemon/cli/quantity.h"

#include "daemon/cli/typed.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

static const char too_large[] = "is too large";

struct number {
    uint64_t whole;
    double fraction;
};

/* Lists run from the largest unit down to a scale of 1, which ends them. */
struct unit {
    uint64_t scale;
    const char *names[6]; /* the first is the one we write */
};

static const struct unit size_units[] = {
    {UINT64_C(1) << 50, {"P", "Pi", "PiB"}}, {UINT64_C(1000000000000000), {"PB"}},
    {UINT64_C(1) << 40, {"T", "Ti", "TiB"}}, {UINT64_C(1000000000000), {"TB"}},
    {UINT64_C(1) << 30, {"G", "Gi", "GiB"}}, {1000000000, {"GB"}},
    {UINT64_C(1) << 20, {"M", "Mi", "MiB"}}, {1000000, {"MB"}},
    {UINT64_C(1) << 10, {"K", "Ki", "KiB"}}, {1000, {"kB"}},
    {1, {"", "B", "byte", "bytes"}},
};

static const struct unit rate_units[] = {
    {UINT64_C(1000000000000), {"T"}},
    {1000000000, {"G"}},
    {1000000, {"M"}},
    {1000, {"k"}},
    {1, {""}},
};

static const struct unit time_units[] = {
    {86400000, {"d", "day", "days"}},
    {3600000, {"h", "hr", "hour", "hours"}},
    {60000, {"m", "min", "mins", "minute", "minutes"}},
    {1000, {"s", "sec", "secs", "second", "seconds"}},
    {1, {"ms", "msec", "millisecond", "milliseconds"}},
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Reads digits with an optional decimal point, and the spaces around them. */
static const char *take_number(const char **text, struct number *number, const char *mismatch)
{
    const char *at = typed_skip_space(*text);

    *number = (struct number){0};
    if (*at == '-' && is_digit(at[1]))
        return "is negative";
    at += *at == '+';
    if (!is_digit(*at) && !(*at == '.' && is_digit(at[1])))
        return mismatch;

    for (; is_digit(*at); at++) {
        if (__builtin_mul_overflow(number->whole, 10, &number->whole) ||
            __builtin_add_overflow(number->whole, *at - '0', &number->whole))
            return too_large;
    }
    if (*at == '.' && is_digit(at[1])) {
        /* Up to 15 digits both terms are exact, so the fraction is rounded only once. */
        double digits = 0;
        double divisor = 1;
        for (at++; is_digit(*at); at++) {
            if (divisor < 1e15) {
                digits = digits * 10 + (*at - '0');
                divisor *= 10;
            }
        }
        number->fraction = digits / divisor;
    }
    if (*at == ',' && is_digit(at[1]))
        return "is ambiguous: the comma could mark decimals or thousands, so write a point for "
               "decimals and nothing for thousands";
    *text = typed_skip_space(at);
    return NULL;
}

/* The scale of the unit that the first `bytes` of `name` spell, or 0. */
static uint64_t find_unit(const struct unit *unit, const char *name, size_t bytes)
{
    for (;; unit++) {
        for (const char *const *known = unit->names; *known; known++) {
            if (strlen(*known) == bytes && strncasecmp(*known, name, bytes) == 0)
                return unit->scale;
        }
        if (unit->scale == 1)
            return 0;
    }
}

static const char *scale_number(struct number number, uint64_t scale, uint64_t *value)
{
    const uint64_t part = (uint64_t)(number.fraction * (double)scale + 0.5);

    if (__builtin_mul_overflow(number.whole, scale, value) ||
        __builtin_add_overflow(*value, part, value))
        return too_large;
    /* Zero often means "none" or "never", so nothing else may round to it. */
    return *value == 0 && number.fraction > 0 ? "is too small" : NULL;
}

const char *quantity_read_integer(const char *text, uint64_t *value)
{
    static const char mismatch[] = "is not a whole number";
    const bool has_point = strchr(text, '.') != NULL; /* 1.000 is a thousand to some */
    struct number number;
    const char *why = take_number(&text, &number, mismatch);

    *value = number.whole;
    return !why && (*text || has_point) ? mismatch : why;
}

const char *quantity_read_size(const char *text, uint64_t *bytes)
{
    static const char mismatch[] = "is not a size";
    const bool has_point = strchr(text, '.') != NULL;
    struct number number;
    const char *why = take_number(&text, &number, mismatch);

    if (why)
        return why;
    const uint64_t scale = find_unit(size_units, text, strlen(text));
    if (scale == 1 && has_point)
        return "is not a whole number of bytes";
    return scale ? scale_number(number, scale, bytes) : mismatch;
}

static bool means_bytes(const char *unit)
{
    unit += *unit == 'i';
    return strncasecmp(unit, "byte", 4) == 0 || (*unit == 'B' && strncasecmp(unit, "bit", 3) != 0);
}

const char *quantity_read_rate(const char *text, uint64_t *rate_bps)
{
    static const char mismatch[] = "is not a bit rate";
    static const char *const endings[] = {"",      "b",      "bit", "bits", "b/s",
                                          "bit/s", "bits/s", "bps", "/s",   NULL};
    struct number number;
    const char *why = take_number(&text, &number, mismatch);

    if (why)
        return why;
    const uint64_t scale = *text ? find_unit(rate_units, text, 1) : 0;
    text += scale != 0;
    if (means_bytes(text))
        return "is in bytes, but rates are in bits a second; multiply by 8, and drop the B";
    return typed_choose(endings, text) ? scale_number(number, scale ? scale : 1, rate_bps)
                                       : mismatch;
}

const char *quantity_read_time(const char *text, uint64_t *ms)
{
    static const char mismatch[] = "is not a time";
    uint64_t last_scale = UINT64_MAX;

    /* Terms add up from the largest unit down, as in 1h30m. A number alone is seconds. */
    *ms = 0;
    do {
        struct number number;
        uint64_t term;
        const char *why = take_number(&text, &number, mismatch);
        if (why)
            return why;

        const size_t bytes = strcspn(text, "0123456789 ");
        const bool alone = *text == '\0' && last_scale == UINT64_MAX;
        const uint64_t scale = alone ? 1000 : find_unit(time_units, text, bytes);
        if (scale == 0 || scale >= last_scale)
            return mismatch;
        why = scale_number(number, scale, &term);
        if (why)
            return why;
        if (__builtin_add_overflow(*ms, term, ms))
            return too_large;
        last_scale = scale;
        text += bytes;
    } while (*text);
    return NULL;
}

const char *quantity_read_real(const char *text, double *value)
{
    static const char mismatch[] = "is not a number";
    struct number number;
    const char *why = take_number(&text, &number, mismatch);

    *value = (double)number.whole + number.fraction;
    return !why && *text ? mismatch : why;
}

const char *quantity_read_percent(const char *text, double *percent)
{
    static const char mismatch[] = "is not a percentage";
    struct number number;
    const char *why = take_number(&text, &number, mismatch);

    *percent = (double)number.whole + number.fraction;
    if (why || strcmp(text, "%") == 0)
        return why;
    if (*text)
        return mismatch;
    if (number.whole == 0 && number.fraction > 0)
        return "is ambiguous: it could be a fraction or a percentage, so write it with a % sign";
    return NULL;
}

static struct quantity_text write_in(const struct unit *unit, uint64_t value)
{
    struct quantity_text out;

    while (unit->scale > 1 && (value < unit->scale || value % unit->scale != 0))
        unit++;
    snprintf(out.text, sizeof out.text, "%" PRIu64 "%s", value / unit->scale, unit->names[0]);
    return out;
}

struct quantity_text quantity_write_integer(uint64_t value)
{
    return write_in(&(const struct unit){1, {""}}, value);
}

struct quantity_text quantity_write_size(uint64_t bytes)
{
    return write_in(size_units, bytes);
}

struct quantity_text quantity_write_rate(uint64_t rate_bps)
{
    return write_in(rate_units, rate_bps);
}

struct quantity_text quantity_write_time(uint64_t ms)
{
    return write_in(time_units, ms);
}
