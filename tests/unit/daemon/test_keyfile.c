#include "daemon/cli/commands.h"
#include "tests/unit/daemon/invoke.h"

#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SEND "send --to 127.0.0.1:7700 a "
#define RECV "recv --from 127.0.0.1:7700 in "

static void enter_with_keys(void)
{
    playground_enter();
    ck_assert_int_ge(sodium_init(), 0);
    ck_assert_ptr_nonnull(freopen("said", "w", stdout));
    ck_assert_int_eq(keygen_main(invoke("keygen keys")), EXIT_DONE);
    ck_assert_int_eq(fflush(stdout), 0);
}

static unsigned mode_of(const char *path)
{
    struct stat status;

    ck_assert_int_eq(stat(path, &status), 0);
    return status.st_mode & 07777;
}

START_TEST(keygen_writes_a_private_pair_and_says_where_each_goes)
{
    const uint32_t id = invoke(SEND "--key keys/sender.key")->keys[0].id;

    ck_assert_uint_eq(invoke(RECV "--key keys/receiver.key")->keys[0].id, id);
    ck_assert_uint_eq(mode_of("keys/sender.key"), 0600);
    ck_assert_uint_eq(mode_of("keys/receiver.key"), 0600);
    ck_assert_ptr_nonnull(strstr(file_text("said"), "keys/receiver.key  goes to each receiver"));
}
END_TEST

START_TEST(keygen_never_overwrites_and_leaves_no_half_pair)
{
    const uint32_t id = invoke(SEND "--key keys/sender.key")->keys[0].id;

    ck_assert_int_eq(keygen_main(invoke("keygen keys")), EXIT_FAILED);
    ck_assert_uint_eq(invoke(SEND "--key keys/sender.key")->keys[0].id, id);

    ck_assert_int_eq(unlink("keys/sender.key"), 0);
    ck_assert_int_eq(keygen_main(invoke("keygen keys")), EXIT_FAILED);
    ck_assert_int_ne(access("keys/sender.key", F_OK), 0);
    ck_assert_uint_eq(invoke(RECV "--key keys/receiver.key")->keys[0].id, id);
}
END_TEST

START_TEST(the_wrong_one_of_the_two_is_named_at_both_ends)
{
    invoke_refused(SEND "--key keys/receiver.key", "is a receiver key");
    invoke_refused(RECV "--key keys/sender.key", "is a sender key");
    invoke_refused(RECV "--key keys", "is a folder");
    invoke_refused(RECV "--key said", "is not a key file");
    invoke_refused(RECV "--key /dev/zero", "is not a key file");
}
END_TEST

START_TEST(only_the_receiver_takes_several_keys)
{
    ck_assert_int_eq(keygen_main(invoke("keygen new")), EXIT_DONE);
    put_file("recv.conf", "key = keys/receiver.key\nkey = new/receiver.key\n");

    const struct options *options = invoke(RECV "-c recv.conf");
    ck_assert_uint_eq(options->key_count, 2);
    ck_assert_uint_ne(options->keys[0].id, options->keys[1].id);
    ck_assert_uint_eq(invoke(RECV "-c recv.conf --key new/receiver.key")->key_count, 1);
    invoke_refused(SEND "--key keys/sender.key --key new/sender.key", "is a second key");

    static const char line[] = "key = new/receiver.key\n";
    put_file("recv.conf", "");
    for (size_t i = 0; i <= OPTIONS_MAX_KEYS; i++)
        patch_file("recv.conf", i * strlen(line), line, strlen(line));
    invoke_refused(RECV "-c recv.conf",
                   "recv.conf:17: key \"new/receiver.key\" is one key too many");
}
END_TEST

START_TEST(no_error_shows_a_secret)
{
    char secret[17];

    snprintf(secret, sizeof secret, "%.16s", strstr(file_text("keys/sender.key"), "group ") + 6);
    invoke_refused(SEND "--config keys/sender.key", "is a key file");
    put_file("pasted.conf", strstr(file_text("keys/sender.key"), "group "));
    invoke_refused(SEND "--config pasted.conf", "is not a setting");
    ck_assert_int_eq(truncate("keys/sender.key", 200), 0);
    invoke_refused(SEND "--key keys/sender.key", "is damaged");
    ck_assert_uint_eq(logged(secret), 0);
}
END_TEST

START_TEST(a_bare_name_is_found_among_the_credentials)
{
    invoke_refused(SEND "--key sender.key", "No such file");
    setenv("CREDENTIALS_DIRECTORY", "keys", 1);
    ck_assert_int_eq(rename("keys/receiver.key", "keys/keys_old.key"), 0);
    ck_assert_int_eq(chmod("keys/sender.key", 0440), 0);

    ck_assert_uint_eq(invoke(SEND "--key sender.key")->key_count, 1);
    ck_assert_uint_eq(invoke(RECV "--key old.key")->key_count, 1);
    invoke_refused(RECV "--key new.key", "not among the service's credentials");
    ck_assert_uint_eq(logged("open to every user"), 0);

    ck_assert_int_eq(chmod("keys/sender.key", 0644), 0);
    invoke(SEND "--key sender.key");
    ck_assert_uint_eq(logged("open to every user"), 1);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_with_keys, playground_leave);
    tcase_add_test(tests, keygen_writes_a_private_pair_and_says_where_each_goes);
    tcase_add_test(tests, keygen_never_overwrites_and_leaves_no_half_pair);
    tcase_add_test(tests, the_wrong_one_of_the_two_is_named_at_both_ends);
    tcase_add_test(tests, only_the_receiver_takes_several_keys);
    tcase_add_test(tests, no_error_shows_a_secret);
    tcase_add_test(tests, a_bare_name_is_found_among_the_credentials);
}
