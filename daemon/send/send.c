/* `turbocast send`: the loop, which starts the source, runs the pump, and ends the run. */
#include "daemon/base/log.h"
#include "daemon/cli/commands.h"
#include "daemon/send/aside.h"
#include "daemon/send/pump.h"
#include "daemon/send/records.h"
#include "daemon/send/reload.h"
#include "daemon/send/sources.h"
#include "daemon/service/service.h"
#include "proto/table.h"

#include <stdlib.h>

struct sender {
    uv_loop_t loop;
    uv_async_t news;
    struct station station;
    struct pump pump;
    struct service *service;
    struct options *reloaded; /* NULL until the first reload */

    pthread_t source;
    bool source_started;
    atomic_bool source_ended;
    bool source_succeeded;
    bool interrupted;
    bool failed;
};

static bool is_stream(const struct options *options)
{
    return strcmp(options->paths[0], "-") == 0;
}

static const struct options *options_in_force(const struct sender *sender)
{
    return sender->reloaded ? sender->reloaded : sender->station.options;
}

static void *run_source(void *user)
{
    struct sender *sender = user;
    struct station *station = &sender->station;

    if (station->options->after_send != AFTER_SEND_KEEP)
        aside_recover(station->options);
    if (is_stream(station->options))
        sender->source_succeeded = send_stream(station);
    else
        sender->source_succeeded =
            station->options->watch ? send_folder(station) : send_paths(station);
    sender->source_ended = true;
    uv_async_send(&sender->news);
    return NULL;
}

/* The size of datagrams is known only once the interface is there. */
static void start_source(struct sender *sender)
{
    const struct outlet_path path = outlet_probe(options_in_force(sender));

    station_set_path(&sender->station, path);
    sender->pump.header_bytes = path.overhead_bytes;
    sender->source_started = pthread_create(&sender->source, NULL, run_source, sender) == 0;
    if (!sender->source_started) {
        log_error("cannot start a thread");
        sender->failed = true;
    }
}

static void advance(struct sender *sender)
{
    struct mixer *mixer = sender->station.mixer;

    pump_run(&sender->pump);
    sender->failed |= sender->pump.failed || mixer_has_failed(mixer);
    if (sender->failed || (sender->source_ended && mixer_is_empty(mixer)))
        uv_stop(&sender->loop);
}

static void on_news(uv_async_t *handle)
{
    advance(handle->data);
}

static void on_outlet_ready(void *user)
{
    struct sender *sender = user;

    if (!sender->source_started)
        start_source(sender);
    advance(sender);
}

static void on_report(void *user, struct report *report)
{
    struct sender *sender = user;
    struct station *station = &sender->station;

    report->role = ROLE_SEND;
    report->stats[STAT_DATAGRAMS] = sender->pump.sent_datagrams;
    report->stats[STAT_WIRE_BYTES] = sender->pump.sent_bytes;
    report->stats[STAT_FILES] = station->files;
    report->stats[STAT_FILE_BYTES] = station->file_bytes;
    report->stats[STAT_FILES_FAILED] = station->files_failed;
    report->stats[STAT_FILES_QUEUED] = station->files_queued;
    report->stats[STAT_PASSES] = station->passes;
    report->stats[STAT_SPOOL_BYTES] = stash_spool_bytes(station->stash);
    report->stats[STAT_LINK_UP] = sender->pump.outlet && outlet_is_up(sender->pump.outlet);
    report->done_bytes = station->done_bytes;
    report->total_bytes = station->total_bytes;
    report->repair_margin = -1;
    mixer_report(station->mixer, report);
}

/* Blocks that are encoded keep their size, so a new path must carry datagrams as long. */
static bool move_outlet(struct sender *sender, const struct options *options)
{
    const struct station *station = &sender->station;
    const struct outlet_path path = outlet_probe(options);

    if (sender->source_started &&
        (path.overhead_bytes != sender->pump.header_bytes ||
         path.payload_bytes <
             station->max_symbol_bytes + wire_overhead_bytes(station->key != NULL))) {
        log_error("a smaller MTU or another address family needs a restart");
        return false;
    }
    struct outlet *outlet = outlet_open(&sender->loop, options, on_outlet_ready, sender);
    if (!outlet)
        return false;
    outlet_close(sender->pump.outlet);
    sender->pump.outlet = outlet;
    return true;
}

static void on_reload(void *user, struct options *options)
{
    struct sender *sender = user;

    if (reload_feeds_watch(sender->station.options, options) ||
        (reload_moves_outlet(options_in_force(sender), options) && !move_outlet(sender, options))) {
        log_error("the new configuration cannot be used; the old one stays in force");
        options_free(options);
    } else {
        reload_name_fixed_changes(sender->station.options, options);
        station_set_terms(&sender->station, options);
        mixer_set_rate(sender->station.mixer, options->rate_bps);
        sender->pump.pacer = (struct pacer){.rate_bps = options->rate_bps, .due_ns = uv_hrtime()};
        options_free(sender->reloaded);
        sender->reloaded = options;
        log_info("reloaded");
        uv_async_send(&sender->news);
    }
    service_ready(sender->service);
}

static void on_stop(void *user)
{
    struct sender *sender = user;

    sender->interrupted = true;
    uv_stop(&sender->loop);
}

static enum exit_status judge(const struct sender *sender)
{
    const struct options *options = sender->station.options;

    if (sender->failed)
        return EXIT_FAILED;
    if (sender->interrupted && (options->watch || options->carousel))
        return EXIT_DONE;
    if (sender->interrupted) {
        log_error("incomplete: stopped before everything was sent");
        return EXIT_INCOMPLETE;
    }
    return sender->source_succeeded && sender->station.files_failed == 0 ? EXIT_DONE : EXIT_FAILED;
}

static enum exit_status serve(struct sender *sender)
{
    struct station *station = &sender->station;
    const struct options *options = station->options;
    const struct service_events events = {on_report, on_reload, on_stop, sender};

    pump_init(&sender->pump, station->mixer, &sender->news);
    sender->pump.pacer.rate_bps = options->rate_bps;
    sender->service = service_start(&sender->loop, ROLE_SEND, options, &events);
    if (sender->service)
        sender->pump.outlet = outlet_open(&sender->loop, options, on_outlet_ready, sender);
    sender->failed = !sender->pump.outlet;
    if (!sender->failed) {
        service_ready(sender->service);
        uv_run(&sender->loop, UV_RUN_DEFAULT);
    }

    station_stop(station);
    mixer_stop(station->mixer);
    if (sender->source_started)
        pthread_join(sender->source, NULL);
    const enum exit_status status = judge(sender);
    if (sender->service)
        service_stop(sender->service);
    if (sender->pump.outlet)
        outlet_close(sender->pump.outlet);
    pump_close(&sender->pump);
    return status;
}

static enum exit_status run_loop(struct sender *sender)
{
    struct station *station = &sender->station;
    enum exit_status status = EXIT_FAILED;

    if (uv_loop_init(&sender->loop) != 0) {
        log_error("cannot start an event loop");
        return EXIT_FAILED;
    }
    sender->news.data = sender;
    uv_async_init(&sender->loop, &sender->news, on_news);
    station->mixer = mixer_start(station, &sender->news);
    if (station->mixer)
        status = serve(sender);
    else
        log_error("cannot start a thread");

    mixer_free(station->mixer);
    uv_close((uv_handle_t *)&sender->news, NULL);
    uv_run(&sender->loop, UV_RUN_DEFAULT);
    uv_loop_close(&sender->loop);
    return status;
}

/* A watched folder keeps its own state, unless it is given another place. */
static bool open_records(struct station *station)
{
    const struct options *options = station->options;
    char *path = NULL;

    if (options->state_dir)
        station->records = records_open(options->state_dir);
    else if (!options->watch)
        return true;
    else if (asprintf(&path, "%s/" STATE_FOLDER, options->paths[0]) >= 0)
        station->records = records_open(path);
    free(path);
    return station->records != NULL;
}

static enum exit_status run(struct sender *sender)
{
    struct station *station = &sender->station;

    if (station->options->dry_run) {
        station_set_path(station, outlet_probe(station->options));
        return print_dry_run(station) ? EXIT_DONE : EXIT_FAILED;
    }
    return open_records(station) ? run_loop(sender) : EXIT_FAILED;
}

int send_main(const struct options *options)
{
    struct sender *sender = calloc(1, sizeof *sender);
    enum exit_status status = EXIT_FAILED;

    if (sender && station_open(&sender->station, options))
        status = run(sender);
    else
        log_error("out of memory");
    if (sender) {
        records_close(sender->station.records);
        station_close(&sender->station);
        options_free(sender->reloaded);
    }
    free(sender);
    return (int)status;
}
