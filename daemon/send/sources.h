/* What a sender can send. Each of these runs on a thread of its own, until its last window is with
 * the mixer or the sender stops, and returns false if it failed. */
#ifndef DAEMON_SEND_SOURCES_H
#define DAEMON_SEND_SOURCES_H

#include "daemon/send/listing.h"
#include "daemon/send/station.h"

/* The PATH operands, once or as a carousel. */
bool send_paths(struct station *station);

/* --watch. */
bool send_folder(struct station *station);

/* Standard input. */
bool send_stream(struct station *station);

/* --dry-run: prints what send_paths() would cost, and sends nothing. */
bool print_dry_run(struct station *station);

/* A listing with the sender's settings, and nothing in it. */
static inline struct listing empty_listing(const struct options *options, bool quiet)
{
    return (struct listing){.follow_symlinks = options->follow_symlinks,
                            .quiet = quiet,
                            .skip_dirs = {options->state_dir, options->move_dir}};
}

#endif
