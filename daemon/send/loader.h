/* Reads parcels from their files, and never lets two versions of a file into one object.
 *
 * A file that takes several blocks is surveyed first: read through for its hash, which the
 * object's id needs, and for a mark at the end of each block. Every later read must meet those
 * marks. A file that fails gets its fate set; what else its parcel holds still goes. */
#ifndef DAEMON_SEND_LOADER_H
#define DAEMON_SEND_LOADER_H

#include "daemon/send/parcel.h"
#include "proto/checksum.h"

struct survey;

/* One lane's. Ready for use when zeroed, but for `station` and `fd`, which is -1. */
struct loader {
    struct station *station;
    struct listing *listing; /* that the parcels were made from */
    struct survey *surveys;

    /* The large file in hand. */
    int fd;
    struct checksum_state *hash;
};

/* Does the slow part, if the slot's parcel has one, before a window is built. */
void loader_prepare(struct loader *loader, struct slot *slot);

/* A window_load_fn. The blocks of a parcel must be loaded in order. */
bool loader_load(void *user, struct slot *slot, uint8_t *data);

/* Forgets the surveys that have not been used since the last call: after two, all of them. */
void loader_sweep(struct loader *loader);

#endif
