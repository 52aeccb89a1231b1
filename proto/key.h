/* Keys, and their text form. */
#ifndef PROTO_KEY_H
#define PROTO_KEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Room for any text that key_format() writes, with its NUL. */
#define KEY_TEXT_BYTES 512

struct key {
    uint32_t id; /* public, derived from the key, never 0; shown as eight hex digits */
    bool can_sign;
    uint8_t group_secret[32]; /* ChaCha20-Poly1305 */
    uint8_t verify_key[32];   /* Ed25519 public key */
    uint8_t sign_key[64];     /* Ed25519 secret key in libsodium's form, if can_sign */
};

/* Makes a sender's key from 64 random bytes. */
void key_from_seed(struct key *key, const uint8_t seed[64]);

/* Turns a sender's key into the receivers' key that goes with it. */
void key_drop_signing(struct key *key);

/* Writes the text of a key file and returns its length. The caller wipes it after use. */
size_t key_format(const struct key *key, char text[KEY_TEXT_BYTES]);

enum key_result {
    KEY_OK,
    KEY_FOREIGN, /* not a key file at all */
    KEY_NEWER,   /* a format version that this build does not know */
    KEY_DAMAGED, /* cut short, mistyped, or with something after it */
};

/* Reads any bytes. Comments, white space, letter case, byte-order marks and UTF-16 make no
 * difference. On failure the key is left wiped. */
enum key_result key_parse(struct key *key, const void *text, size_t bytes);

void key_wipe(struct key *key);

#endif
