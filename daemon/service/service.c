#include "daemon/service/service.h"

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/base/text.h"
#include "daemon/service/control.h"
#include "daemon/service/headline.h"
#include "daemon/service/metrics.h"
#include "daemon/service/notify.h"
#include "daemon/service/render.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define TICK_MS 1000
#define TERMINAL_TICK_MS 200
#define METRICS_EVERY_S 1.9 /* every second tick, even if that comes a little early */
#define USUAL_COLUMNS 80
#define ECHO_MS 100 /* timeout(1) and others send one signal twice: to us and to our group */

enum {
    SIGNAL_COUNT = 3
};
static const int signal_numbers[SIGNAL_COUNT] = {SIGINT, SIGTERM, SIGHUP};

struct service {
    uv_timer_t tick;
    uv_signal_t signals[SIGNAL_COUNT];
    unsigned open_handles;

    enum role role;
    const struct options *options;
    struct service_events events;
    char address[128];
    bool is_stopping;
    bool on_terminal;
    bool is_quiet;

    struct notifier notifier;
    struct headline notified;
    struct control *control;
    struct metrics *metrics;
    double metrics_due_s;

    uint64_t started_ns;
    struct report report;
    struct meter meter;
};

static atomic_uint first_signal_ms;

static void measure(struct service *service)
{
    struct report *report = &service->report;

    memset(report, 0, sizeof *report);
    service->events.on_report(service->events.user, report);
    report->role = service->role;
    meter_update(&service->meter, report, (double)(uv_hrtime() - service->started_ns) / 1e9);
}

static char *describe(void *user, bool as_json)
{
    struct service *service = user;

    measure(service);
    return (as_json ? render_json : render_text)(&service->meter, service->address);
}

static void show_progress(const struct service *service)
{
    const pid_t foreground = tcgetpgrp(STDERR_FILENO);
    struct winsize size = {0};

    /* A job in the background must not draw over the shell's prompt. */
    if (service->is_quiet || (foreground > 0 && foreground != getpgrp())) {
        log_progress(NULL);
        return;
    }
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    log_progress(
        headline_with_bar(&service->meter, size.ws_col ? size.ws_col : USUAL_COLUMNS).text);
}

static void on_tick(uv_timer_t *timer)
{
    struct service *service = timer->data;

    measure(service);
    if (service->report.stalled_ms <= service->notifier.watchdog_ms)
        notify_alive(&service->notifier);
    const struct headline now = headline_now(&service->meter);
    if (strcmp(now.text, service->notified.text) != 0) {
        notify_status(&service->notifier, now.text);
        service->notified = now;
    }
    if (service->on_terminal)
        show_progress(service);
    if (service->metrics && service->meter.uptime_s >= service->metrics_due_s) {
        service->metrics_due_s = service->meter.uptime_s + METRICS_EVERY_S;
        metrics_update(service->metrics, &service->meter);
    }
}

/* Opens what `options` name anew, and only if all of that works, closes what it replaces. */
static bool adopt(struct service *service, uv_loop_t *loop, const struct options *options)
{
    const bool moves_control = text_differs(options->control, control_path(service->control));
    const bool moves_metrics = text_differs(options->metrics_file, metrics_path(service->metrics));
    struct control *control = NULL;
    struct metrics *metrics = NULL;

    if (moves_metrics && options->metrics_file) {
        metrics = metrics_open(loop, options->metrics_file, service->address);
        if (!metrics)
            return false;
    }
    if (moves_control && options->control) {
        control = control_open(loop, options->control, describe, service);
        if (!control) {
            metrics_close(metrics);
            return false;
        }
    }
    if (moves_control) {
        control_close(service->control);
        service->control = control;
    }
    if (moves_metrics) {
        metrics_close(service->metrics);
        service->metrics = metrics;
    }
    snprintf(service->address, sizeof service->address, "%s",
             service->role == ROLE_SEND ? options->to.text : options->from.text);
    service->is_quiet = options->quiet;
    log_configure(options->quiet, options->verbose);
    return true;
}

static void reload(struct service *service)
{
    notify_reloading(&service->notifier);
    struct options *options = options_reload(service->options);
    if (options && adopt(service, service->tick.loop, options)) {
        service->events.on_reload(service->events.user, options);
        return;
    }
    options_free(options);
    log_warn("the configuration was not reloaded; the old settings stay in force");
    service_ready(service);
}

/* A plain handler, since the loop may be what is stuck. */
static void on_second_signal(int number)
{
    if ((unsigned)steady_clock_ms() - first_signal_ms >= ECHO_MS) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

static void await_second_signal(void)
{
    const struct sigaction second = {.sa_handler = on_second_signal, .sa_flags = SA_RESTART};

    sigaction(SIGINT, &second, NULL);
    sigaction(SIGTERM, &second, NULL);
}

static void begin_stopping(struct service *service)
{
    if (!service->is_stopping)
        notify_state(&service->notifier, "STOPPING=1");
    service->is_stopping = true;
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct service *service = handle->data;

    if (service->is_stopping)
        return;
    if (number == SIGHUP) {
        reload(service);
        return;
    }
    first_signal_ms = (unsigned)steady_clock_ms();
    await_second_signal();
    begin_stopping(service);
    service->events.on_stop(service->events.user);
}

static bool wants_progress(const struct options *options)
{
    const char *terminal = getenv("TERM");

    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0) &&
           !(options->to_stdout && isatty(STDOUT_FILENO));
}

static void start_handles(struct service *service, uv_loop_t *loop)
{
    const uint64_t watchdog_ms = service->notifier.watchdog_ms;
    uint64_t tick_ms = service->on_terminal ? TERMINAL_TICK_MS : TICK_MS;

    if (watchdog_ms > 0 && watchdog_ms / 3 < tick_ms)
        tick_ms = watchdog_ms / 3 + 1;
    uv_timer_init(loop, &service->tick);
    service->tick.data = service;
    uv_timer_start(&service->tick, on_tick, 0, tick_ms);
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        uv_signal_init(loop, &service->signals[i]);
        service->signals[i].data = service;
        uv_signal_start(&service->signals[i], on_signal, signal_numbers[i]);
    }
    service->open_handles = 1 + SIGNAL_COUNT;
}

struct service *service_start(uv_loop_t *loop, enum role role, const struct options *options,
                              const struct service_events *events)
{
    struct service *service = calloc(1, sizeof *service);

    if (!service) {
        log_error("out of memory");
        return NULL;
    }
    service->role = role;
    service->options = options;
    service->events = *events;
    service->started_ns = uv_hrtime();
    service->on_terminal = wants_progress(options);
    if (!adopt(service, loop, options)) {
        free(service);
        return NULL;
    }
    notify_open(&service->notifier);
    start_handles(service, loop);
    return service;
}

void service_ready(struct service *service)
{
    if (!service->is_stopping)
        notify_state(&service->notifier, "READY=1");
}

static void on_closed(uv_handle_t *handle)
{
    struct service *service = handle->data;

    if (--service->open_handles == 0)
        free(service);
}

void service_stop(struct service *service)
{
    if (!service)
        return;
    begin_stopping(service);
    measure(service);
    log_progress(NULL);
    log_info("%s", headline_summary(&service->meter).text);
    if (service->metrics)
        metrics_update(service->metrics, &service->meter);

    metrics_close(service->metrics);
    control_close(service->control);
    notify_close(&service->notifier);
    uv_close((uv_handle_t *)&service->tick, on_closed);
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        uv_close((uv_handle_t *)&service->signals[i], on_closed);

    /* libuv has put the signals back to their defaults, and the daemon still has work to finish. */
    signal(SIGHUP, SIG_IGN);
    await_second_signal();
}
