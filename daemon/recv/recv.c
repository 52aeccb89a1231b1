/* `turbocast recv`: the socket's loop. It moves datagrams to the engine, and does nothing slow. */
#include "daemon/base/log.h"
#include "daemon/base/pages.h"
#include "daemon/cli/commands.h"
#include "daemon/net/inlet.h"
#include "daemon/recv/budget.h"
#include "daemon/recv/engine.h"
#include "daemon/service/service.h"

#include <net/if.h>
#include <string.h>

/* What a socket was opened with. */
struct tuning {
    struct address from;
    struct address source;
    char interface[IF_NAMESIZE];
};

struct receiver {
    uv_loop_t loop;
    uv_async_t news;
    const struct options *options; /* as at the start */
    struct conveyor *conveyor;
    struct engine *engine;
    struct service *service;
    struct inlet *inlet;
    struct crate *crate; /* being filled */

    struct tuning tuning;
    struct tuning agreed; /* that goes with the engine's options, which lag behind in a reload */

    uint64_t queue_drops;
    uint64_t kernel_drops; /* of sockets that are closed */
    bool stopping;
    bool deaf; /* left without a socket */
};

static void hand_over(void *user)
{
    struct receiver *receiver = user;

    if (!receiver->crate)
        return;
    conveyor_send(receiver->conveyor, receiver->crate);
    receiver->crate = NULL;
    engine_wake(receiver->engine);
}

static void on_train(void *user, const struct train *train)
{
    struct receiver *receiver = user;

    if (receiver->crate && crate_room(receiver->crate) <= train->bytes)
        hand_over(receiver);
    if (!receiver->crate)
        receiver->crate = conveyor_reclaim(receiver->conveyor, train->bytes);
    if (!receiver->crate) {
        if (receiver->queue_drops == 0)
            log_warn(
                "datagrams arrive faster than they can be decoded and stored, and some are "
                "dropped; lower the sender's --rate, or raise --max-memory for a longer queue");
        receiver->queue_drops += div_up(train->bytes, train->datagram_bytes);
        return;
    }

    struct row *row = crate_add(receiver->crate, train->bytes);
    row->datagram_bytes = train->datagram_bytes;
    row->sender = train->sender;
    row->arrived_ns = uv_hrtime();
    memcpy(row->data, train->data, train->bytes);
}

static void close_inlet(struct receiver *receiver)
{
    if (!receiver->inlet)
        return;
    inlet_drain(receiver->inlet);
    hand_over(receiver);
    receiver->kernel_drops += inlet_kernel_drops(receiver->inlet);
    inlet_close(receiver->inlet);
    receiver->inlet = NULL;
}

static struct tuning tuning_of(const struct options *options)
{
    struct tuning tuning = {.from = options->from, .source = options->source};

    snprintf(tuning.interface, sizeof tuning.interface, "%s",
             options->interface ? options->interface : "");
    return tuning;
}

/* The old socket, if there is one, stays until the new one is there, unless it holds the very
 * address that the new one needs. */
static bool open_inlet(struct receiver *receiver, struct tuning tuning)
{
    const struct inlet_events events = {on_train, hand_over, receiver};
    const struct options options = {.from = tuning.from,
                                    .source = tuning.source,
                                    .interface = tuning.interface[0] ? tuning.interface : NULL};
    const struct tuning *old = &receiver->tuning;

    if (receiver->inlet && strcmp(old->from.text, tuning.from.text) == 0) {
        if (strcmp(old->source.text, tuning.source.text) == 0 &&
            strcmp(old->interface, tuning.interface) == 0)
            return true;
        close_inlet(receiver);
    }

    struct inlet *inlet = inlet_open(&receiver->loop, &options, &events);
    if (!inlet)
        return false;
    close_inlet(receiver);
    receiver->inlet = inlet;
    receiver->tuning = tuning;
    return true;
}

/* After a reload that failed. */
static void restore_inlet(struct receiver *receiver)
{
    if (receiver->stopping || receiver->deaf || open_inlet(receiver, receiver->agreed))
        return;
    receiver->deaf = true;
    close_inlet(receiver);
    engine_stop(receiver->engine);
}

static void on_report(void *user, struct report *report)
{
    struct receiver *receiver = user;
    const uint64_t header_bytes = receiver->tuning.from.socket.ss_family == AF_INET6 ? 48 : 28;

    if (receiver->engine)
        engine_report(receiver->engine, report);
    report->role = ROLE_RECV;
    report->stats[STAT_WIRE_BYTES] += header_bytes * report->stats[STAT_DATAGRAMS];
    report->stats[STAT_QUEUE_DROPS] = receiver->queue_drops;
    report->stats[STAT_KERNEL_DROPS] = receiver->kernel_drops;
    if (receiver->inlet) {
        report->stats[STAT_KERNEL_DROPS] += inlet_kernel_drops(receiver->inlet);
        report->stats[STAT_LINK_UP] = inlet_is_up(receiver->inlet);
    }
}

static void on_reload(void *user, struct options *options)
{
    struct receiver *receiver = user;

    if (receiver->options->to_stdout || options->to_stdout) {
        log_warn("a receiver with --stdout cannot reload; nothing has changed");
    } else if (!receiver->stopping && !receiver->deaf && open_inlet(receiver, tuning_of(options))) {
        engine_reload(receiver->engine, options);
        return;
    } else if (!receiver->stopping) {
        log_error("the new configuration cannot be used; the old one stays in force");
        restore_inlet(receiver);
    }
    options_free(options);
    service_ready(receiver->service);
}

static void on_stop(void *user)
{
    struct receiver *receiver = user;

    receiver->stopping = true;
    close_inlet(receiver);
    engine_stop(receiver->engine);
}

static void on_news(uv_async_t *handle)
{
    struct receiver *receiver = handle->data;
    const struct engine_news news = engine_poll(receiver->engine);

    if (news.reload == RELOAD_TAKEN)
        receiver->agreed = receiver->tuning;
    else if (news.reload == RELOAD_REFUSED)
        restore_inlet(receiver);
    if (news.reload != RELOAD_NONE)
        service_ready(receiver->service);
    if (news.ended)
        uv_stop(&receiver->loop);
}

/* The state is opened first: its lock keeps a second daemon away from the control socket too. */
static enum exit_status serve(struct receiver *receiver)
{
    const struct options *options = receiver->options;
    const struct service_events events = {on_report, on_reload, on_stop, receiver};

    receiver->engine = engine_start(options, receiver->conveyor, &receiver->news);
    if (!receiver->engine)
        return EXIT_FAILED;
    receiver->service = service_start(&receiver->loop, ROLE_RECV, options, &events);
    receiver->agreed = tuning_of(options);
    receiver->deaf = !receiver->service || !open_inlet(receiver, receiver->agreed);
    if (receiver->deaf)
        engine_stop(receiver->engine);
    else
        service_ready(receiver->service);

    uv_run(&receiver->loop, UV_RUN_DEFAULT);

    close_inlet(receiver);
    if (receiver->service)
        service_stop(receiver->service);
    const enum exit_status status = engine_join(receiver->engine);
    return receiver->deaf ? EXIT_FAILED : status;
}

int recv_main(const struct options *options)
{
    struct receiver receiver = {.options = options};

    pages_heed_limit(options->max_memory_bytes);
    receiver.conveyor =
        conveyor_new((size_t)(budget_queue_bytes(options->max_memory_bytes) / CRATE_BYTES));
    if (!receiver.conveyor || uv_loop_init(&receiver.loop) != 0) {
        log_error("cannot start an event loop");
        conveyor_free(receiver.conveyor);
        return EXIT_FAILED;
    }
    receiver.news.data = &receiver;
    uv_async_init(&receiver.loop, &receiver.news, on_news);

    const enum exit_status status = serve(&receiver);

    uv_close((uv_handle_t *)&receiver.news, NULL);
    uv_run(&receiver.loop, UV_RUN_DEFAULT);
    uv_loop_close(&receiver.loop);
    conveyor_free(receiver.conveyor);
    return (int)status;
}
