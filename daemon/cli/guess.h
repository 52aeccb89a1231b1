/* Finds what a mistyped name was meant to be. */
#ifndef DAEMON_CLI_GUESS_H
#define DAEMON_CLI_GUESS_H

#include <stddef.h>

/* Set `typed`, offer each candidate, and read `best`, which stays NULL if none comes close. */
struct guess {
    const char *typed;
    const char *best;
    size_t distance;
};

void guess_offer(struct guess *guess, const char *candidate);

#endif
