/* Follows a folder tree from a thread of its own, and announces each file once it is finished. */
#ifndef DAEMON_WATCH_WATCH_H
#define DAEMON_WATCH_WATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct watch;

struct watch_settings {
    const char *root;
    uint64_t settle_ms; /* how long a file must stay unchanged */
    bool follow_symlinks;
    const char *skip_dirs[2]; /* paths of folders to leave out, or NULL */

    /* Runs on the watch's thread, with regular files and empty folders that are finished and
     * new or changed, named relative to the root. Those present at the start count as new. */
    void (*on_ready)(void *user, const char *const *names, size_t count);
    void *user;
};

/* Copies the settings. NULL, with the cause logged, on failure. */
struct watch *watch_start(const struct watch_settings *settings);

/* Announces `name` again, after a pause, even if it has not changed. From any thread. */
void watch_retry(struct watch *watch, const char *name);

/* Visits each name that was announced and has not since changed or gone, in no order. From any
 * thread; `visit` must not call back into the watch. */
void watch_list(struct watch *watch, void (*visit)(void *user, const char *name), void *user);

/* Whether any process has the file open for writing, as far as we may know. */
bool watch_has_writer(const char *path);

/* Joins the thread. */
void watch_stop(struct watch *watch);

#endif
