#include "daemon/service/service.h"
#include "tests/unit/daemon/playground.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static void on_report(void *user, struct report *report)
{
    (void)user;
    report->repair_margin = -1;
}

/* A loop that is stuck, and an operator who asks again. */
static void on_stop(void *user)
{
    (void)user;
    put_file("stopping", "yes");
    sleep_ms(150);
    raise(SIGINT);
    _exit(0);
}

START_TEST(a_second_signal_ends_a_daemon_whose_loop_is_stuck)
{
    const pid_t child = fork();
    int status;

    if (child == 0) {
        static const struct options options;
        const struct service_events events = {.on_report = on_report, .on_stop = on_stop};

        if (service_start(uv_default_loop(), ROLE_RECV, &options, &events)) {
            raise(SIGTERM);
            uv_run(uv_default_loop(), UV_RUN_DEFAULT);
        }
        _exit(1);
    }
    require(waitpid(child, &status, 0) == child);
    ck_assert_str_eq(file_text("stopping"), "yes");
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGINT);
}
END_TEST

START_TEST(a_reload_does_not_kill_a_daemon_that_is_tidying_up)
{
    const pid_t child = fork();
    int status;

    if (child == 0) {
        static const struct options options;
        const struct service_events events = {.on_report = on_report};

        service_stop(service_start(uv_default_loop(), ROLE_SEND, &options, &events));
        raise(SIGHUP);
        _exit(0);
    }
    require(waitpid(child, &status, 0) == child);
    ck_assert_int_eq(status, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, playground_enter, playground_leave);
    tcase_add_test(tests, a_second_signal_ends_a_daemon_whose_loop_is_stuck);
    tcase_add_test(tests, a_reload_does_not_kill_a_daemon_that_is_tidying_up);
}
