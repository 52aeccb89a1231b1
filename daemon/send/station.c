#include "daemon/send/station.h"

#include "daemon/base/pages.h"
#include "daemon/base/state.h"
#include "daemon/base/wait.h"
#include "proto/wire.h"

#include <stdio.h>

/* Of --max-memory: the program, the scratch space, the sealed datagrams and the lists of files. */
#define FIXED_MEMORY_BYTES (STATION_SCRATCH_BYTES + 28 * MIB)

/* The most that outage repair adds to a window. */
#define OUTAGE_GROWTH 1.6

bool station_open(struct station *station, const struct options *options)
{
    memset(station, 0, sizeof *station);
    pages_heed_limit(options->max_memory_bytes);
    station->options = options;
    station->key = options->key_count > 0 ? &options->keys[0] : NULL;
    station->window_memory_bytes =
        max_u64(MIB, sub_or_zero(options->max_memory_bytes, FIXED_MEMORY_BYTES));
    pthread_mutex_init(&station->scratch_lock, NULL);
    wait_init(&station->changed, &station->lock);
    station_set_terms(station, options);

    station->scratch = pages_new(STATION_SCRATCH_BYTES);
    station->stash = stash_new(station->window_memory_bytes, options->max_spool_bytes,
                               state_scratch_path(options->state_dir));
    return station->scratch && station->stash;
}

void station_close(struct station *station)
{
    stash_free(station->stash);
    pages_free(station->scratch, STATION_SCRATCH_BYTES);
}

void station_set_path(struct station *station, struct outlet_path path)
{
    const uint32_t wire_bytes = wire_overhead_bytes(station->key != NULL);

    station->max_symbol_bytes = path.payload_bytes - wire_bytes;
    station->overhead_bytes = path.overhead_bytes + wire_bytes;
}

void station_set_terms(struct station *station, const struct options *options)
{
    struct terms terms = {
        .protection = {.family = station->options->family,
                       .loss = options->loss,
                       .redundancy = options->redundancy,
                       .outage_ms = options->outage_ms,
                       .rate_bps = options->rate_bps},
        .window_bytes = options->window_bytes,
        .passes = options->passes,
        .after_send = options->after_send,
    };

    if (options->move_dir)
        snprintf(terms.move_dir, sizeof terms.move_dir, "%s", options->move_dir);
    pthread_mutex_lock(&station->lock);
    station->terms = terms;
    pthread_mutex_unlock(&station->lock);
}

struct terms station_terms(struct station *station)
{
    pthread_mutex_lock(&station->lock);
    struct terms terms = station->terms;
    pthread_mutex_unlock(&station->lock);
    terms.protection.overhead_bytes = station->overhead_bytes;
    return terms;
}

uint64_t station_window_bytes(const struct station *station, const struct terms *terms)
{
    const struct options *options = station->options;
    const uint64_t wanted =
        terms->window_bytes ? terms->window_bytes : plan_default_window_bytes(&terms->protection);
    const bool repeats = terms->passes > 1 || options->carousel;
    struct protection plain = terms->protection;
    struct share share = {.k = BLOCK_MAX_SYMBOLS / 8, .symbol_bytes = station->max_symbol_bytes};

    plain.outage_ms = 0;
    plan_window(&plain, repeats, &share, 1);
    const double growth = (double)share_symbols(&share) / share.k *
                          (terms->protection.outage_ms > 0 ? OUTAGE_GROWTH : 1);

    /* Half, so that the next window can be made while this one is sent. */
    const uint64_t room = max_u64(station->window_memory_bytes, options->max_spool_bytes) / 2;
    return max_u64(1, min_u64(wanted, (uint64_t)((double)room / growth)));
}

struct object station_object(const struct station *station)
{
    return (struct object){.family = station->options->family,
                           .keyed = station->key != NULL,
                           .key_id = station->key ? station->key->id : 0};
}

bool station_sleep(struct station *station, uint64_t until_ns)
{
    pthread_mutex_lock(&station->lock);
    while (!station->stopping && uv_hrtime() < until_ns)
        wait_until(&station->changed, &station->lock, until_ns);
    pthread_mutex_unlock(&station->lock);
    return !station->stopping;
}

void station_stop(struct station *station)
{
    pthread_mutex_lock(&station->lock);
    station->stopping = true;
    pthread_cond_broadcast(&station->changed);
    pthread_mutex_unlock(&station->lock);
    stash_cancel(station->stash);
}
