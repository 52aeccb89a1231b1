/* The folder of one unfinished object, named SERIAL-IDENTITY in hex. It holds:
 *
 *   data           the object's bytes, with holes where they are missing
 *   index          see index.h
 *   unheard        see aging.h
 *   NUMBER-K-SIZE  a journal for each open block: see journal.h
 *   out-NUMBER     with --stdout, in place of data: the content of a block that is done
 *
 * The serial keeps a new folder apart from one that is still being removed. */
#ifndef DAEMON_RECV_PARTIAL_H
#define DAEMON_RECV_PARTIAL_H

#include "proto/list.h"
#include "proto/object.h"

#define PARTIAL_NAME_BYTES (16 + 1 + 2 * OBJECT_PACKED_BYTES)
#define PARTIAL_DATA "data"
#define PARTIAL_INDEX "index"
#define PARTIAL_UNHEARD "unheard"

struct partial_name {
    char text[PARTIAL_NAME_BYTES + 1];
};

/* A path from the folder that holds all the objects' folders. */
struct partial_path {
    char text[PARTIAL_NAME_BYTES + 32];
};

struct partial {
    struct list in_spool;
    struct partial_name name;
    struct object object;
    uint64_t index_slots;
    uint64_t unheard_before_ns; /* in earlier runs */
    uint64_t bytes;             /* the object's length, once its last block is done */
    uint64_t content_bytes;     /* with --stdout: of the blocks that are done */
    bool evicted;               /* its space is wanted at once */
    bool draining; /* with --stdout: its folder outlasts it, for the blocks that wait */

    /* Blocks that were done earlier are read again, one index slot at a time. */
    struct list in_audit;
    uint64_t audit_slot;
    uint64_t audit_end;
    bool audit_must_find; /* the object is known to be wrong */
};

struct partial_name partial_name_of(uint64_t serial, const struct object *object);
bool partial_parse_name(const char *text, uint64_t *serial, struct object *object);

struct partial_path partial_file(const struct partial_name *name, const char *file);
struct partial_path partial_journal(const struct partial_name *name, const struct block *block);
struct partial_path partial_output(const struct partial_name *name, uint32_t number);

/* Whether `file` names the journal of a block that `object` can have. */
bool partial_parse_journal(const struct object *object, const char *file, struct block *block);

/* openat() that follows no link. Returns a negative errno value on failure. */
int partial_open(int dir_fd, struct partial_path path, int flags);

#endif
