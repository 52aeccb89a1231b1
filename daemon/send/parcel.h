/* The objects that a listing is sent as: packs of small files, and each large file on its own. */
#ifndef DAEMON_SEND_PARCEL_H
#define DAEMON_SEND_PARCEL_H

#include "daemon/send/listing.h"
#include "daemon/send/window.h"

/* A larger file goes alone, so that the receiver can rename it into place without a copy. */
#define PACKED_MAX_BYTES (2 * MIB)

struct parcel {
    struct item item;
    struct object object;    /* its id is set once its files have been read */
    const uint32_t *members; /* files and empty folders, by their place in the listing */
    uint32_t member_count;
    uint32_t entry_count; /* with the folders above them */
    uint32_t file_count;
    size_t table_bytes;
    uint64_t content_bytes;
    void *owner;
};

/* Empty when zeroed. */
struct parcels {
    struct parcel *items; /* the packs first */
    uint32_t count;
    uint32_t *members;
    uint64_t bytes;
};

/* Takes every file whose fate is to be sent. False if out of memory. */
bool parcels_make(struct parcels *parcels, const struct station *station, struct listing *listing);
void parcels_clear(struct parcels *parcels);

/* Writes table_bytes, from the hashes in the listing. Files that are not to be sent are void. */
void parcel_write_table(const struct parcel *parcel, const struct listing *listing, uint8_t *table);

/* Walks the blocks of all the parcels, cutting them into near-equal windows. */
struct cutter {
    const struct parcels *parcels;
    uint64_t step_bytes;
    uint64_t end_bytes;
    uint64_t done_bytes;
    uint32_t parcel;
    uint32_t block;
};

struct cutter cutter_of(const struct parcels *parcels, uint64_t window_bytes);

/* Fills in up to PLAN_MAX_BLOCKS slots, leaving out broken parcels. 0 at the end. */
uint32_t cutter_next(struct cutter *cutter, struct slot *slots);

#endif
