#include "daemon/recv/spool.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/recv/index.h"
#include "proto/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define WRITE_BACK_MIN_BYTES MIB

struct spool *spool_open(int fd, struct ledger *history)
{
    struct spool *spool = calloc(1, sizeof *spool);

    if (!spool || !janitor_start(&spool->janitor, fd)) {
        free(spool);
        return NULL;
    }
    spool->fd = fd;
    spool->history = history;
    spool->loaded_fd = -1;
    list_init(&spool->partials);
    list_init(&spool->audits);
    return spool;
}

void spool_close(struct spool *spool)
{
    if (!spool)
        return;
    janitor_stop(&spool->janitor);
    for (struct list *node; (node = list_take(&spool->partials));)
        spool_untrack(LIST_ITEM(node, struct partial, in_spool));
    io_close(&spool->loaded_fd);
    free(spool);
}

struct partial *spool_track(struct spool *spool, uint64_t serial, const struct object *object)
{
    struct partial *partial = calloc(1, sizeof *partial);

    if (!partial)
        return NULL;
    partial->name = partial_name_of(serial, object);
    partial->object = *object;
    list_append(&spool->partials, &partial->in_spool);
    return partial;
}

void spool_untrack(struct partial *partial)
{
    list_remove(&partial->in_spool);
    list_remove(&partial->in_audit);
    free(partial);
}

static bool is_delivered(void *user, const struct object *object)
{
    struct spool *spool = user;
    const bool delivered = spool->history && history_has_object(spool->history, object);

    if (delivered && !spool->told_delivered)
        log_info("files that were delivered before are arriving again, and are ignored. To have "
                 "one delivered anew, touch it at the sender");
    spool->told_delivered |= delivered;
    return delivered;
}

static void destroy(void *user, void *stored)
{
    struct spool *spool = user;
    struct partial *partial = stored;

    if (!partial->draining && (!partial->evicted || io_remove(spool->fd, partial->name.text) != 0))
        janitor_remove(&spool->janitor, partial->name.text);
    spool_untrack(partial);
}

/* The data file is made here and nowhere else: a fresh one in place of a lost one would pass off
 * its holes as blocks that are done. */
static int create(void *user, const struct object *object, void **stored)
{
    struct spool *spool = user;
    struct partial *partial = spool_track(spool, spool->next_serial++, object);

    if (!partial)
        return -ENOMEM;
    if (mkdirat(spool->fd, partial->name.text, 0700) != 0) {
        const int error = -errno;
        spool_untrack(partial);
        return error;
    }
    const int fd =
        partial_open(spool->fd, partial_file(&partial->name, PARTIAL_DATA), O_WRONLY | O_CREAT);
    if (fd < 0) {
        destroy(spool, partial);
        return fd;
    }
    close(fd);
    *stored = partial;
    return 0;
}

static int open_index(const struct spool *spool, const struct partial *partial)
{
    return partial_open(spool->fd, partial_file(&partial->name, PARTIAL_INDEX), O_WRONLY | O_CREAT);
}

static void set_label(void *user, void *stored, const struct label *label)
{
    int fd = open_index(user, stored);

    /* Only a hint: if the disk is in trouble, the symbols will say so. */
    if (fd >= 0)
        (void)index_write_label(fd, label);
    io_close(&fd);
}

/* The symbols that hold nothing but payload, if the object has a data file to put them in. */
static uint32_t placed_symbols(const struct spool *spool, const struct block *block)
{
    return spool->history ? block->payload_bytes / block->symbol_bytes : 0;
}

static int open_journal(const struct spool *spool, const struct partial *partial,
                        const struct block *block, struct journal *journal)
{
    *journal = (struct journal){.fd = -1, .block = block, .placed = placed_symbols(spool, block)};
    journal->data_fd = partial_open(spool->fd, partial_file(&partial->name, PARTIAL_DATA), O_RDWR);
    if (journal->data_fd < 0)
        return journal->data_fd;
    journal->fd = partial_open(spool->fd, partial_journal(&partial->name, block), O_RDWR | O_CREAT);
    return journal->fd < 0 ? journal->fd : 0;
}

static void close_journal(struct journal *journal)
{
    io_close(&journal->fd);
    io_close(&journal->data_fd);
}

static int append(void *user, void *stored, const struct block *block, const struct rx_batch *batch,
                  uint64_t *end)
{
    struct journal journal;
    int error = open_journal(user, stored, block, &journal);

    if (error == 0)
        error = journal_append(&journal, batch, end);
    close_journal(&journal);
    return error;
}

static int scan(void *user, void *stored, const struct block *block, uint64_t from, uint8_t *have,
                uint32_t bits, uint64_t *end)
{
    const struct partial *partial = stored;
    struct journal journal;
    uint32_t damaged = 0;
    int error = open_journal(user, partial, block, &journal);

    if (error == 0)
        error = journal_scan(&journal, from, have, bits, end, &damaged);
    close_journal(&journal);
    if (damaged > 0 || error != 0)
        log_warn("stored symbols of object %016" PRIx64 ", block %u, are damaged; they will be "
                 "collected again",
                 partial->object.id, block->number);
    return error;
}

static int load(void *user, void *stored, const struct block *block, uint8_t *data)
{
    struct spool *spool = user;
    struct journal journal;
    int error = open_journal(spool, stored, block, &journal);

    if (error == 0)
        error = journal_load(&journal, data, &spool->map);
    io_close(&spool->loaded_fd);
    io_close(&journal.data_fd);
    spool->loaded_fd = journal.fd;
    spool->loaded_symbol_bytes = block->symbol_bytes;
    return error;
}

static bool fetch(void *user, uint32_t index, void *symbol)
{
    const struct spool *spool = user;

    return index < spool->map.end && spool->map.offsets[index] != 0 &&
           io_read_at(spool->loaded_fd, symbol, spool->loaded_symbol_bytes,
                      spool->map.offsets[index]) == 0;
}

/* Writes the stretches of the payload that are not in the data file yet. */
static int fill_holes(int fd, const struct block *block, uint32_t placed,
                      const struct trailer *trailer, const uint8_t *data, const uint8_t *have)
{
    size_t hole = 0;

    for (uint32_t i = 0; i < placed; i++) {
        if (!bit_get(have, i))
            continue;
        const size_t at = (size_t)i * block->symbol_bytes;
        const int error = io_write_at(fd, data + hole, at - hole, trailer->offset + hole);
        if (error != 0)
            return error;
        hole = at + block->symbol_bytes;
    }
    return io_write_at(fd, data + hole, trailer->payload_bytes - hole, trailer->offset + hole);
}

static int keep_in_data(struct spool *spool, struct partial *partial, const struct block *block,
                        const struct trailer *trailer, const uint8_t *data, const uint8_t *have)
{
    const struct partial_path path = partial_file(&partial->name, PARTIAL_DATA);
    const struct index_record record = {block->number, *trailer,
                                        checksum(data, trailer->payload_bytes)};

    int fd = partial_open(spool->fd, path, O_WRONLY);
    int error =
        fd < 0 ? fd : fill_holes(fd, block, placed_symbols(spool, block), trailer, data, have);
    io_close(&fd);
    if (error != 0)
        return error;

    fd = open_index(spool, partial);
    error = fd < 0 ? fd : index_write(fd, partial->index_slots, &record);
    io_close(&fd);
    if (error != 0)
        return error;
    partial->index_slots++;
    if (trailer->payload_bytes >= WRITE_BACK_MIN_BYTES && trailer->flags & TRAILER_ONE_FILE)
        janitor_write_back(&spool->janitor, path.text, trailer->offset, trailer->payload_bytes);
    return 0;
}

static int keep_for_output(const struct spool *spool, const struct partial *partial,
                           const struct block *block, const struct trailer *trailer,
                           const uint8_t *data)
{
    int fd = partial_open(spool->fd, partial_output(&partial->name, block->number),
                          O_WRONLY | O_CREAT | O_TRUNC);
    const int error = fd < 0 ? fd : io_write_at(fd, data, trailer->content_bytes, 0);

    io_close(&fd);
    return error;
}

static void discard(void *user, void *stored, const struct block *block)
{
    const struct spool *spool = user;
    const struct partial *partial = stored;
    int fd = partial_open(spool->fd, partial_journal(&partial->name, block), O_WRONLY | O_TRUNC);

    io_close(&fd);
}

static int commit(void *user, void *stored, const struct block *block,
                  const struct trailer *trailer, const uint8_t *data, const uint8_t *have)
{
    struct spool *spool = user;
    struct partial *partial = stored;
    const int error = spool->history ? keep_in_data(spool, partial, block, trailer, data, have)
                                     : keep_for_output(spool, partial, block, trailer, data);

    if (error != 0)
        return error;
    partial->content_bytes += trailer->content_bytes;
    if (trailer->flags & TRAILER_LAST)
        partial->bytes = trailer->offset + trailer->payload_bytes;

    /* The space comes back now; the name can wait. */
    discard(spool, partial, block);
    janitor_tidy(&spool->janitor, partial_journal(&partial->name, block).text);
    return 0;
}

struct rx_store spool_store(struct spool *spool)
{
    return (struct rx_store){
        .user = spool,
        .delivered = is_delivered,
        .create = create,
        .set_label = set_label,
        .destroy = destroy,
        .append = append,
        .scan = scan,
        .load = load,
        .fetch = fetch,
        .commit = commit,
        .discard = discard,
    };
}
