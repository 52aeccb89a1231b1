/* What the sender's threads share. Lanes read and encode windows, the mixer seals their datagrams
 * in turn, and the loop's pump paces them onto the socket. */
#ifndef DAEMON_SEND_STATION_H
#define DAEMON_SEND_STATION_H

#include "daemon/cli/options.h"
#include "daemon/net/outlet.h"
#include "daemon/send/stash.h"
#include "proto/object.h"
#include "proto/plan.h"

#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>

/* Where a window on disk is encoded: one block, and a part of its repair at a time. */
#define STATION_REPAIR_BYTES (4 * MIB)
#define STATION_SCRATCH_BYTES (BLOCK_MAX_BYTES + STATION_REPAIR_BYTES)

/* The settings that a reload can change. */
struct terms {
    struct protection protection;
    uint64_t window_bytes; /* 0: the default */
    uint32_t passes;
    enum after_send after_send;
    char move_dir[PATH_MAX];
};

struct station {
    const struct options *options; /* as at the start */
    const struct key *key;         /* or NULL */
    uint32_t max_symbol_bytes;
    uint32_t overhead_bytes; /* of an IP packet */
    uint64_t window_memory_bytes;
    struct stash *stash;
    struct mixer *mixer;
    struct records *records; /* NULL without a state folder */

    pthread_mutex_t scratch_lock;
    uint8_t *scratch;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct terms terms;
    atomic_bool stopping;

    _Atomic uint64_t files;
    _Atomic uint64_t file_bytes;
    _Atomic uint64_t files_failed;
    _Atomic uint64_t files_queued;
    _Atomic uint64_t passes;
    _Atomic uint64_t total_bytes; /* payload, times passes, of the work in hand */
    _Atomic uint64_t done_bytes;
};

/* Sets up all but the mixer and the records. False if out of memory; station_close() follows
 * either way. */
bool station_open(struct station *station, const struct options *options);
void station_close(struct station *station);

/* Fixes the size of datagrams. Before any lane starts. */
void station_set_path(struct station *station, struct outlet_path path);

void station_set_terms(struct station *station, const struct options *options);
struct terms station_terms(struct station *station);

/* The payload of one window under these terms, within the limits on memory and spool. */
uint64_t station_window_bytes(const struct station *station, const struct terms *terms);

/* An object of this sender's, with no size or id yet. */
struct object station_object(const struct station *station);

/* Sleeps until a time on uv_hrtime()'s clock. False if the sender is stopping. */
bool station_sleep(struct station *station, uint64_t until_ns);
void station_stop(struct station *station);

#endif
