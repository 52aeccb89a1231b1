#include "daemon/recv/hooks.h"

#include "daemon/base/preamble.h"
#include "tests/unit/daemon/playground.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define RECORD "printf '%s|' \"$@\" >>runs\n"
#define WAIT_AT_B                                                                            \
    RECORD "if [ \"$1\" = /out/b ] && ! [ -e pid ]; then echo $$ >pid.new; mv pid.new pid\n" \
           "exec sleep 30; fi\n"
#define BATCH_1 "hooks/0000000000000001"
#define store(batch, names) ck_assert_int_eq(hooks_store(hooks, batch, names, sizeof(names)), 0)

static struct hooks *hooks;
static struct hooks_settings settings;
static atomic_uint idles;

static void on_idle(void *user)
{
    (void)user;
    idles++;
}

static void reopen(void)
{
    hooks_close(hooks);
    ck_assert_int_eq(hooks_open(&hooks, &settings), 0);
}

static void write_hook(const char *body)
{
    char text[1024];

    snprintf(text, sizeof text, "#!/bin/sh\n%s", body);
    put_file("hook", text);
    ck_assert_int_eq(chmod("hook", 0700), 0);
}

static void run_all(void)
{
    idles = 0;
    hooks_release(hooks);
    eventually(idles > 0);
}

static pid_t await_pid(void)
{
    eventually(*file_text("pid"));
    return (pid_t)strtol(file_text("pid"), NULL, 10);
}

static bool is_dead(pid_t pid)
{
    char path[64];

    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    const char *text = file_text(path);
    return !*text || strstr(text, ") Z ");
}

static void set_up(void)
{
    playground_enter();
    settings = (struct hooks_settings){.state_fd = open(".", O_RDONLY),
                                       .program = "./hook",
                                       .out_dir = "/out",
                                       .on_idle = on_idle};
    hooks = NULL;
    write_hook(RECORD);
    reopen();
}

static void tear_down(void)
{
    hooks_close(hooks);
    close(settings.state_fd);
    playground_leave();
}

START_TEST(batches_run_in_order_once_released)
{
    store(17, "c");
    store(2, "replaced");
    store(2, "a\0'b\" \n$(touch x)");
    ck_assert_uint_eq(hooks_next_batch(hooks), 18);
    reopen();
    ck_assert_uint_eq(hooks_next_batch(hooks), 18);
    sleep_ms(30);
    ck_assert_str_eq(file_text("runs"), "");
    ck_assert_uint_eq(hooks_count(hooks).queued, 0);

    run_all();
    ck_assert_str_eq(file_text("runs"), "/out/a|/out/'b\" \n$(touch x)|/out/c|");
    const struct hooks_counts counts = hooks_count(hooks);
    ck_assert(counts.run == 3 && counts.failed == 0 && counts.queued == 0);
    ck_assert_uint_eq(hooks_next_batch(hooks), 18);
    ck_assert_int_eq(rmdir("hooks"), 0);
}
END_TEST

START_TEST(the_program_starts_with_a_clean_slate)
{
    sigset_t blocked;
    const int leak = fcntl(settings.state_fd, F_DUPFD, 77);

    sigfillset(&blocked);
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);
    signal(SIGPIPE, SIG_IGN);
    setenv("NOTIFY_SOCKET", "unused", 1);
    setenv("KEPT", "kept", 1);
    reopen();
    /* Not a shell at first, since that would tidy the signals itself. */
    put_file("hook", "#!/usr/bin/env -S sed -n -e \"/^Sig[BI]/w signals\" /proc/self/status\n");
    store(1, "a");
    run_all();
    ck_assert_str_eq(file_text("signals"),
                     "SigBlk:\t0000000000000000\nSigIgn:\t0000000000000000\n");

    write_hook("read -r pid _ _ _ group _ </proc/$$/stat\n"
               "[ $pid = $group ] && ! [ -e /proc/$$/fd/77 ] &&\n"
               "echo $(readlink /proc/$$/fd/0) $NOTIFY_SOCKET $KEPT >runs\n");
    store(2, "a");
    run_all();
    ck_assert_str_eq(file_text("runs"), "/dev/null kept\n");
    close(leak);
}
END_TEST

START_TEST(failures_are_logged_and_the_queue_goes_on)
{
    signal(SIGCHLD, SIG_IGN);
    reopen();
    write_hook("case $1 in */a) exit 3;; */b) kill -KILL $$;; esac\n");
    store(1, "a\0b\0c");
    run_all();
    put_file("hook", "touch ran-in-a-shell\n");
    store(2, "d");
    run_all();

    ck_assert_uint_eq(logged("/out/a: exit status 3"), 1);
    ck_assert_uint_eq(logged("/out/b: ended by signal 9"), 1);
    ck_assert_uint_eq(logged("/out/d: cannot start it"), 1);
    ck_assert(hooks_count(hooks).run == 4 && hooks_count(hooks).failed == 3);
}
END_TEST

START_TEST(the_time_limit_ends_a_whole_group_that_ignores_term)
{
    settings.timeout_ms = 300;
    reopen();
    write_hook("trap '' TERM; sleep 30 & echo $! >pid; trap 'echo term >runs' TERM; wait; wait\n");
    store(1, "a");
    run_all();
    ck_assert_str_eq(file_text("runs"), "term\n");
    ck_assert_uint_eq(logged("time limit"), 1);
    eventually(is_dead(await_pid()));
}
END_TEST

START_TEST(a_crash_repeats_only_the_run_in_progress)
{
    write_hook(WAIT_AT_B);
    store(1, "a\0b\0c");
    hooks_close(hooks);
    hooks = NULL;
    const pid_t daemon = fork();
    require(daemon >= 0);
    if (daemon == 0) {
        if (hooks_open(&hooks, &settings) == 0)
            hooks_release(hooks);
        sleep(30);
        _exit(1);
    }
    const pid_t hook = await_pid();
    kill(daemon, SIGKILL);
    waitpid(daemon, NULL, 0);
    kill(hook, SIGKILL);

    reopen();
    run_all();
    ck_assert_str_eq(file_text("runs"), "/out/a|/out/b|/out/b|/out/c|");
}
END_TEST

START_TEST(a_run_cut_short_by_a_stop_is_kept)
{
    write_hook(WAIT_AT_B);
    store(1, "a\0b\0c");
    hooks_release(hooks);
    const pid_t hook = await_pid();
    if (_i) { /* as when a service manager signals every process of the unit */
        kill(hook, SIGTERM);
        eventually(is_dead(hook));
    }
    reopen();
    ck_assert(is_dead(hook));
    run_all();
    ck_assert_str_eq(file_text("runs"), "/out/a|/out/b|/out/b|/out/c|");
    ck_assert_uint_eq(logged("failed"), 0);
}
END_TEST

START_TEST(a_full_queue_says_so_until_its_batch_is_replaced)
{
    const size_t bytes = (size_t)2 * HOOKS_MAX_QUEUED;
    char *names = calloc(bytes, 1);

    require(names);
    for (size_t i = 0; i < bytes; i += 2)
        names[i] = 'b';
    write_hook(WAIT_AT_B);
    ck_assert_int_eq(hooks_store(hooks, 1, names, bytes), 0);
    free(names);
    hooks_release(hooks);
    const pid_t hook = await_pid();
    ck_assert(hooks_full(hooks));

    store(1, "c");
    ck_assert(!hooks_full(hooks));
    kill(hook, SIGKILL);
    run_all();
    ck_assert_str_eq(file_text("runs"), "/out/b|/out/c|");
}
END_TEST

START_TEST(damage_costs_only_the_runs_that_it_touches)
{
    static const struct {
        unsigned offset;
        const char *runs;
    } cases[] = {{8, "/out/a|/out/b|/out/c|"},
                 {24, "/out/a|/out/b|/out/c|"},
                 {PREAMBLE_BYTES + 18 + 16, "/out/a|/out/c|"},
                 {0, "/out/a|/out/b|"}};

    store(1, "a\0b\0c");
    if (cases[_i].offset)
        patch_file(BATCH_1, cases[_i].offset, "x", 1);
    else
        ck_assert_int_eq(truncate(BATCH_1, PREAMBLE_BYTES + 2 * 18), 0);
    reopen();
    run_all();
    ck_assert_str_eq(file_text("runs"), cases[_i].runs);
    ck_assert_uint_eq(logged("damaged"), 1);
}
END_TEST

START_TEST(a_newer_format_is_refused)
{
    struct hooks *other;

    store(1, "a");
    ck_assert_str_eq(file_text(BATCH_1) + PREAMBLE_BYTES, "e6c632b61e964e1fa");
    patch_file(BATCH_1, 8, "\2\0\0\0\xfd\xff\xff\xff", 8);
    ck_assert_int_eq(hooks_open(&other, &settings), -EPROTO);
    ck_assert_int_eq(access(BATCH_1, F_OK), 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, batches_run_in_order_once_released);
    tcase_add_test(tests, the_program_starts_with_a_clean_slate);
    tcase_add_test(tests, failures_are_logged_and_the_queue_goes_on);
    tcase_add_test(tests, the_time_limit_ends_a_whole_group_that_ignores_term);
    tcase_add_test(tests, a_crash_repeats_only_the_run_in_progress);
    tcase_add_loop_test(tests, a_run_cut_short_by_a_stop_is_kept, 0, 2);
    tcase_add_test(tests, a_full_queue_says_so_until_its_batch_is_replaced);
    tcase_add_loop_test(tests, damage_costs_only_the_runs_that_it_touches, 0, 4);
    tcase_add_test(tests, a_newer_format_is_refused);
}
