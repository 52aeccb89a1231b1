/* The folders and records that a receiver works in. The state folder holds:
 *
 *   format, lock  see daemon/base/state.h
 *   partial/      unfinished objects: see partial.h
 *   stage/        files that are whole, in the moment before they are renamed into place
 *   intent        see intent.h
 *   delivered     see history.h
 *   hooks/        see hooks.h
 *
 * If the output folder is on another mount, the stage is its .turbocast/stage-HASH instead.
 * With --stdout there is only a temporary partial/. */
#ifndef DAEMON_RECV_DEPOT_H
#define DAEMON_RECV_DEPOT_H

#include "daemon/base/ledger.h"
#include "daemon/base/state.h"
#include "daemon/cli/options.h"
#include "daemon/recv/outdir.h"

struct depot {
    int partial_fd;
    char *temporary_path; /* with --stdout; nothing below is used then */

    struct outdir outdir;
    char *out_path; /* absolute */
    struct state state;
    int stage_fd;
    bool one_mount; /* a rename can go from partial/ to the output folder */
    struct ledger *history;
};

/* False, with the cause logged, on failure. Either way, depot_close() follows. */
bool depot_open(struct depot *depot, const struct options *options);
void depot_close(struct depot *depot);

/* Whether one of its folders has been removed, or the output folder has lost its name. */
bool depot_is_uprooted(const struct depot *depot, const struct options *options);

#endif
