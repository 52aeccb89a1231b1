/* Applies inotify's events to the tree. They are hints of where to look: what is there is taken
 * from the disk, so a late or repeated event does no harm, and a rescan makes up for a lost one. */
#include "daemon/base/log.h"
#include "daemon/watch/watch_parts.h"

#include <stdalign.h>
#include <sys/inotify.h>
#include <unistd.h>

#define BUFFER_BYTES 32768
#define MAX_READS 32 /* so that a flood of events cannot keep files from being announced */
#define WARN_EVERY_MS 60000
#define SELF_GONE (IN_DELETE_SELF | IN_MOVE_SELF | IN_UNMOUNT | IN_IGNORED)

static void on_file(struct watch *watch, struct node *node, const struct inotify_event *event)
{
    if ((event->mask & IN_MOVED_TO) && event->cookie == watch->moved_cookie)
        node->clues = watch->moved_clues;
    writer_note(&node->clues, event->mask, steady_clock_ms());

    /* A write counts even if it leaves the size and the coarse times as they were. */
    if ((event->mask & IN_MODIFY) || ((event->mask & IN_CLOSE_WRITE) && !node->announced))
        settle_restart(watch, node);
}

static void on_name(struct watch *watch, struct node *folder, const char *name,
                    const struct inotify_event *event)
{
    struct node *node = tree_child(folder, name);

    if (node && (event->mask & IN_MOVED_FROM)) {
        watch->moved_cookie = event->cookie;
        watch->moved_clues = node->clues;
    }
    if (node && (event->mask & (IN_DELETE | IN_MOVE))) {
        tree_remove(&watch->tree, node);
        node = NULL;
    }
    /* Writes come too thick to stat() for each; the close, or the settle time's end, will. */
    if ((event->mask & (IN_CREATE | IN_MOVED_TO | IN_CLOSE_WRITE | IN_ATTRIB | SELF_GONE)) ||
        ((event->mask & IN_MODIFY) && !node))
        node = scan_name(watch, folder, name);

    if (node && node->kind == NODE_FILE)
        on_file(watch, node, event);
    else if (node && node->kind == NODE_FOLDER && (event->mask & SELF_GONE))
        tree_enqueue(&watch->tree, node, QUEUE_SCAN, 0);
}

static void on_node(struct watch *watch, struct node *node, const struct inotify_event *event)
{
    if (event->len > 0)
        on_name(watch, node, event->name, event);
    else if (node->parent && (node->kind == NODE_FILE || (event->mask & (SELF_GONE | IN_ATTRIB))))
        on_name(watch, node->parent, node->name, event);
    else if (event->mask & SELF_GONE)
        watch->rescan_wanted = true;
}

static void on_overflow(struct watch *watch)
{
    const uint64_t now_ms = steady_clock_ms();

    watch->rescan_wanted = true;
    /* The lost events may include closes, so no count of opens can be trusted. */
    for (int queue = QUEUE_SETTLING; queue < QUEUE_NONE; queue++) {
        for (struct node *node = TAILQ_FIRST(&watch->tree.queues[queue]); node;
             node = TAILQ_NEXT(node, queued))
            node->clues.opens = 0;
    }
    if (watch->overflow_warned_ms != 0 && now_ms - watch->overflow_warned_ms < WARN_EVERY_MS)
        return;
    watch->overflow_warned_ms = now_ms;
    log_warn("inotify's queue overflowed, so %s is read again and nothing is missed; if this is "
             "frequent: sysctl -w fs.inotify.max_queued_events=1048576",
             watch->tree.root->name);
}

/* The mark is looked up afresh for each node, since applying an event may free either. */
static struct node *next_node(const struct watch *watch, int wd)
{
    const struct mark *mark = tree_find_mark(&watch->tree, wd);
    struct node *node = mark ? LIST_FIRST(&mark->nodes) : NULL;

    while (node && node->last_event == watch->event_serial)
        node = LIST_NEXT(node, alias);
    return node;
}

static void on_event(struct watch *watch, const struct inotify_event *event)
{
    if (event->mask & IN_Q_OVERFLOW) {
        on_overflow(watch);
        return;
    }
    watch->event_serial++;
    for (struct node *node = next_node(watch, event->wd); node;
         node = next_node(watch, event->wd)) {
        node->last_event = watch->event_serial;
        on_node(watch, node, event);
    }
}

bool events_drain(struct watch *watch)
{
    alignas(struct inotify_event) char buffer[BUFFER_BYTES];
    int reads = 0;

    while (reads < MAX_READS && watch->tree.inotify_fd >= 0) {
        const ssize_t bytes = read(watch->tree.inotify_fd, buffer, sizeof buffer);
        if (bytes <= 0)
            break;
        reads++;
        for (size_t at = 0; at < (size_t)bytes;) {
            const struct inotify_event *event = (const void *)(buffer + at);
            on_event(watch, event);
            at += sizeof *event + event->len;
        }
    }
    return reads > 0;
}
