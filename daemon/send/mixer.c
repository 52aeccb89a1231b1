#include "daemon/send/mixer.h"

#include "daemon/base/log.h"
#include "daemon/base/wait.h"
#include "daemon/send/emit.h"
#include "proto/interleave.h"

#include <sodium.h>
#include <stdlib.h>

/* Sealed datagrams wait for this much of the link's time: enough to ride out a late thread, and
 * little enough that a new lane is heard soon. */
#define CRATE_MS 5
#define QUEUE_MS 100
#define MAX_CRATES 32

/* Of --max-memory, crates take at most this part. */
#define CRATE_MEMORY_PART 8

/* One window is sent while the next is built. */
#define LANE_WINDOWS 2

/* Nearly all of these would be waiting for their echo. */
#define MAX_WINDOWS 8192

struct lane_queue {
    struct list turn; /* windows with datagrams to seal, the next first */
    struct list live; /* those, and those that wait for their echo, the oldest first */
    uint32_t first_copies;
};

struct mixer {
    struct station *station;
    uv_async_t *news;
    struct conveyor *conveyor;
    struct worker *sweeper;
    pthread_t thread;
    struct emitter emitter;

    pthread_mutex_t lock;
    pthread_cond_t work;
    pthread_cond_t room;
    struct lane_queue lanes[MIXER_LANES];
    struct list leaving; /* windows whose last crate is on the conveyor */
    struct list paused;  /* by resume_ns */
    uint32_t next_lane;
    uint32_t windows;
    uint32_t crates;
    uint32_t max_crates;
    uint64_t queued_bytes;
    uint64_t rate_bps;
    bool failed;
};

static struct window *first_window(const struct list *head)
{
    struct list *node = list_first(head);
    return node ? LIST_ITEM(node, struct window, in_turn) : NULL;
}

static uint64_t link_bytes(const struct mixer *mixer, uint64_t ms)
{
    return mixer->rate_bps ? max_u64(1, mixer->rate_bps / 8 * ms / 1000) : UINT32_MAX;
}

static bool conveyor_has_room(const struct mixer *mixer)
{
    return mixer->crates < 2 ||
           (mixer->crates < mixer->max_crates && mixer->queued_bytes < link_bytes(mixer, QUEUE_MS));
}

/* Returns when the next pause ends. */
static uint64_t resume_echoes(struct mixer *mixer)
{
    for (struct window *window; (window = first_window(&mixer->paused));) {
        if (window->resume_ns > uv_hrtime())
            return window->resume_ns;
        interleave_rewind(window->order);
        list_append(&mixer->lanes[window->lane].turn, &window->in_turn);
    }
    return NEVER_NS;
}

static struct window *next_window(struct mixer *mixer)
{
    for (uint32_t i = 0; i < MIXER_LANES; i++) {
        mixer->next_lane = (mixer->next_lane + 1) % MIXER_LANES;
        struct window *window = first_window(&mixer->lanes[mixer->next_lane].turn);
        if (window)
            return window;
    }
    return NULL;
}

/* Called with the lock, which it drops while it seals. */
static void fill_crate(struct mixer *mixer, struct window *window)
{
    const struct window *oldest =
        LIST_ITEM(list_first(&mixer->lanes[window->lane].live), struct window, in_lane);
    const uint32_t oldest_block = oldest->strands[0].header.block.number;
    const size_t bytes = (size_t)link_bytes(mixer, CRATE_MS);

    pthread_mutex_unlock(&mixer->lock);
    struct crate *crate = conveyor_claim(mixer->conveyor);
    const int error =
        crate ? emit_window(&mixer->emitter, window, oldest_block, bytes, crate) : UV_ENOMEM;
    pthread_mutex_lock(&mixer->lock);

    if (error != 0) {
        log_error("cannot read a window back: %s", strerror(-error));
        mixer->failed = true;
        if (crate)
            conveyor_recycle(mixer->conveyor, crate);
        return;
    }
    if (interleave_done(window->order)) {
        crate->tag = window;
        list_append(&mixer->leaving, &window->in_turn);
        if (window->copies_out + 1 == window->copies)
            list_remove(&window->in_lane);
    }
    mixer->crates++;
    mixer->queued_bytes += crate->used_bytes;
    conveyor_send(mixer->conveyor, crate);
}

static void *run(void *user)
{
    struct mixer *mixer = user;

    pthread_mutex_lock(&mixer->lock);
    while (!mixer->station->stopping && !mixer->failed) {
        const uint64_t resume_ns = resume_echoes(mixer);
        struct window *window = conveyor_has_room(mixer) ? next_window(mixer) : NULL;
        if (window) {
            fill_crate(mixer, window);
            uv_async_send(mixer->news);
        } else {
            wait_until(&mixer->work, &mixer->lock, resume_ns);
        }
    }
    pthread_mutex_unlock(&mixer->lock);
    return NULL;
}

struct mixer *mixer_start(struct station *station, uv_async_t *news)
{
    struct mixer *mixer = calloc(1, sizeof *mixer);
    uint8_t random[WIRE_NONCE_BYTES];

    if (!mixer)
        return NULL;
    mixer->station = station;
    mixer->news = news;
    mixer->rate_bps = station->options->rate_bps;
    mixer->max_crates = (uint32_t)min_u64(MAX_CRATES, station->options->max_memory_bytes /
                                                          CRATE_MEMORY_PART / CRATE_BYTES);
    randombytes_buf(random, sizeof random);
    wire_sealer_init(&mixer->emitter.sealer, station->key, random);
    wait_init(&mixer->work, &mixer->lock);
    pthread_cond_init(&mixer->room, NULL);
    list_init(&mixer->leaving);
    list_init(&mixer->paused);
    for (size_t i = 0; i < MIXER_LANES; i++) {
        list_init(&mixer->lanes[i].turn);
        list_init(&mixer->lanes[i].live);
    }

    mixer->conveyor = conveyor_new(mixer->max_crates);
    mixer->sweeper = worker_start();
    if (mixer->conveyor && mixer->sweeper && pthread_create(&mixer->thread, NULL, run, mixer) == 0)
        return mixer;
    mixer_free(mixer);
    return NULL;
}

void mixer_set_rate(struct mixer *mixer, uint64_t rate_bps)
{
    pthread_mutex_lock(&mixer->lock);
    mixer->rate_bps = rate_bps;
    pthread_mutex_unlock(&mixer->lock);
}

bool mixer_await_room(struct mixer *mixer, uint32_t lane)
{
    pthread_mutex_lock(&mixer->lock);
    while (!mixer->station->stopping &&
           (mixer->lanes[lane].first_copies >= LANE_WINDOWS || mixer->windows >= MAX_WINDOWS))
        pthread_cond_wait(&mixer->room, &mixer->lock);
    pthread_mutex_unlock(&mixer->lock);
    return !mixer->station->stopping;
}

void mixer_submit(struct mixer *mixer, uint32_t lane, struct window *window)
{
    window->lane = lane;
    pthread_mutex_lock(&mixer->lock);
    list_append(&mixer->lanes[lane].turn, &window->in_turn);
    list_append(&mixer->lanes[lane].live, &window->in_lane);
    mixer->lanes[lane].first_copies++;
    mixer->windows++;
    pthread_cond_signal(&mixer->work);
    pthread_mutex_unlock(&mixer->lock);
}

bool mixer_lane_is_idle(struct mixer *mixer, uint32_t lane)
{
    pthread_mutex_lock(&mixer->lock);
    const bool idle = !list_first(&mixer->lanes[lane].turn);
    pthread_mutex_unlock(&mixer->lock);
    return idle;
}

struct crate *mixer_take(struct mixer *mixer)
{
    return conveyor_take(mixer->conveyor);
}

/* The window counts against its lane until its memory is free for the next. */
static void sweep(struct job *job)
{
    struct window *window = LIST_ITEM(job, struct window, job);
    struct mixer *mixer = window->station->mixer;
    struct lane_queue *lane = &mixer->lanes[window->lane];
    const bool was_first_copy = window->copies == 1;

    window_free(window);
    pthread_mutex_lock(&mixer->lock);
    lane->first_copies -= was_first_copy;
    mixer->windows--;
    pthread_cond_broadcast(&mixer->room);
    pthread_mutex_unlock(&mixer->lock);
    uv_async_send(mixer->news);
}

static void pause_for_echo(struct mixer *mixer, struct window *window)
{
    struct list *before = &mixer->paused;

    window->resume_ns = uv_hrtime() + window->pause_ns;
    while (before->prev != &mixer->paused &&
           LIST_ITEM(before->prev, struct window, in_turn)->resume_ns > window->resume_ns)
        before = before->prev;
    list_append(before, &window->in_turn);
    mixer->lanes[window->lane].first_copies--;
    pthread_cond_broadcast(&mixer->room);
}

void mixer_sent(struct mixer *mixer, struct crate *crate)
{
    struct window *window = crate->tag;

    pthread_mutex_lock(&mixer->lock);
    mixer->crates--;
    mixer->queued_bytes -= crate->used_bytes;
    conveyor_recycle(mixer->conveyor, crate);
    if (window) {
        list_remove(&window->in_turn);
        if (++window->copies_out < window->copies)
            pause_for_echo(mixer, window);
        else
            worker_post(mixer->sweeper, &window->job, sweep);
    }
    /* Waking the thread for several crates at a time saves most of the switches. */
    if (window || mixer->crates <= mixer->max_crates * 3 / 4)
        pthread_cond_signal(&mixer->work);
    pthread_mutex_unlock(&mixer->lock);
}

bool mixer_is_empty(struct mixer *mixer)
{
    pthread_mutex_lock(&mixer->lock);
    const bool empty = mixer->windows == 0;
    pthread_mutex_unlock(&mixer->lock);
    return empty;
}

bool mixer_has_failed(struct mixer *mixer)
{
    pthread_mutex_lock(&mixer->lock);
    const bool failed = mixer->failed;
    pthread_mutex_unlock(&mixer->lock);
    return failed;
}

static void report_strand(const struct window *window, const struct strand *strand,
                          struct report *report)
{
    const struct item *item = strand->item;

    for (size_t i = 0; i < report->transfer_count; i++)
        if (report->transfers[i].id == strand->header.object.id)
            return;
    struct report_transfer *transfer = &report->transfers[report->transfer_count++];
    label_describe(&item->label, transfer->name, sizeof transfer->name);
    transfer->id = strand->header.object.id;
    transfer->bytes = item->bytes;
    transfer->done_bytes = item->sent_bytes / item->passes;
    transfer->state = window->copies_out > 0 ? "repeating" : "sending";
}

void mixer_report(struct mixer *mixer, struct report *report)
{
    pthread_mutex_lock(&mixer->lock);
    for (size_t lane = 0; lane < MIXER_LANES; lane++) {
        const struct list *live = &mixer->lanes[lane].live;
        for (struct list *node = list_first(live); node; node = list_after(live, node)) {
            const struct window *window = LIST_ITEM(node, struct window, in_lane);
            for (uint32_t i = 0; i < window->count && report->transfer_count < REPORT_MAX_TRANSFERS;
                 i++)
                if (window->strands[i].header.symbol == WIRE_LABEL &&
                    !window->strands[i].item->broken)
                    report_strand(window, &window->strands[i], report);
        }
    }
    pthread_mutex_unlock(&mixer->lock);
}

void mixer_stop(struct mixer *mixer)
{
    pthread_mutex_lock(&mixer->lock);
    pthread_cond_signal(&mixer->work);
    pthread_cond_broadcast(&mixer->room);
    pthread_mutex_unlock(&mixer->lock);
    pthread_join(mixer->thread, NULL);
}

static void free_windows(struct list *head)
{
    for (struct list *node; (node = list_take(head));)
        window_free(LIST_ITEM(node, struct window, in_turn));
}

void mixer_free(struct mixer *mixer)
{
    if (!mixer)
        return;
    worker_stop(mixer->sweeper);
    for (size_t i = 0; i < MIXER_LANES; i++)
        free_windows(&mixer->lanes[i].turn);
    free_windows(&mixer->leaving);
    free_windows(&mixer->paused);
    conveyor_free(mixer->conveyor);
    free(mixer);
}
