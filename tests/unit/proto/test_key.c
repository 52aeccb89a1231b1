#include "proto/key.h"
#include "tests/unit/suite.h"

#include <ctype.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>

/* For the seed 0, 1, ... 63, worked out with OpenSSL's Ed25519 and Python's BLAKE2b. */
static const char sender_text[] =
    "turbocast-sender-key 1\n"
    "id 1c02a82c\n"
    "group 000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n"
    "sign 202122232425262728292a2b2c2d2e2f303132333435363738393a3b3c3d3e3f\n"
    "check f06ed87a\n";
static const char receiver_text[] =
    "turbocast-receiver-key 1\n"
    "id 1c02a82c\n"
    "group 000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n"
    "verify 29acbae141bccaf0b22e1a94d34d0bc7361e526d0bfe12c89794bc9322966dd7\n"
    "check f64b6cab\n";

static struct key make_key(void)
{
    uint8_t seed[64];
    struct key key;

    for (size_t i = 0; i < sizeof seed; i++)
        seed[i] = (uint8_t)i;
    key_from_seed(&key, seed);
    return key;
}

static enum key_result parse(const char *text, size_t bytes)
{
    struct key key;
    const enum key_result result = key_parse(&key, text, bytes);

    require(result == KEY_OK ? key.id == make_key().id
                             : sodium_is_zero((uint8_t *)&key, sizeof key));
    return result;
}

START_TEST(both_files_have_the_frozen_text)
{
    struct key key = make_key();
    char text[KEY_TEXT_BYTES];

    const size_t bytes = key_format(&key, text);
    ck_assert_uint_eq(bytes, strlen(text));
    ck_assert_str_eq(strchr(text, '\n') + 1, sender_text);
    key_drop_signing(&key);
    key_format(&key, text);
    ck_assert_str_eq(strchr(text, '\n') + 1, receiver_text);
    ck_assert(sodium_is_zero(key.sign_key, sizeof key.sign_key));
}
END_TEST

START_TEST(the_receiver_file_verifies_what_the_sender_file_signs)
{
    const uint8_t message[] = "block";
    uint8_t signature[crypto_sign_BYTES];
    struct key sender;
    struct key receiver;

    ck_assert_int_eq(key_parse(&sender, sender_text, strlen(sender_text)), KEY_OK);
    ck_assert_int_eq(key_parse(&receiver, receiver_text, strlen(receiver_text)), KEY_OK);
    ck_assert(sender.can_sign && !receiver.can_sign);
    ck_assert_uint_eq(sender.id, receiver.id);
    ck_assert_mem_eq(sender.group_secret, receiver.group_secret, sizeof sender.group_secret);

    crypto_sign_detached(signature, NULL, message, sizeof message, sender.sign_key);
    ck_assert_int_eq(
        crypto_sign_verify_detached(signature, message, sizeof message, receiver.verify_key), 0);
}
END_TEST

START_TEST(a_key_survives_a_trip_through_windows)
{
    char text[4 * KEY_TEXT_BYTES] = "\xff\xfe";
    size_t bytes = 2;

    /* UTF-16 with CRLF, in capitals. */
    for (const char *at = sender_text; *at; at++) {
        if (*at == '\n') {
            text[bytes] = '\r';
            bytes += 2;
        }
        text[bytes] = (char)toupper(*at);
        bytes += 2;
    }
    ck_assert_int_eq(parse(text, bytes), KEY_OK);
}
END_TEST

START_TEST(space_and_comments_may_stand_anywhere)
{
    for (int at = 0; at < (int)sizeof receiver_text; at++) {
        char text[KEY_TEXT_BYTES];
        const int bytes = snprintf(text, sizeof text, "\ufeff%.*s \t\u00a0# note\r\n  %s", at,
                                   receiver_text, receiver_text + at);
        require(parse(text, (size_t)bytes) == KEY_OK);
    }
}
END_TEST

START_TEST(any_wrong_missing_or_extra_character_is_noticed)
{
    char text[KEY_TEXT_BYTES];

    for (size_t at = 0; at + 1 < strlen(sender_text); at++) {
        memcpy(text, sender_text, sizeof sender_text);
        text[at] = text[at] == '0' ? '1' : '0';
        require(parse(text, strlen(text)) != KEY_OK);
        require(parse(sender_text, at) != KEY_OK);
    }
    snprintf(text, sizeof text, "%s%s", sender_text, receiver_text);
    ck_assert_int_eq(parse(text, strlen(text)), KEY_DAMAGED);
}
END_TEST

START_TEST(newer_and_foreign_files_are_told_apart)
{
    static const char newer[] = "turbocast-sender-key 2\nanything";
    static const char far_newer[] = "turbocast-receiver-key 4294967297\n";
    static const char foreign[] = "ssh-ed25519 AAAA";

    ck_assert_int_eq(parse(newer, strlen(newer)), KEY_NEWER);
    ck_assert_int_eq(parse(far_newer, strlen(far_newer)), KEY_NEWER);
    ck_assert_int_eq(parse(foreign, strlen(foreign)), KEY_FOREIGN);
    ck_assert_int_eq(parse("", 0), KEY_FOREIGN);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, both_files_have_the_frozen_text);
    tcase_add_test(tests, the_receiver_file_verifies_what_the_sender_file_signs);
    tcase_add_test(tests, a_key_survives_a_trip_through_windows);
    tcase_add_test(tests, space_and_comments_may_stand_anywhere);
    tcase_add_test(tests, any_wrong_missing_or_extra_character_is_noticed);
    tcase_add_test(tests, newer_and_foreign_files_are_told_apart);
}
