/* Standard input as a stream: each batch of it becomes a window, and a last block holds the table.
 */
#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/base/pages.h"
#include "daemon/send/mixer.h"
#include "daemon/send/sources.h"
#include "proto/checksum.h"
#include "proto/table.h"

#include <errno.h>
#include <poll.h>
#include <sodium.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* A batch goes out this long after its first byte, as soon as the link has nothing else. */
#define FLUSH_NS (250 * MS_NS)
#define BUSY_POLL_MS 20
#define IDLE_POLL_MS 200

/* The last block tells the receiver that no more will come, so it should arrive even when the
 * rest cannot be repaired. */
#define LAST_BLOCK_SYMBOLS 32

/* Even with the smallest symbols this is well within the blocks that a window can have. */
#define MAX_BATCH_BYTES GIB

struct stream {
    struct item item;
    struct station *station;
    struct object object;
    struct codes codes;
    struct checksum_state *hash;
    struct slot *slots;
    uint32_t next_block;
    uint64_t offset; /* of the batch */

    uint8_t *batch;
    size_t capacity;
    size_t bytes;
    bool ended;
};

static bool load_from_batch(void *user, struct slot *slot, uint8_t *data)
{
    const struct stream *stream = user;

    memcpy(data, stream->batch + (slot->trailer.offset - stream->offset),
           slot->trailer.payload_bytes);
    return true;
}

static uint32_t cut_batch(struct stream *stream, bool is_table)
{
    const uint32_t max_symbol_bytes = stream->station->max_symbol_bytes;
    const uint32_t count = (uint32_t)div_up(
        stream->bytes, object_block_capacity(stream->object.keyed, max_symbol_bytes));

    for (uint32_t i = 0; i < count; i++) {
        const uint64_t start = (uint64_t)stream->bytes * i / count;
        const uint32_t bytes = (uint32_t)((uint64_t)stream->bytes * (i + 1) / count - start);
        stream->slots[i] = (struct slot){
            .item = &stream->item,
            .object = stream->object,
            .block =
                object_stream_block(&stream->object, stream->next_block++, bytes, max_symbol_bytes),
            .trailer = {.offset = stream->offset + start,
                        .payload_bytes = bytes,
                        .content_bytes = is_table ? 0 : bytes,
                        .flags = TRAILER_ONE_FILE | (is_table ? TRAILER_LAST : 0u)},
            .min_symbols = is_table ? LAST_BLOCK_SYMBOLS : 0,
        };
    }
    return count;
}

static bool send_batch(struct stream *stream, bool is_table)
{
    struct station *station = stream->station;
    struct window_order order = {
        .protection = station_terms(station).protection,
        .slots = stream->slots,
        .count = cut_batch(stream, is_table),
        .load = load_from_batch,
        .user = stream,
    };

    for (; order.count > 0 && order.pass < stream->item.passes; order.pass++) {
        struct window *window = mixer_await_room(station->mixer, 0)
                                    ? window_build(station, &stream->codes, &order)
                                    : NULL;
        if (!window)
            return false;
        mixer_submit(station->mixer, 0, window);
    }
    stream->offset += stream->bytes;
    stream->bytes = 0;
    return true;
}

static bool read_some(struct stream *stream, int timeout_ms)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};

    if (poll(&input, 1, timeout_ms) <= 0)
        return true;
    uint8_t *end = stream->batch + stream->bytes;
    const ssize_t bytes =
        read(STDIN_FILENO, end, (size_t)min_u64(MIB, stream->capacity - stream->bytes));
    if (bytes < 0 && errno != EINTR && errno != EAGAIN) {
        log_error("cannot read standard input: %s", strerror(errno));
        return false;
    }
    if (bytes > 0) {
        checksum_add(stream->hash, end, (size_t)bytes);
        stream->bytes += (size_t)bytes;
    }
    stream->ended = bytes == 0;
    return true;
}

static bool gather_batch(struct stream *stream)
{
    struct station *station = stream->station;
    uint64_t flush_ns = NEVER_NS;

    while (!stream->ended && stream->bytes < stream->capacity) {
        if (uv_hrtime() >= flush_ns && mixer_lane_is_idle(station->mixer, 0))
            break;
        if (station->stopping || !read_some(stream, stream->bytes ? BUSY_POLL_MS : IDLE_POLL_MS))
            return false;
        if (stream->bytes > 0 && flush_ns == NEVER_NS)
            flush_ns = uv_hrtime() + FLUSH_NS;
    }
    return true;
}

static bool send_table(struct stream *stream)
{
    const char *name = stream->station->options->name;
    const uint64_t now_ns = wall_clock_ns();
    const struct entry entry = {
        .type = ENTRY_FILE,
        .mode = 0644,
        .bytes = stream->offset,
        .mtime_s = (int64_t)(now_ns / SECOND_NS),
        .mtime_ns = (uint32_t)(now_ns % SECOND_NS),
        .version = now_ns,
        .hash = checksum_peek(stream->hash),
        .name = name,
        .name_bytes = (uint32_t)strlen(name),
    };

    stream->bytes = table_entry_bytes(entry.name_bytes) + TABLE_FOOTER_BYTES;
    struct writer out = writer_of(stream->batch, stream->bytes);
    table_put_entry(&out, &entry);
    table_seal(stream->batch, stream->bytes, 1);
    stream->station->file_bytes += entry.bytes;
    return send_batch(stream, true);
}

static void on_release(struct item *item)
{
    struct stream *stream = LIST_ITEM(item, struct stream, item);

    stream->station->files += !item->broken;
    free(stream);
}

/* The batch is in memory beside two windows of it. */
static size_t batch_capacity(const struct station *station, const struct terms *terms)
{
    const uint64_t room = min_u64(station->window_memory_bytes / 3, MAX_BATCH_BYTES);
    return (size_t)max_u64(64 * KIB, min_u64(station_window_bytes(station, terms), room));
}

static bool run(struct stream *stream)
{
    while (!stream->ended)
        if (!gather_batch(stream) || !send_batch(stream, false))
            return false;
    return send_table(stream);
}

bool send_stream(struct station *station)
{
    const struct terms terms = station_terms(station);
    struct stream *stream = calloc(1, sizeof *stream);

    if (!stream) {
        log_error("out of memory");
        return false;
    }
    stream->station = station;
    stream->item.label = label_make(station->options->name, wall_clock_ns(), 1);
    stream->item.passes = terms.passes;
    stream->item.holds = 1;
    stream->item.on_release = on_release;
    stream->object = station_object(station);
    stream->object.stream = true;
    randombytes_buf(&stream->object.id, sizeof stream->object.id);

    stream->capacity = batch_capacity(station, &terms);
    stash_set_aside(station->stash, stream->capacity);
    stream->batch = pages_new(stream->capacity);
    stream->hash = checksum_new();
    stream->slots = calloc(stream->capacity / MIB + 1, sizeof *stream->slots);
    const bool ready = stream->batch && stream->hash && stream->slots;
    if (!ready)
        log_error("out of memory");
    const bool sent = ready && run(stream);

    pages_free(stream->batch, stream->capacity);
    checksum_free(stream->hash);
    free(stream->slots);
    codes_clear(&stream->codes);
    if (!sent)
        stream->item.broken = true;
    item_release(&stream->item);
    return sent || station->stopping;
}
