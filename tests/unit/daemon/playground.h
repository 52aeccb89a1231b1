/* A fresh working directory for each test, with the log captured and shorthands for files. */
#ifndef TESTS_UNIT_DAEMON_PLAYGROUND_H
#define TESTS_UNIT_DAEMON_PLAYGROUND_H

#include "tests/unit/suite.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A checked fixture. A test that fails leaves its folder behind, with the log in it. */
void playground_enter(void);
void playground_leave(void);

void put_file(const char *path, const char *text);
void patch_file(const char *path, uint64_t offset, const void *data, size_t bytes);

/* Valid until the next call; empty if there is no such file. */
const char *file_text(const char *path);

/* How often `text` has been logged. */
unsigned logged(const char *text);

void sleep_ms(unsigned ms);

/* Waits for a condition, and fails after half a minute. */
#define eventually(condition)                                    \
    for (unsigned naps = 0; !(condition); naps++, sleep_ms(2)) { \
        if (naps == 15000)                                       \
            ck_abort_msg("%s never held", "" #condition);        \
    }

#endif
