#include "daemon/base/human.h"

#include <inttypes.h>
#include <stdio.h>

#define LONGEST_S 1e15 /* keeps the conversion to an integer defined */

/* `units` ends with NULL. Its first unit is shown without a fraction. */
static struct human scaled(double value, double step, const char *const *units)
{
    struct human human;
    size_t unit = 0;

    /* Move up as soon as rounding would show a whole step. */
    while (value >= step - (unit == 0 ? 0.5 : 0.05) && units[unit + 1]) {
        value /= step;
        unit++;
    }
    snprintf(human.text, sizeof human.text, "%.*f %s", unit > 0, value, units[unit]);
    return human;
}

struct human human_bytes(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB", NULL};

    return scaled((double)bytes, 1024, units);
}

struct human human_rate(double rate_bps)
{
    static const char *const units[] = {"bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s", NULL};

    return scaled(rate_bps > 0 ? rate_bps : 0, 1000, units);
}

struct human human_time(double seconds)
{
    struct human human = {"unknown"};

    if (!(seconds >= 0 && seconds < LONGEST_S))
        return human;
    const uint64_t s = (uint64_t)seconds + (seconds - (double)(uint64_t)seconds >= 0.5);
    if (seconds < 0.9995)
        snprintf(human.text, sizeof human.text, "%.0f ms", seconds * 1000);
    else if (seconds < 59.95)
        snprintf(human.text, sizeof human.text, "%.1f s", seconds);
    else if (s < 3600)
        snprintf(human.text, sizeof human.text, "%" PRIu64 "m %02" PRIu64 "s", s / 60, s % 60);
    else if (s < 86400)
        snprintf(human.text, sizeof human.text, "%" PRIu64 "h %02" PRIu64 "m", s / 3600,
                 s / 60 % 60);
    else
        snprintf(human.text, sizeof human.text, "%" PRIu64 "d %02" PRIu64 "h", s / 86400,
                 s / 3600 % 24);
    return human;
}
