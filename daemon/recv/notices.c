#include "daemon/recv/notices.h"

#include "daemon/base/human.h"
#include "daemon/base/log.h"

#include <inttypes.h>
#include <stdio.h>
#include <uv.h>

/* Anyone can make up key ids, so after the first few a new one is named only this often. */
#define PROMPT_KEY_IDS 3
#define KEY_ID_PAUSE_NS (60 * SECOND_NS)

/* A small write can succeed on a disk that is still full. */
#define DISK_RECOVERED_NS SECOND_NS

struct title {
    char text[LABEL_NAME_BYTES + 64];
};

static struct title title_of(const struct rx_view *view)
{
    char name[LABEL_NAME_BYTES + 1];
    struct title title;

    label_describe(view->label, name, sizeof name);
    if (view->label->entries > 0)
        snprintf(title.text, sizeof title.text, "\"%s\"", name);
    else if (view->object->stream)
        snprintf(title.text, sizeof title.text, "stream %016" PRIx64, view->object->id);
    else
        snprintf(title.text, sizeof title.text, "object %016" PRIx64 " of %s", view->object->id,
                 human_bytes(view->object->bytes).text);
    return title;
}

static bool is_new_key(struct notices *notices, uint32_t id)
{
    for (uint64_t i = 0; i < min_u64(notices->key_id_count, NOTICES_KEY_IDS); i++)
        if (notices->key_ids[i] == id)
            return false;

    const uint64_t now_ns = uv_hrtime();
    if (notices->key_id_count >= PROMPT_KEY_IDS && now_ns < notices->key_told_ns + KEY_ID_PAUSE_NS)
        return false;
    notices->key_ids[notices->key_id_count++ % NOTICES_KEY_IDS] = id;
    notices->key_told_ns = now_ns;
    return true;
}

static void tell_wrong_key(const struct options *options, uint32_t id)
{
    char ours[OPTIONS_MAX_KEYS * 10 + 1] = "";

    for (size_t i = 0, at = 0; i < options->key_count; i++)
        at += (size_t)snprintf(ours + at, sizeof ours - at, "%s%08x", i ? ", " : "",
                               options->keys[i].id);
    log_warn("wrong key: the sender uses key %08x, and we have %s. Give --key the receiver.key "
             "that was made with the sender's key",
             id, ours);
}

static void tell_rejection(struct notices *notices, const struct rx_event *event)
{
    const uint32_t key_id = event->datagram->header.object.key_id;

    if (event->verdict == WIRE_WRONG_KEY && is_new_key(notices, key_id))
        tell_wrong_key(notices->options, key_id);
    if (notices->told[event->verdict])
        return;
    notices->told[event->verdict] = true;

    switch (event->verdict) {
    case WIRE_KEY_MISSING:
        log_warn("keyed traffic (key %08x), but we have no key. Give --key the sender's "
                 "receiver.key",
                 key_id);
        break;
    case WIRE_UNKEYED:
        log_warn("unkeyed traffic is dropped, because a key is required. Give the sender --key "
                 "sender.key");
        break;
    case WIRE_NEWER_VERSION:
        log_warn("datagrams of a newer wire version (%u) are dropped; this turbocast reads version "
                 "%d. Upgrade the receiver",
                 event->datagram->version, WIRE_VERSION);
        break;
    case WIRE_CORRUPT:
        log_warn("corrupt or forged datagrams are arriving; they are dropped and counted");
        break;
    case WIRE_MALFORMED:
        log_warn("malformed datagrams are arriving; they are dropped and counted");
        break;
    case WIRE_FOREIGN:
        log_info("another program's datagrams are arriving; they are dropped and counted");
        break;
    default:
        break;
    }
}

static void tell_disk_error(struct notices *notices, const struct rx_event *event)
{
    if (event->error != notices->disk_error)
        log_error("cannot store %s: %s. What is stored is kept, and reception resumes once writes "
                  "succeed",
                  title_of(&event->view).text, strerror(-event->error));
    notices->disk_error = event->error;
    notices->disk_error_ns = uv_hrtime();
}

static void tell_block(struct notices *notices, const struct rx_view *view)
{
    if (notices->disk_error != 0 && uv_hrtime() > notices->disk_error_ns + DISK_RECOVERED_NS) {
        log_info("writes succeed again");
        notices->disk_error = 0;
    }
    log_debug("%s: %u blocks verified", title_of(view).text, view->blocks_done);
}

void notices_event(struct notices *notices, const struct rx_event *event)
{
    const struct options *options = notices->options;
    const struct rx_view *view = &event->view;

    switch (event->kind) {
    case RX_REJECTED:
        tell_rejection(notices, event);
        break;
    case RX_BLOCK:
        tell_block(notices, view);
        break;
    case RX_COMPLETE:
        break;
    case RX_SPOILED:
        log_warn("a block of %s failed its %s; it will be collected again", title_of(view).text,
                 view->object->keyed ? "signature" : "checksum");
        break;
    case RX_STORE_ERROR:
        tell_disk_error(notices, event);
        break;
    case RX_NO_ROOM:
        log_warn("no room for more of %s; raise --max-spool or --max-memory", title_of(view).text);
        break;
    case RX_TOO_LARGE:
        log_error("refused %s: it is larger than --max-file-size, %s", title_of(view).text,
                  human_bytes(options->max_file_bytes).text);
        break;
    case RX_WOULD_NOT_FIT:
        log_error("refused %s: it is larger than --max-spool, %s", title_of(view).text,
                  human_bytes(options->max_spool_bytes).text);
        break;
    case RX_GAP:
        log_error("%s is incomplete: block %u of the stream was lost beyond repair, and will not "
                  "come again",
                  title_of(view).text, view->blocks_ready);
        break;
    case RX_EVICTED:
        log_warn("evicted the incomplete %s, to stay within --max-spool and --max-memory",
                 title_of(view).text);
        break;
    case RX_EXPIRED:
        log_warn("dropped the incomplete %s, unheard for longer than --expire",
                 title_of(view).text);
        break;
    }
}

void notices_incomplete(const struct rx_view *view)
{
    const uint64_t bytes = view->object->bytes;

    if (view->complete)
        log_error("incomplete: %s has arrived, but is not delivered", title_of(view).text);
    else if (view->object->stream)
        log_error("incomplete: %s lacks block %u of the stream", title_of(view).text,
                  view->blocks_ready);
    else
        log_error("incomplete: %s, with %u of %u blocks decoded and %u%% received",
                  title_of(view).text, view->blocks_done, view->block_count,
                  (unsigned)min_u64(99, view->held_bytes * 100 / bytes));
}
