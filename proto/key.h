/* Keys, and their text form. */
#ifndef PROTO_KEY_H
#define PROTO_KEY_H

#include <stdbool.h>
#include <stdint.h>

struct key {
    uint32_t id; /* public, derived from the key; shown as eight hex digits */
    bool can_sign;
    uint8_t group_secret[32]; /* ChaCha20-Poly1305 */
    uint8_t verify_key[32];   /* Ed25519 public key */
    uint8_t sign_key[64];     /* Ed25519 secret key in libsodium's form, if can_sign */
};

/* Makes a sender's key from 64 random bytes. */
void key_from_seed(struct key *key, const uint8_t seed[64]);

void key_wipe(struct key *key);

#endif
