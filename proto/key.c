#include "proto/key.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

#define FORMAT_VERSION 1
#define FIELD_BYTES 32

/* The first 32 bits, big-endian, of BLAKE2b-256 over a label and two fields. */
static uint32_t digest(const char *label, const uint8_t *first, const uint8_t *second)
{
    crypto_generichash_state state;
    uint8_t hash[32];

    crypto_generichash_init(&state, NULL, 0, sizeof hash);
    crypto_generichash_update(&state, (const uint8_t *)label, strlen(label));
    crypto_generichash_update(&state, first, FIELD_BYTES);
    crypto_generichash_update(&state, second, FIELD_BYTES);
    crypto_generichash_final(&state, hash, sizeof hash);
    sodium_memzero(&state, sizeof state);
    return (uint32_t)hash[0] << 24 | (uint32_t)hash[1] << 16 | (uint32_t)hash[2] << 8 | hash[3];
}

static uint32_t derive_id(const struct key *key)
{
    const uint32_t id = digest("turbocast-key-id", key->group_secret, key->verify_key);
    return id != 0 ? id : 1;
}

static const char *title(bool can_sign)
{
    return can_sign ? "turbocast-sender-key" : "turbocast-receiver-key";
}

static const char *own_label(bool can_sign)
{
    return can_sign ? "sign" : "verify";
}

/* The field in which the two files differ. libsodium's secret key starts with its seed. */
static const uint8_t *own_field(const struct key *key)
{
    return key->can_sign ? key->sign_key : key->verify_key;
}

static uint32_t checksum(const struct key *key)
{
    return digest(title(key->can_sign), key->group_secret, own_field(key));
}

void key_from_seed(struct key *key, const uint8_t seed[64])
{
    memset(key, 0, sizeof *key);
    key->can_sign = true;
    memcpy(key->group_secret, seed, FIELD_BYTES);
    crypto_sign_seed_keypair(key->verify_key, key->sign_key, seed + FIELD_BYTES);
    key->id = derive_id(key);
}

void key_drop_signing(struct key *key)
{
    key->can_sign = false;
    sodium_memzero(key->sign_key, sizeof key->sign_key);
}

void key_wipe(struct key *key)
{
    sodium_memzero(key, sizeof *key);
}

size_t key_format(const struct key *key, char text[KEY_TEXT_BYTES])
{
    char group[2 * FIELD_BYTES + 1];
    char own[2 * FIELD_BYTES + 1];

    sodium_bin2hex(group, sizeof group, key->group_secret, FIELD_BYTES);
    sodium_bin2hex(own, sizeof own, own_field(key), FIELD_BYTES);
    const int bytes =
        snprintf(text, KEY_TEXT_BYTES,
                 "# Secret. %s\n%s %d\nid %08" PRIx32 "\ngroup %s\n%s %s\ncheck %08" PRIx32 "\n",
                 key->can_sign ? "Keep it on the sending machine." : "Copy it to each receiver.",
                 title(key->can_sign), FORMAT_VERSION, key->id, group, own_label(key->can_sign),
                 own, checksum(key));
    sodium_memzero(group, sizeof group);
    sodium_memzero(own, sizeof own);
    return (size_t)bytes;
}

/* Keeps the printable ASCII outside comments, in lower case, as far as it fits. That alone undoes
 * byte-order marks, UTF-16 and every kind of space; the checksum catches whatever else it hides. */
static void squeeze(char out[KEY_TEXT_BYTES], const uint8_t *text, size_t bytes)
{
    size_t used = 0;
    bool in_comment = false;

    for (size_t i = 0; i < bytes && used < KEY_TEXT_BYTES - 1; i++) {
        const uint8_t byte = text[i];
        if (byte == '#')
            in_comment = true;
        else if (byte == '\n' || byte == '\r')
            in_comment = false;
        else if (!in_comment && byte > ' ' && byte <= '~')
            out[used++] = (char)(byte >= 'A' && byte <= 'Z' ? byte + ('a' - 'A') : byte);
    }
    out[used] = '\0';
}

static bool take_word(const char **at, const char *word)
{
    const size_t bytes = strlen(word);

    if (strncmp(*at, word, bytes) != 0)
        return false;
    *at += bytes;
    return true;
}

static bool take_field(const char **at, const char *label, uint8_t *field, size_t bytes)
{
    if (!take_word(at, label) || strlen(*at) < 2 * bytes ||
        sodium_hex2bin(field, bytes, *at, 2 * bytes, NULL, NULL, NULL) != 0)
        return false;
    *at += 2 * bytes;
    return true;
}

/* Builds the key from its two fields. The id and checksum are left for the caller to compare. */
static bool take_key(const char *at, bool can_sign, struct key *key)
{
    uint8_t id[4];
    uint8_t seed[2 * FIELD_BYTES];
    const bool found = take_field(&at, "id", id, sizeof id) &&
                       take_field(&at, "group", seed, FIELD_BYTES) &&
                       take_field(&at, own_label(can_sign), seed + FIELD_BYTES, FIELD_BYTES);

    if (found && can_sign) {
        key_from_seed(key, seed);
    } else if (found) {
        memcpy(key->group_secret, seed, FIELD_BYTES);
        memcpy(key->verify_key, seed + FIELD_BYTES, FIELD_BYTES);
        key->id = derive_id(key);
    }
    sodium_memzero(seed, sizeof seed);
    return found;
}

/* One comparison covers the version, the id, the checksum and anything that follows them. */
static bool formats_as(const struct key *key, const char *squeezed)
{
    char text[KEY_TEXT_BYTES];
    char expected[KEY_TEXT_BYTES];
    const size_t bytes = key_format(key, text);

    squeeze(expected, (const uint8_t *)text, bytes);
    const bool same = strcmp(expected, squeezed) == 0;
    sodium_memzero(text, sizeof text);
    sodium_memzero(expected, sizeof expected);
    return same;
}

static enum key_result parse_squeezed(struct key *key, const char *squeezed)
{
    const char *at = squeezed;
    const bool can_sign = take_word(&at, title(true));

    if (!can_sign && !take_word(&at, title(false)))
        return KEY_FOREIGN;

    unsigned version = 0;
    for (; *at >= '0' && *at <= '9'; at++) {
        version = version * 10 + (unsigned)(*at - '0');
        if (version > FORMAT_VERSION)
            return KEY_NEWER;
    }
    return take_key(at, can_sign, key) && formats_as(key, squeezed) ? KEY_OK : KEY_DAMAGED;
}

enum key_result key_parse(struct key *key, const void *text, size_t bytes)
{
    char squeezed[KEY_TEXT_BYTES] = {0};

    key_wipe(key);
    squeeze(squeezed, text, bytes);
    const enum key_result result = parse_squeezed(key, squeezed);
    sodium_memzero(squeezed, sizeof squeezed);
    if (result != KEY_OK)
        key_wipe(key);
    return result;
}
