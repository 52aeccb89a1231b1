/* Quantities as people read them. Returned by value: log_info("%s", human_bytes(n).text). */
#ifndef DAEMON_BASE_HUMAN_H
#define DAEMON_BASE_HUMAN_H

#include <stdint.h>

struct human {
    char text[32];
};

struct human human_bytes(uint64_t bytes); /* "10.5 MiB" */
struct human human_rate(double rate_bps); /* "50.0 Mbit/s" */
struct human human_time(double seconds);  /* "350 ms", "12.0 s", "12m 03s" */

#endif
