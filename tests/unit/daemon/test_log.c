#include "daemon/base/log.h"
#include "tests/unit/daemon/playground.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static void name_journal(uintmax_t inode_offset)
{
    char stream[48];
    struct stat st;

    require(fstat(STDERR_FILENO, &st) == 0);
    snprintf(stream, sizeof stream, "%ju:%ju", (uintmax_t)st.st_dev, st.st_ino + inode_offset);
    setenv("JOURNAL_STREAM", stream, 1);
}

static void log_one_of_each(void)
{
    log_error("e");
    log_warn("w");
    log_info("i");
    log_debug("d");
}

START_TEST(the_journal_gets_priorities)
{
    name_journal(0);
    log_configure(false, true);
    log_one_of_each();
    ck_assert_uint_eq(logged("<3>e\n<4>w\n<6>i\n<7>d\n"), 1);
}
END_TEST

START_TEST(an_inherited_journal_variable_is_not_believed)
{
    name_journal(1);
    log_one_of_each();
    log_configure(true, false);
    log_one_of_each();
    ck_assert_uint_eq(logged("error: e\nwarning: w\ni\nerror: e\nwarning: w\n"), 1);
    ck_assert_uint_eq(logged("\n"), 5);
}
END_TEST

START_TEST(a_name_cannot_forge_a_line_and_errno_is_kept)
{
    errno = EDOM;
    log_info("got %s", "x\n<3>\033[2J");
    require(errno == EDOM);
    ck_assert_uint_eq(logged("got x\\n<3>\\x1b[2J\n"), 1);
}
END_TEST

START_TEST(an_overlong_line_is_cut_and_says_so)
{
    static char name[20000];

    memset(name, '\1', sizeof name - 1);
    log_info("%s", name);
    ck_assert_uint_eq(logged("\\x01...\n"), 1);
}
END_TEST

START_TEST(a_flood_of_warnings_is_cut_and_counted_at_exit)
{
    const unsigned total = 3 * LOG_BURST;
    const pid_t child = fork();

    if (child == 0) {
        for (unsigned i = 0; i < total; i++) {
            log_warn("flood");
            log_info("file");
        }
        log_warn("another");
        exit(0);
    }
    require(waitpid(child, NULL, 0) == child);
    const unsigned shown = logged("warning: flood\n");
    ck_assert_uint_ge(shown, LOG_BURST);
    ck_assert_uint_lt(shown, LOG_BURST + 100);
    ck_assert_uint_eq(logged("file\n"), total);
    ck_assert_uint_eq(logged("another\n"), 1);

    /* A second may begin in mid-flood, and split the count. */
    unsigned left_out = 0;
    for (const char *at = file_text("captured.log"); (at = strstr(at, "left out ")); at++)
        left_out += (unsigned)strtoul(at + strlen("left out "), NULL, 10);
    ck_assert_uint_eq(shown + left_out, total);
}
END_TEST

START_TEST(a_line_goes_above_the_progress_bar)
{
    log_progress("bar");
    log_info("line");
    log_progress(NULL);
    log_info("end");
    ck_assert_uint_eq(logged("\r\033[Kbar\r\033[Kline\nbar\r\033[Kend\n"), 1);
}
END_TEST

static void *chatter(void *word)
{
    for (int i = 0; i < 500; i++)
        log_info("<%s %s>", (const char *)word, (const char *)word);
    return NULL;
}

START_TEST(threads_do_not_mix_their_lines)
{
    pthread_t other;

    require(pthread_create(&other, NULL, chatter, "one") == 0);
    chatter("other");
    pthread_join(other, NULL);
    ck_assert_uint_eq(logged("<one one>\n"), 500);
    ck_assert_uint_eq(logged("<other other>\n"), 500);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, playground_enter, playground_leave);
    tcase_add_test(tests, the_journal_gets_priorities);
    tcase_add_test(tests, an_inherited_journal_variable_is_not_believed);
    tcase_add_test(tests, a_name_cannot_forge_a_line_and_errno_is_kept);
    tcase_add_test(tests, an_overlong_line_is_cut_and_says_so);
    tcase_add_test(tests, a_flood_of_warnings_is_cut_and_counted_at_exit);
    tcase_add_test(tests, a_line_goes_above_the_progress_bar);
    tcase_add_test(tests, threads_do_not_mix_their_lines);
}
