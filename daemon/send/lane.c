#include "daemon/send/lane.h"

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/send/after.h"
#include "daemon/send/mixer.h"
#include "daemon/send/records.h"

#include <stdlib.h>
#include <time.h>

/* A write in the same tick of the kernel's coarse clock as the last leaves the ctime as it was, so
 * a file is read only once that tick is well over. */
#define CTIME_TICK_NS (20 * MS_NS)

/* A tiny carousel would otherwise spend a whole core on listing itself. */
#define MIN_TURN_NS (2 * MS_NS)
#define EMPTY_TURN_NS (250 * MS_NS)

/* One listing on its way. It lasts until the last of its parcels has been released. */
struct course {
    struct station *station;
    struct terms terms;
    struct listing listing;
    struct parcels parcels;
    bool is_turn;
    atomic_uint holds;
};

struct lane lane_of(struct station *station, uint32_t number)
{
    return (struct lane){
        .station = station, .number = number, .loader = {.station = station, .fd = -1}};
}

void lane_close(struct lane *lane)
{
    loader_sweep(&lane->loader);
    loader_sweep(&lane->loader);
    codes_clear(&lane->codes);
}

static void release_course(struct course *course)
{
    if (--course->holds > 0)
        return;
    parcels_clear(&course->parcels);
    listing_clear(&course->listing);
    free(course);
}

static void note_sent(struct course *course, const struct parcel *parcel)
{
    struct station *station = course->station;

    for (uint32_t i = 0; i < parcel->member_count; i++) {
        const struct file *file = &course->listing.files[parcel->members[i]];
        struct stamp now = file->stamp;
        if (file->fate != FATE_SEND)
            continue;
        if (S_ISREG(file->stamp.mode)) {
            (station->options->watch ? log_info : log_debug)("sent \"%s\"", file->name);
            if (!after_send(&course->terms, file, &now))
                station->files_failed++;
            station->file_bytes += file->stamp.bytes;
            station->files++;
        }
        if (station->records)
            records_mark_sent(station->records, file, &now);
    }
    if (station->records)
        records_sync(station->records);
}

static void on_parcel_release(struct item *item)
{
    const struct parcel *parcel = LIST_ITEM(item, struct parcel, item);
    struct course *course = parcel->owner;
    struct station *station = course->station;

    if (!course->is_turn && !item->broken)
        note_sent(course, parcel);
    if (!course->is_turn)
        station->files_queued -= parcel->file_count;
    station->done_bytes += item->bytes * item->passes - item->sent_bytes;
    release_course(course);
}

static struct course *open_course(struct lane *lane, struct listing *listing, bool is_turn)
{
    struct station *station = lane->station;
    struct course *course = calloc(1, sizeof *course);

    if (!course || !parcels_make(&course->parcels, station, listing)) {
        log_error("out of memory");
        free(course);
        return NULL;
    }
    course->station = station;
    course->terms = station_terms(station);
    course->listing = *listing;
    course->is_turn = is_turn;
    course->holds = course->parcels.count + 1;
    listing->files = NULL;
    listing->count = 0;
    listing_clear(listing);

    const uint32_t passes = is_turn ? 1 : course->terms.passes;
    for (uint32_t i = 0; i < course->parcels.count; i++) {
        struct parcel *parcel = &course->parcels.items[i];
        parcel->owner = course;
        parcel->item.passes = passes;
        parcel->item.holds = 1;
        parcel->item.on_release = on_parcel_release;
        station->files_queued += is_turn ? 0 : parcel->file_count;
    }
    station->total_bytes += course->parcels.bytes * passes;
    lane->loader.listing = &course->listing;
    return course;
}

static void outwait_ctimes(struct station *station, const struct listing *listing)
{
    const uint64_t now_ns = wall_clock_ns();

    for (uint32_t i = 0; i < listing->count; i++) {
        const struct file *file = &listing->files[i];
        if (S_ISREG(file->stamp.mode) && now_ns - file->stamp.ctime_ns < CTIME_TICK_NS) {
            station_sleep(station, uv_hrtime() + CTIME_TICK_NS);
            return;
        }
    }
}

/* The lane's holds on parcels, which it gives up in order. */
struct holds {
    struct course *course;
    uint32_t next;
    lane_unsent_fn *on_unsent;
    void *user;
};

static void release_up_to(struct holds *holds, uint32_t end)
{
    struct course *course = holds->course;

    for (; holds->next < end; holds->next++) {
        struct parcel *parcel = &course->parcels.items[holds->next];
        for (uint32_t i = 0; holds->on_unsent && i < parcel->member_count; i++) {
            struct file *file = &course->listing.files[parcel->members[i]];
            if (parcel->item.broken && file->fate == FATE_SEND)
                file->fate = FATE_FAILED;
            if (file->fate != FATE_SEND && !course->station->stopping)
                holds->on_unsent(holds->user, file);
        }
        item_release(&parcel->item);
    }
}

static bool send_window(struct lane *lane, const struct window_order *order)
{
    struct station *station = lane->station;

    for (uint32_t i = 0; i < order->count; i++)
        loader_prepare(&lane->loader, &order->slots[i]);
    if (!mixer_await_room(station->mixer, lane->number))
        return false;
    struct window *window = window_build(station, &lane->codes, order);
    if (window)
        mixer_submit(station->mixer, lane->number, window);
    return window != NULL;
}

static bool send_pass(struct lane *lane, struct holds *holds, struct window_order *order, bool last)
{
    struct course *course = holds->course;
    struct cutter cutter =
        cutter_of(&course->parcels, station_window_bytes(lane->station, &course->terms));

    while ((order->count = cutter_next(&cutter, order->slots)) > 0) {
        /* A reload takes effect from the next window on. */
        order->protection = station_terms(lane->station).protection;

        /* A carousel comes round again anyway, which is all that an outage needs. */
        if (course->is_turn)
            order->protection.outage_ms = 0;
        if (!send_window(lane, order))
            return false;
        if (last)
            release_up_to(holds, cutter.parcel);
    }
    lane->station->passes += course->parcels.count > 0;
    return true;
}

static void run_course(struct lane *lane, struct holds *holds, uint64_t first_pass, uint32_t passes)
{
    struct course *course = holds->course;
    const uint64_t most_blocks = course->parcels.count + course->parcels.bytes / MIB;
    struct window_order order = {
        .slots = calloc((size_t)min_u64(PLAN_MAX_BLOCKS, most_blocks + 1), sizeof(struct slot)),
        .load = loader_load,
        .user = &lane->loader,
    };
    bool going = order.slots != NULL;

    outwait_ctimes(lane->station, &course->listing);
    for (uint32_t i = 0; going && i < passes; i++) {
        order.pass = first_pass + i;
        going = send_pass(lane, holds, &order, i + 1 == passes);
    }
    for (uint32_t i = holds->next; !going && i < course->parcels.count; i++)
        course->parcels.items[i].item.broken = true;
    release_up_to(holds, course->parcels.count);
    free(order.slots);
    loader_sweep(&lane->loader);
    release_course(course);
}

void lane_send(struct lane *lane, struct listing *listing, lane_unsent_fn *on_unsent, void *user)
{
    struct holds holds = {open_course(lane, listing, false), 0, on_unsent, user};

    if (holds.course) {
        run_course(lane, &holds, 0, holds.course->terms.passes);
        return;
    }
    for (uint32_t i = 0; i < listing->count; i++) {
        if (listing->files[i].fate == FATE_SEND) {
            listing->files[i].fate = FATE_FAILED;
            on_unsent(user, &listing->files[i]);
        }
    }
    listing_clear(listing);
}

void lane_turn(struct lane *lane, struct listing *listing)
{
    struct station *station = lane->station;
    struct holds holds = {.course = open_course(lane, listing, true)};
    const uint64_t passes_before = station->passes;

    if (holds.course)
        run_course(lane, &holds, holds.course->terms.passes + lane->turns++, 1);
    listing_clear(listing);
    station_sleep(station,
                  lane->turn_ns + (station->passes == passes_before ? EMPTY_TURN_NS : MIN_TURN_NS));
    lane->turn_ns = uv_hrtime();
}
