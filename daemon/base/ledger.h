/* A lasting map from 16-byte keys to three numbers, kept on disk so that memory does not grow
 * with it. One thread at a time may write; any may read, and never waits for a sync or rename.
 * Failures are negative errno values. */
#ifndef DAEMON_BASE_LEDGER_H
#define DAEMON_BASE_LEDGER_H

#include <stdint.h>

struct ledger;

struct ledger_key {
    uint8_t bytes[16]; /* a hash, evenly spread */
};

struct ledger_value {
    uint64_t words[3];
};

/* Opens or creates `name` in the folder `dir_fd`, which must stay open. Damaged entries are
 * logged and forgotten. -EPROTO: written by a newer format; the file is left alone. */
int ledger_open(struct ledger **ledger, int dir_fd, const char *name);
void ledger_close(struct ledger *ledger);

/* 1 if found, 0 if not. */
int ledger_get(struct ledger *ledger, const struct ledger_key *key, struct ledger_value *value);

/* Makes sure that `count` more keys can be put without needing more disk space. */
int ledger_reserve(struct ledger *ledger, uint64_t count);

/* Survives a kill at once, and a power cut after ledger_sync(). */
int ledger_put(struct ledger *ledger, const struct ledger_key *key,
               const struct ledger_value *value);
int ledger_sync(struct ledger *ledger);

#endif
