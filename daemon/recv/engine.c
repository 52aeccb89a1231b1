#include "daemon/recv/engine.h"

#include "daemon/base/log.h"
#include "daemon/recv/reception.h"
#include "proto/arith.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define REPORT_NS (50 * MS_NS)

/* A block's margin is known a second after it was last heard. */
#define LATE_REPORT_NS (1200 * MS_NS)

#define REOPEN_NS SECOND_NS

struct engine {
    struct conveyor *conveyor;
    uv_async_t *news;
    pthread_t thread;
    uv_loop_t loop;
    uv_async_t wake;
    uv_timer_t timer;

    /* The thread's own. */
    const struct options *options;
    struct options *owned_options;
    struct reception *reception;
    struct report earlier; /* of the receptions that a reload has closed */
    struct arrears arrears;
    uint64_t files;
    uint64_t files_failed;
    uint64_t heard_ns;
    uint64_t reported_ns;
    uint64_t reopen_ns; /* not before */
    bool exhausted;     /* since the last datagram */
    enum exit_status status;

    _Atomic uint64_t step_began_ns; /* 0 between steps */
    atomic_bool stopping;
    struct options *_Atomic next_options;
    _Atomic enum reload_outcome reload;
    atomic_bool ended;
    pthread_mutex_t report_lock;
    struct report report;
};

static void wake(void *user)
{
    engine_wake(user);
}

static void publish_report(struct engine *engine)
{
    struct report report = engine->earlier;

    if (engine->reception)
        reception_report(engine->reception, &report);
    engine->files = report.stats[STAT_FILES];
    engine->files_failed = report.stats[STAT_FILES_FAILED];
    engine->reported_ns = uv_hrtime();
    pthread_mutex_lock(&engine->report_lock);
    engine->report = report;
    pthread_mutex_unlock(&engine->report_lock);
}

static bool open_reception(struct engine *engine, const struct options *options)
{
    engine->reception = reception_open(options, &engine->arrears, wake, engine);
    return engine->reception != NULL;
}

static void close_reception(struct engine *engine)
{
    reception_close(engine->reception, &engine->earlier);
    engine->reception = NULL;
}

static void end(struct engine *engine, enum exit_status status)
{
    close_reception(engine);
    publish_report(engine);
    engine->status = status;
    uv_stop(&engine->loop);
}

/* Transfers live on disk, and datagrams wait on the conveyor meanwhile, so nothing is lost. */
static void reload(struct engine *engine, struct options *options)
{
    close_reception(engine);
    const bool taken = open_reception(engine, options);
    if (taken) {
        options_free(engine->owned_options);
        engine->options = engine->owned_options = options;
        log_info("reloaded");
    } else {
        log_error("the new configuration cannot be used; the old one stays in force");
        options_free(options);
        open_reception(engine, engine->options);
    }
    /* The answer to a later one, if that is waiting, stands for both. */
    if (!engine->next_options)
        engine->reload = taken ? RELOAD_TAKEN : RELOAD_REFUSED;
    uv_async_send(engine->news);
}

static void follow_orders(struct engine *engine)
{
    struct options *options = atomic_exchange(&engine->next_options, NULL);

    if (options) {
        reload(engine, options);
    } else if (reception_is_uprooted(engine->reception) && uv_hrtime() >= engine->reopen_ns) {
        log_warn("the output folder or a part of the state has gone; opening them afresh");
        engine->reopen_ns = uv_hrtime() + REOPEN_NS;
        close_reception(engine);
        open_reception(engine, engine->options);
    }
}

static bool count_is_met(const struct engine *engine)
{
    return engine->options->count > 0 && engine->files >= engine->options->count;
}

static bool feed(struct engine *engine)
{
    struct crate *crate = conveyor_take(engine->conveyor);

    if (!crate)
        return false;
    if (!count_is_met(engine))
        reception_feed(engine->reception, crate);
    conveyor_recycle(engine->conveyor, crate);
    engine->heard_ns = uv_hrtime();
    engine->exhausted = false;
    return true;
}

static uint64_t timeout_ns(const struct engine *engine)
{
    const uint64_t timeout_ms = engine->options->timeout_ms;
    return timeout_ms ? engine->heard_ns + timeout_ms * MS_NS : NEVER_NS;
}

/* Whether the run was to deliver something that it has not. */
static bool falls_short(const struct engine *engine)
{
    const struct options *options = engine->options;

    if (options->to_stdout)
        log_error("incomplete: no whole file or stream was written");
    else if (engine->files < options->count)
        log_error("incomplete: %" PRIu64 " of %" PRIu64 " files were delivered", engine->files,
                  options->count);
    else
        return false;
    return true;
}

/* With nothing left to do: ends the run if it is over. True if that has found more work. */
static bool consider_ending(struct engine *engine)
{
    const bool timed_out = uv_hrtime() >= timeout_ns(engine);

    if (timed_out && !engine->exhausted) {
        engine->exhausted = true;
        reception_exhaust(engine->reception);
        return true;
    }

    /* In this order, so that the count includes the last delivery. */
    const bool idle = reception_is_idle(engine->reception);
    publish_report(engine);
    if (idle && engine->options->to_stdout && engine->files > 0)
        return true;
    if (idle && count_is_met(engine)) {
        end(engine, EXIT_DONE);
    } else if (idle && timed_out) {
        const bool incomplete =
            reception_name_incomplete(engine->reception) || engine->files_failed > 0;
        end(engine, falls_short(engine) || incomplete ? EXIT_INCOMPLETE : EXIT_DONE);
    }
    return false;
}

static void stop(struct engine *engine)
{
    while (feed(engine))
        continue;
    close_reception(engine);
    publish_report(engine);
    const bool whole = engine->options->to_stdout && engine->files > 0;
    end(engine, !whole && falls_short(engine) ? EXIT_INCOMPLETE : EXIT_DONE);
}

/* Returns whether there may be more to do at once. */
static bool step(struct engine *engine)
{
    enum exit_status status = EXIT_FAILED;

    engine->step_began_ns = uv_hrtime();
    follow_orders(engine);
    if (!engine->reception) {
        end(engine, EXIT_FAILED);
        return false;
    }
    if (engine->stopping) {
        stop(engine);
        return false;
    }

    const bool fed = feed(engine);
    const bool worked = reception_step(engine->reception, fed);
    if (reception_is_over(engine->reception, &status)) {
        end(engine, status);
        return false;
    }
    if (!fed && !worked)
        return consider_ending(engine);
    if (uv_hrtime() >= engine->reported_ns + REPORT_NS)
        publish_report(engine);
    return true;
}

static void on_timer(uv_timer_t *timer);

static void run_steps(struct engine *engine)
{
    while (engine->reception && step(engine))
        continue;
    engine->step_began_ns = 0;
    if (!engine->reception)
        return;

    const uint64_t now_ns = uv_hrtime();
    uint64_t wake_ns = reception_wake_ns(engine->reception);
    if (timeout_ns(engine) > now_ns || !engine->exhausted)
        wake_ns = min_u64(wake_ns, timeout_ns(engine));
    if (engine->heard_ns + LATE_REPORT_NS > now_ns)
        wake_ns = min_u64(wake_ns, engine->heard_ns + LATE_REPORT_NS);

    uv_update_time(&engine->loop);
    if (wake_ns == NEVER_NS)
        uv_timer_stop(&engine->timer);
    else
        uv_timer_start(&engine->timer, on_timer, sub_or_zero(wake_ns, now_ns) / MS_NS + 1, 0);
}

static void on_timer(uv_timer_t *timer)
{
    run_steps(timer->data);
}

static void on_wake(uv_async_t *handle)
{
    run_steps(handle->data);
}

static void *run(void *user)
{
    struct engine *engine = user;

    uv_run(&engine->loop, UV_RUN_DEFAULT);
    engine->ended = true;
    uv_async_send(engine->news);
    return NULL;
}

static void release(struct engine *engine)
{
    close_reception(engine);
    uv_close((uv_handle_t *)&engine->wake, NULL);
    uv_close((uv_handle_t *)&engine->timer, NULL);
    uv_run(&engine->loop, UV_RUN_DEFAULT);
    uv_loop_close(&engine->loop);
    options_free(engine->owned_options);
    options_free(engine->next_options);
    free(engine);
}

struct engine *engine_start(const struct options *options, struct conveyor *conveyor,
                            uv_async_t *news)
{
    struct engine *engine = calloc(1, sizeof *engine);

    if (!engine || uv_loop_init(&engine->loop) != 0) {
        log_error("cannot start an event loop");
        free(engine);
        return NULL;
    }
    engine->options = options;
    engine->conveyor = conveyor;
    engine->news = news;
    engine->wake.data = engine->timer.data = engine;
    pthread_mutex_init(&engine->report_lock, NULL);
    uv_async_init(&engine->loop, &engine->wake, on_wake);
    uv_timer_init(&engine->loop, &engine->timer);

    if (open_reception(engine, options)) {
        engine->heard_ns = uv_hrtime();
        publish_report(engine);
        engine_wake(engine);
        if (pthread_create(&engine->thread, NULL, run, engine) == 0)
            return engine;
        log_error("cannot start a thread");
    }
    release(engine);
    return NULL;
}

void engine_wake(struct engine *engine)
{
    uv_async_send(&engine->wake);
}

void engine_reload(struct engine *engine, struct options *options)
{
    options_free(atomic_exchange(&engine->next_options, options));
    engine_wake(engine);
}

void engine_stop(struct engine *engine)
{
    engine->stopping = true;
    engine_wake(engine);
}

struct engine_news engine_poll(struct engine *engine)
{
    return (struct engine_news){atomic_exchange(&engine->reload, RELOAD_NONE), engine->ended};
}

void engine_report(struct engine *engine, struct report *report)
{
    pthread_mutex_lock(&engine->report_lock);
    *report = engine->report;
    pthread_mutex_unlock(&engine->report_lock);

    const uint64_t began_ns = engine->step_began_ns;
    report->stalled_ms = began_ns ? (uv_hrtime() - began_ns) / MS_NS : 0;
}

enum exit_status engine_join(struct engine *engine)
{
    pthread_join(engine->thread, NULL);
    const enum exit_status status = engine->status;
    release(engine);
    return status;
}
