/* What the parts of the watch share. The scan (watch_scan.c) brings the tree in line with the
 * disk; events (watch_events.c) say where to look; settling (watch_settle.c) decides when a change
 * is over. All of it runs on the thread of watch.c. */
#ifndef DAEMON_WATCH_WATCH_PARTS_H
#define DAEMON_WATCH_WATCH_PARTS_H

#include "daemon/base/clock.h"
#include "daemon/watch/watch.h"
#include "daemon/watch/watch_tree.h"

#include <stdatomic.h>
#include <sys/stat.h>

#define WATCH_SKIP_DIRS 2

struct retry {
    SLIST_ENTRY(retry) link;
    char name[];
};

struct watch {
    struct watch_settings settings; /* with skip_dirs of our own; the tree holds the root */
    struct tree tree;

    bool rescan_wanted; /* as soon as the scan in progress is over */
    bool blind;         /* since the last rescan began, some change could have had no event */
    bool warned_of_watches;
    uint64_t overflow_warned_ms;

    uint64_t event_serial;
    uint32_t moved_cookie; /* ties the halves of a rename together */
    struct writer_clues moved_clues;

    /* Shared with other threads. */
    pthread_t thread;
    int wake_fd;
    atomic_bool stopping;
    pthread_mutex_t retries_lock;
    SLIST_HEAD(retry_list, retry) retries;
};

/* Brings the node for one name in line with the disk, which may free it or put another in its
 * place. NULL if the name is gone or left out. A new folder is queued for a scan. */
struct node *scan_name(struct watch *watch, struct node *folder, const char *name);

/* Reads one folder, and queues those inside it. */
void scan_folder(struct watch *watch, struct node *folder);

/* Whether the root's path now leads to another folder, or has been lost or found. */
bool scan_root_changed(const struct watch *watch);

/* Applies the events that are waiting, or a good many of them. Any node may be freed. Returns
 * whether there were any. */
bool events_drain(struct watch *watch);

/* Starts the settle time afresh, as the node has changed. */
void settle_restart(struct watch *watch, struct node *node);

/* Has a node announced again, after a pause that doubles each time until it changes. */
void settle_retry(struct watch *watch, struct node *node);

/* When settle_announce() should next be called; UINT64_MAX if nothing waits. */
uint64_t settle_due_ms(const struct watch *watch);
void settle_announce(struct watch *watch);

#endif
