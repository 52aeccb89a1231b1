#include "daemon/base/log.h"
#include "daemon/send/lane.h"
#include "daemon/send/names.h"
#include "daemon/send/records.h"
#include "daemon/send/sources.h"

#define ATTEMPTS 3
#define RETRY_NS SECOND_NS

struct attempt {
    struct station *station;
    struct names changed;
    bool last;
};

static void on_unsent(void *user, const struct file *file)
{
    struct attempt *attempt = user;

    /* The carousel's next turn takes the new version. */
    if (file->fate == FATE_CHANGED && attempt->station->options->carousel)
        return;
    if (file->fate == FATE_CHANGED && !attempt->last &&
        names_add(&attempt->changed, file->path, (size_t)(file->name - file->path), NULL))
        return;
    if (file->fate == FATE_CHANGED)
        log_error("cannot send \"%s\": it keeps changing", file->path);
    attempt->station->files_failed++;
}

static void assign_versions(const struct station *station, struct listing *listing)
{
    if (station->records)
        records_assign(station->records, listing);
}

/* Lists the files that changed as they now are. */
static void list_again(struct attempt *attempt, struct listing *listing)
{
    names_sort(&attempt->changed);
    for (size_t i = 0; i < attempt->changed.count; i++) {
        const struct name *name = &attempt->changed.items[i];
        const uint32_t failures = listing->failures;
        if (listing_add_name(listing, name->path, name->name_at) || listing->failures > failures)
            continue;
        log_error("cannot send \"%s\": it is gone", name->path);
        listing->failures++;
    }
    names_clear(&attempt->changed);
}

static bool send_once(struct lane *lane)
{
    struct station *station = lane->station;
    const struct options *options = station->options;
    struct listing listing = empty_listing(options, false);
    struct attempt attempt = {.station = station};

    listing_add_paths(&listing, options->paths, options->path_count);
    const bool any = listing.count > 0;
    if (!any && listing.failures == 0)
        log_error("there is nothing to send");

    for (int i = 1;; i++) {
        station->files_failed += listing.failures;
        attempt.last = i == ATTEMPTS;
        assign_versions(station, &listing);
        lane_send(lane, &listing, on_unsent, &attempt);
        if (attempt.changed.count == 0 || !station_sleep(station, uv_hrtime() + RETRY_NS))
            break;
        list_again(&attempt, &listing);
    }
    names_clear(&attempt.changed);
    return any;
}

bool send_paths(struct station *station)
{
    const struct options *options = station->options;
    struct lane lane = lane_of(station, 0);
    const bool any = send_once(&lane);

    while (any && options->carousel && !station->stopping) {
        struct listing listing = empty_listing(options, true);
        listing_add_paths(&listing, options->paths, options->path_count);
        assign_versions(station, &listing);
        lane_turn(&lane, &listing);
    }
    lane_close(&lane);
    return any;
}
