/* The output folder. Every name is walked one part at a time, through no symbolic link and never
 * into the state folder. Names must be free of faults. Failures are negative errno values. */
#ifndef DAEMON_RECV_OUTDIR_H
#define DAEMON_RECV_OUTDIR_H

#include "proto/table.h"

#include <sys/stat.h>

/* A name leads into the state folder, which the operator has put under another name. */
#define OUTDIR_IN_STATE (-4096)

struct outdir {
    int fd;
    struct stat state; /* of the state folder */
    bool group_readable;
};

/* Gives an open file or folder the entry's mode and time. */
int outdir_dress(const struct outdir *outdir, int fd, const struct entry *entry);

/* Renames `from` to the entry's name, making the folders on the way. */
int outdir_place(const struct outdir *outdir, int from_fd, const char *from,
                 const struct entry *entry);

/* Dresses the entry's folder, first making it if `create`, and syncs it if `sync`. */
int outdir_folder(const struct outdir *outdir, const struct entry *entry, bool create, bool sync);

/* What an operator should be told of a failure. */
const char *outdir_strerror(int error);

#endif
