/* Whether a file is still being written: from the kernel if it will say, else from inotify. */
#ifndef DAEMON_WATCH_WATCH_WRITER_H
#define DAEMON_WATCH_WATCH_WRITER_H

#include <stdbool.h>
#include <stdint.h>

/* What inotify has shown of one file. Starts zeroed. */
struct writer_clues {
    uint32_t opens; /* a guess, as inotify merges equal events that follow one another */
    bool created;   /* and not closed by a writer since */
    bool modified;  /* likewise */
    uint64_t written_ms;
};

void writer_note(struct writer_clues *clues, uint32_t inotify_mask, uint64_t now_ms);

/* Whether the clues alone point to a writer. Since events can be lost, they expire. */
bool writer_suspected(const struct writer_clues *clues, uint64_t now_ms);

/* The kernel's answer for `path`, or failing that the clues'. */
bool writer_present(const char *path, const struct writer_clues *clues, uint64_t now_ms);

/* Whether `path` is on a network file system, whose other clients our kernel does not see. */
bool writer_may_be_remote(const char *path);

#endif
