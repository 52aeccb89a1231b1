/* --watch: finished files go to a lane for their size, so that none waits behind one that is far
 * larger. With --carousel one more lane keeps going round all that has been sent. */
#include "daemon/base/log.h"
#include "daemon/send/lane.h"
#include "daemon/send/mixer.h"
#include "daemon/send/names.h"
#include "daemon/send/records.h"
#include "daemon/send/sources.h"
#include "daemon/watch/watch.h"

#include <stdio.h>

#define SIZE_LANES (MIXER_LANES - 1)
#define CAROUSEL_LANE SIZE_LANES

static const uint64_t lane_max_bytes[SIZE_LANES] = {256 * KIB, 16 * MIB, GIB, UINT64_MAX};

struct size_lane {
    struct folder *folder;
    struct lane lane;
    struct names waiting; /* under the station's lock */
    pthread_t thread;
};

struct folder {
    struct station *station;
    const char *root;
    struct watch *watch;
    struct size_lane lanes[SIZE_LANES];
};

struct full_path {
    char text[2 * PATH_MAX];
    size_t name_at;
};

static void join_path(const struct folder *folder, const char *name, struct full_path *path)
{
    snprintf(path->text, sizeof path->text, "%s/%s", folder->root, name);
    path->name_at = strlen(folder->root) + 1;
}

static void on_ready(void *user, const char *const *names, size_t count)
{
    struct folder *folder = user;
    struct station *station = folder->station;
    struct full_path path;
    struct stat st;

    for (size_t i = 0; i < count; i++) {
        join_path(folder, names[i], &path);
        if (stat(path.text, &st) != 0)
            continue;
        const struct stamp stamp = stamp_of(&st);
        size_t lane = 0;
        while (stamp.bytes > lane_max_bytes[lane])
            lane++;
        pthread_mutex_lock(&station->lock);
        if (!names_add(&folder->lanes[lane].waiting, path.text, path.name_at, &stamp))
            log_error("out of memory; \"%s\" is not sent until it changes", path.text);
        pthread_mutex_unlock(&station->lock);
    }
    pthread_mutex_lock(&station->lock);
    pthread_cond_broadcast(&station->changed);
    pthread_mutex_unlock(&station->lock);
}

static void on_unsent(void *user, const struct file *file)
{
    struct folder *folder = user;

    folder->station->files_failed += file->fate == FATE_FAILED;
    watch_retry(folder->watch, file->name);
}

/* Takes the names that wait. False if the sender is stopping. */
static bool await_names(struct size_lane *size_lane, struct names *names)
{
    struct station *station = size_lane->folder->station;

    if (!mixer_await_room(station->mixer, size_lane->lane.number))
        return false;
    pthread_mutex_lock(&station->lock);
    while (!station->stopping && size_lane->waiting.count == 0)
        pthread_cond_wait(&station->changed, &station->lock);
    const bool going = !station->stopping;
    if (going) {
        *names = size_lane->waiting;
        size_lane->waiting = (struct names){.items = NULL};
    }
    pthread_mutex_unlock(&station->lock);
    return going;
}

/* A file that has changed since it was announced may be half written, and is left for the watch
 * to announce again. */
static void list_new(struct folder *folder, struct names *names, struct listing *listing)
{
    struct station *station = folder->station;

    names_sort(names);
    for (size_t i = 0; i < names->count; i++) {
        const struct name *name = &names->items[i];
        struct file *file = listing_add_name(listing, name->path, name->name_at);
        if (!file)
            continue;
        const bool changed = !stamp_equal(&file->stamp, &name->stamp);
        if (changed)
            watch_retry(folder->watch, file->name);
        if (changed || records_was_sent(station->records, file))
            file->fate = FATE_SKIP;
    }
    station->files_failed += listing->failures;
    records_assign(station->records, listing);
}

static void *run_size_lane(void *user)
{
    struct size_lane *size_lane = user;
    struct folder *folder = size_lane->folder;
    struct names names;

    while (await_names(size_lane, &names)) {
        struct listing listing = empty_listing(folder->station->options, false);
        list_new(folder, &names, &listing);
        names_clear(&names);
        lane_send(&size_lane->lane, &listing, on_unsent, folder);
    }
    return NULL;
}

struct roll_call {
    const struct folder *folder;
    struct names names;
};

static void on_listed(void *user, const char *name)
{
    struct roll_call *call = user;
    struct full_path path;

    /* What memory leaves out now comes round on a later turn. */
    join_path(call->folder, name, &path);
    (void)names_add(&call->names, path.text, path.name_at, NULL);
}

static void run_carousel(struct folder *folder)
{
    struct station *station = folder->station;
    struct lane lane = lane_of(station, CAROUSEL_LANE);

    while (mixer_await_room(station->mixer, CAROUSEL_LANE)) {
        struct listing listing = empty_listing(station->options, true);
        struct roll_call call = {.folder = folder};

        watch_list(folder->watch, on_listed, &call);
        names_sort(&call.names);
        for (size_t i = 0; i < call.names.count; i++) {
            const struct name *name = &call.names.items[i];
            struct file *file = listing_add_name(&listing, name->path, name->name_at);
            if (file && !records_was_sent(station->records, file))
                file->fate = FATE_SKIP;
        }
        names_clear(&call.names);
        lane_turn(&lane, &listing);
    }
    lane_close(&lane);
}

bool send_folder(struct station *station)
{
    const struct options *options = station->options;
    struct folder folder = {.station = station, .root = options->paths[0]};
    const struct watch_settings settings = {
        .root = folder.root,
        .settle_ms = options->settle_ms,
        .follow_symlinks = options->follow_symlinks,
        .skip_dirs = {options->state_dir, options->move_dir},
        .on_ready = on_ready,
        .user = &folder,
    };
    uint32_t started = 0;

    for (uint32_t i = 0; i < SIZE_LANES; i++)
        folder.lanes[i] = (struct size_lane){.folder = &folder, .lane = lane_of(station, i)};
    folder.watch = watch_start(&settings);
    if (!folder.watch)
        return false;
    while (started < SIZE_LANES && pthread_create(&folder.lanes[started].thread, NULL,
                                                  run_size_lane, &folder.lanes[started]) == 0)
        started++;

    if (started == SIZE_LANES) {
        log_info("watching %s", folder.root);
        if (options->carousel)
            run_carousel(&folder);
        station_sleep(station, NEVER_NS);
    } else {
        log_error("cannot start a thread");
        station_stop(station);
    }

    for (uint32_t i = 0; i < started; i++)
        pthread_join(folder.lanes[i].thread, NULL);
    watch_stop(folder.watch);
    for (uint32_t i = 0; i < SIZE_LANES; i++) {
        lane_close(&folder.lanes[i].lane);
        names_clear(&folder.lanes[i].waiting);
    }
    return started == SIZE_LANES;
}
