/* A lane sends listings, one after another, from the thread that calls it. */
#ifndef DAEMON_SEND_LANE_H
#define DAEMON_SEND_LANE_H

#include "daemon/send/loader.h"

struct lane {
    struct station *station;
    uint32_t number; /* below MIXER_LANES */
    struct loader loader;
    struct codes codes;
    uint64_t turns;
    uint64_t turn_ns;
};

/* Told of each file that was not sent, with its fate, before lane_send() returns. */
typedef void lane_unsent_fn(void *user, const struct file *file);

struct lane lane_of(struct station *station, uint32_t number);
void lane_close(struct lane *lane);

/* Sends --passes passes, under the terms in force. Takes over the listing's files, and returns once
 * the last window is with the mixer. As each file has left in full it is counted, recorded and
 * dealt with as --after-send says. */
void lane_send(struct lane *lane, struct listing *listing, lane_unsent_fn *on_unsent, void *user);

/* Sends one more turn of a carousel, with fresh repair, or rests a little if the listing is empty.
 * Takes over the listing's files. */
void lane_turn(struct lane *lane, struct listing *listing);

#endif
