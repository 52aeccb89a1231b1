#include "daemon/cli/help.h"
#include "tests/unit/daemon/invoke.h"

#include <stdlib.h>
#include <string.h>
#include <uchar.h>

#define HEAD "to = 127.0.0.1:7700\npath = a\n"

static const struct options *read_send(const char *text)
{
    put_file("send.conf", text);
    return invoke("send --config send.conf");
}

static void refused(const char *text, const char *cause)
{
    put_file("send.conf", text);
    invoke_refused("send --config send.conf", cause);
}

static void expect_sample(const struct options *options)
{
    ck_assert_str_eq(options->to.text, "127.0.0.1:7700");
    ck_assert_str_eq(options->paths[0], "caf\u00e9 \U0001f4e1");
    ck_assert_uint_eq(options->max_memory_bytes, 64 << 20);
    ck_assert(options->carousel);
}

START_TEST(files_as_people_type_them_read_the_same)
{
    static const char *const files[] = {
        "to = 127.0.0.1:7700\npath = caf\u00e9 \U0001f4e1\nmax-memory = 64M\ncarousel = yes\n",
        "\ufeffto=127.0.0.1:7700\r\npath=caf\u00e9 "
        "\U0001f4e1\r\nmax-memory=64M\r\ncarousel=1\r\n\x1a",
        "to: 127.0.0.1:7700\rpath: caf\u00e9 \U0001f4e1\r--max-memory: 64M\rcarousel",
        " [ Send ] # x\n  TO = 127.0.0.1:7700\n\tPath\u00a0= caf\u00e9 \U0001f4e1 \n  Max_Memory = "
        "64 mib\n  Carousel = TRUE",
        "to = '127.0.0.1:7700'#x\npath = \u201ccaf\u00e9 \U0001f4e1\u201d ; x\n# caf\xe9\nmax "
        "memory = 64M # x = y\ncarousel ; on",
    };

    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        expect_sample(read_send(files[i]));
}
END_TEST

START_TEST(utf16_is_read_in_either_order_with_or_without_its_mark)
{
    static const char16_t text[] =
        u"\ufeffto=127.0.0.1:7700\r\npath=caf\u00e9 \U0001f4e1\r\nmax-memory=64M\r\ncarousel";

    for (size_t variant = 0; variant < 4; variant++) {
        put_file("send.conf", "");
        for (size_t first = variant / 2, i = first; text[i]; i++) {
            const uint8_t unit[] = {(uint8_t)text[i], (uint8_t)(text[i] >> 8), (uint8_t)text[i]};
            patch_file("send.conf", 2 * (i - first), unit + variant % 2, 2);
        }
        expect_sample(invoke("send --config send.conf"));
    }
    patch_file("send.conf", 8, "\xd8\x00", 2);
    invoke_refused("send --config send.conf", "not a text file");
}
END_TEST

START_TEST(long_lines_stay_whole)
{
    char text[8192];

    /* Wherever a shorter buffer cut the comment, its tail would be a setting. */
    for (int padding = 180; padding < 220; padding++) {
        snprintf(text, sizeof text, HEAD "#%*srate = 1k\n", padding, "");
        require(read_send(text)->rate_bps == 100000000);
    }
    snprintf(text, sizeof text, HEAD "path = %04000d\n", 1);
    ck_assert_uint_eq(strlen(read_send(text)->paths[1]), 4000);
}
END_TEST

START_TEST(comment_marks_can_be_part_of_a_path)
{
    const struct options *options = read_send(HEAD "path = a#b;c=d\npath = \" e #f\"\npath = it's");

    ck_assert_str_eq(options->paths[1], "a#b;c=d");
    ck_assert_str_eq(options->paths[2], " e #f");
    ck_assert_str_eq(options->paths[3], "it's");
}
END_TEST

START_TEST(an_error_gives_file_line_cause_and_remedy)
{
    refused(HEAD "\r\n# x\r\nrate = fast",
            "send.conf:5: rate \"fast\" is not a bit rate; try 200M");
    refused(HEAD "rate = 1,500M", "send.conf:3: rate \"1,500M\" is ambiguous");
    refused(HEAD "redundency = 5%",
            "send.conf:3: unknown setting \"redundency\"; did you mean redundancy?");
    refused(HEAD "rate 5M", "send.conf:3: this line is not a setting");
    refused(HEAD "rate = # none", "send.conf:3: rate \"\" is empty");
    refused(HEAD "rate = 1M\nrate = 2M", "send.conf:4: rate is already set on line 3");
    refused(HEAD "loss = 1%\nredundancy = 2%", "send.conf:4: redundancy \"2%\" cannot be combined");
    refused(HEAD "path = \"open", "send.conf:3: the quotes of path");
    refused(HEAD "path = caf\xe9", "save the file as UTF-8");
    refused(HEAD "watch = maybe", "neither yes nor no");
    refused(HEAD "[sned]", "send.conf:3: unknown section [sned]");
    refused(HEAD "config = other", "only on the command line");
    refused("path = a", "send.conf: send needs a line \"to = ...\"");
    invoke_refused("send --config missing.conf", "missing.conf: No such file");
    invoke_refused("send --config /dev/zero", "under 4 MiB");
}
END_TEST

START_TEST(the_command_line_wins)
{
    put_file("send.conf", HEAD "path = b\nrate = 1M\nloss = 20%\ncarousel = yes\nquiet = yes\n");
    const struct options *options =
        invoke("send --rate 2M --redundancy 30% --no-carousel -v c -c send.conf");

    ck_assert_uint_eq(options->rate_bps, 2000000);
    ck_assert(options->redundancy == 0.3 && options->loss < 0);
    ck_assert(!options->carousel && options->verbose && !options->quiet);
    ck_assert_uint_eq(options->path_count, 1);
    ck_assert_str_eq(options->paths[0], "c");

    put_file("recv.conf", "from = 127.0.0.1:1\ndir = in\n");
    ck_assert_uint_eq(invoke("recv -c recv.conf --stdout")->path_count, 0);
    put_file("recv.conf", "from = 127.0.0.1:1\nstdout = yes\n");
    ck_assert(!invoke("recv -c recv.conf in")->to_stdout);
}
END_TEST

START_TEST(one_file_can_serve_both_ends)
{
    put_file("both.conf", "max-memory = 1G\n[send]\n" HEAD
                          "[recv]\nfrom = 127.0.0.1:7700\ndir = in\ncontrol = socket\n");
    ck_assert_ptr_null(invoke("send -c both.conf")->control);
    ck_assert_uint_eq(invoke("recv -c both.conf")->max_memory_bytes, 1 << 30);
    ck_assert_str_eq(invoke("status -c both.conf")->control, "socket");
    refused(HEAD "[recv]\nform = x", "did you mean from?");
}
END_TEST

START_TEST(a_reload_takes_a_good_file_and_refuses_a_bad_one)
{
    const struct options *running = read_send(HEAD "rate = 1M");

    put_file("send.conf", HEAD "rate = 2M");
    struct options *fresh = options_reload(running);
    ck_assert_uint_eq(fresh->rate_bps, 2000000);
    options_free(fresh);

    put_file("send.conf", HEAD "rate = fast");
    ck_assert_ptr_null(options_reload(running));
    ck_assert_uint_eq(running->rate_bps, 1000000);
}
END_TEST

static char *printed(const struct options *options)
{
    char *text;
    size_t bytes;
    FILE *out = open_memstream(&text, &bytes);

    help_settings(out, options);
    ck_assert_int_eq(fclose(out), 0);
    return text;
}

START_TEST(the_printed_settings_are_a_file_that_means_the_same)
{
    char *first =
        printed(read_send(HEAD "path = \"b #c\"\nredundancy = 0.00001%\nrate = 1.5M\nafter-send = "
                               "move: old files\noutage = 90s\nmax-spool = 1.5GB"));
    char *second = printed(read_send(first));

    ck_assert_ptr_nonnull(strstr(first, "path = \"b #c\"\n"));
    ck_assert_ptr_nonnull(strstr(first, "rate = 1500k\nredundancy = 0.00001%\noutage = 90s\n"));
    ck_assert_str_eq(first, second);
    free(first);
    free(second);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, playground_enter, playground_leave);
    tcase_add_test(tests, files_as_people_type_them_read_the_same);
    tcase_add_test(tests, utf16_is_read_in_either_order_with_or_without_its_mark);
    tcase_add_test(tests, long_lines_stay_whole);
    tcase_add_test(tests, comment_marks_can_be_part_of_a_path);
    tcase_add_test(tests, an_error_gives_file_line_cause_and_remedy);
    tcase_add_test(tests, the_command_line_wins);
    tcase_add_test(tests, one_file_can_serve_both_ends);
    tcase_add_test(tests, a_reload_takes_a_good_file_and_refuses_a_bad_one);
    tcase_add_test(tests, the_printed_settings_are_a_file_that_means_the_same);
}
