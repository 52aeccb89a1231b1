#include "daemon/recv/stage.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Small enough to stay in the cache between the read and the hash. */
#define PIECE_BYTES ((size_t)256 * KIB)

struct copier {
    struct deliveries *deliveries;
    int data_fd;
    uint8_t *piece;
    struct checksum_state *hash;
};

struct staged_file stage_locate(const struct depot *depot, const struct intent *intent, uint32_t i)
{
    struct staged_file file = {.dir_fd = depot->stage_fd};

    if (intent->in_place)
        return (struct staged_file){depot->partial_fd, partial_file(&intent->folder, PARTIAL_DATA)};
    snprintf(file.path.text, sizeof file.path.text, "%u", i);
    return file;
}

/* A data file that is short, or that the disk cannot read back, is damaged. */
static int read_data(int data_fd, void *data, size_t bytes, uint64_t offset)
{
    const int error = io_read_at(data_fd, data, bytes, offset);
    return error == -ENODATA || error == -EIO ? -EBADMSG : error;
}

int stage_read_table(struct intent *intent, int data_fd, uint64_t bytes)
{
    uint8_t footer[TABLE_FOOTER_BYTES];

    if (bytes < sizeof footer)
        return -EBADMSG;
    int error = read_data(data_fd, footer, sizeof footer, bytes - sizeof footer);
    if (error != 0)
        return error;
    const size_t table_bytes = table_length(footer);
    if (table_bytes == 0 || table_bytes > bytes)
        return -EBADMSG;

    uint8_t *data = malloc(table_bytes);
    error = data ? read_data(data_fd, data, table_bytes, bytes - table_bytes) : -ENOMEM;
    if (error != 0) {
        free(data);
        return error;
    }
    error = intent_set_table(intent, data, table_bytes);
    return error == 0 && intent->table.content_bytes != bytes - table_bytes ? -EBADMSG : error;
}

/* Only checks if `to_fd` is negative. */
static int copy_content(struct copier *copier, const struct entry *entry, uint64_t offset,
                        int to_fd)
{
    for (uint64_t done = 0; done < entry->bytes; done += PIECE_BYTES) {
        const size_t bytes = (size_t)min_u64(PIECE_BYTES, entry->bytes - done);
        int error = copier->deliveries->stopping
                        ? -ECANCELED
                        : read_data(copier->data_fd, copier->piece, bytes, offset + done);
        if (error == 0 && to_fd >= 0)
            error = io_write_at(to_fd, copier->piece, bytes, done);
        if (error != 0)
            return error;
        checksum_add(copier->hash, copier->piece, bytes);
    }
    return checksum_take(copier->hash) == entry->hash ? 0 : -EBADMSG;
}

static int stage_copy(struct copier *copier, const struct intent *intent, uint32_t i,
                      uint64_t offset)
{
    const struct depot *depot = copier->deliveries->depot;
    const struct staged_file file = stage_locate(depot, intent, i);
    const int fd = partial_open(file.dir_fd, file.path, O_WRONLY | O_CREAT | O_EXCL);

    if (fd < 0)
        return fd;
    int error = copy_content(copier, &intent->entries[i], offset, fd);
    if (error == 0)
        error = outdir_dress(&depot->outdir, fd, &intent->entries[i]);
    if (error == 0 && stage_syncs_each(intent) && fsync(fd) != 0)
        error = -errno;
    return close(fd) != 0 && error == 0 ? -errno : error;
}

int stage_files(struct deliveries *deliveries, const struct intent *intent, int data_fd)
{
    struct copier copier = {deliveries, data_fd, malloc(PIECE_BYTES), checksum_new()};
    const int stage_fd = deliveries->depot->stage_fd;
    int error = copier.piece && copier.hash ? 0 : -ENOMEM;
    uint64_t offset = 0;

    for (uint32_t i = 0; error == 0 && i < intent->table.count; i++) {
        if (intent->staged[i])
            error = intent->in_place ? copy_content(&copier, &intent->entries[i], offset, -1)
                                     : stage_copy(&copier, intent, i, offset);
        offset += intent->entries[i].bytes;
    }
    free(copier.piece);
    checksum_free(copier.hash);

    /* The names must be durable too: one that a power cut lost would pass for delivered. */
    if (error == 0 && !intent->in_place &&
        (stage_syncs_each(intent) ? fsync(stage_fd) : syncfs(stage_fd)) != 0)
        error = -errno;
    return error;
}

int stage_in_place(const struct depot *depot, const struct intent *intent, int data_fd)
{
    uint32_t i = 0;

    while (!intent->staged[i])
        i++;
    if (ftruncate(data_fd, (off_t)intent->entries[i].bytes) != 0)
        return -errno;
    const int error = outdir_dress(&depot->outdir, data_fd, &intent->entries[i]);
    if (error != 0 || fsync(data_fd) == 0)
        return error;

    /* After a failed sync the cache may hold pages that the disk never will, and a second sync
     * would say that all is well. Drop them, so that the next check reads the disk. */
    const int sync_error = -errno;
    (void)posix_fadvise(data_fd, 0, 0, POSIX_FADV_DONTNEED);
    return sync_error;
}

int stage_put_back(const struct depot *depot, const struct intent *intent)
{
    const struct staged_file file = stage_locate(depot, intent, 0);

    if (fchmodat(file.dir_fd, file.path.text, 0600, 0) != 0 && errno != EPERM)
        return -errno;
    int fd = partial_open(file.dir_fd, file.path, O_WRONLY);
    const int error = fd < 0 ? fd
                             : io_write_at(fd, intent->table_data, intent->table_bytes,
                                           intent->table.content_bytes);
    io_close(&fd);
    return error;
}

int stage_clear(const struct depot *depot)
{
    return io_empty_dir(depot->stage_fd);
}
