#include "daemon/recv/journal.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

#define HEAD_BYTES(count) (1 + 2 * (size_t)(count) + 2 * (size_t)CHECKSUM_BYTES)

struct record {
    uint32_t count;
    uint16_t indices[RX_BATCH_SYMBOLS];
    uint64_t symbols_checksum;
    uint64_t symbols_at;
    uint64_t end;
};

static bool is_placed(const struct journal *journal, uint32_t index)
{
    return index < journal->placed;
}

static uint64_t place_of(const struct journal *journal, uint32_t index)
{
    return journal->block->offset + (uint64_t)index * journal->block->symbol_bytes;
}

/* How many symbols from `first` on lie side by side on disk, as they do in memory. */
static uint32_t span_at(const struct journal *journal, const uint16_t *indices, uint32_t count,
                        uint32_t first)
{
    const bool placed = is_placed(journal, indices[first]);
    uint32_t end = first + 1;

    while (end < count && is_placed(journal, indices[end]) == placed &&
           (!placed || indices[end] == indices[end - 1] + 1))
        end++;
    return end - first;
}

static size_t pack_head(const struct journal *journal, const struct rx_batch *batch, uint8_t *head)
{
    const size_t bytes = HEAD_BYTES(batch->count);
    struct writer out = writer_of(head, bytes);

    put_uint(&out, batch->count, 1);
    for (uint32_t i = 0; i < batch->count; i++)
        put_uint(&out, batch->indices[i], 2);
    put_uint(&out, checksum(batch->symbols, (size_t)batch->count * journal->block->symbol_bytes),
             CHECKSUM_BYTES);
    checksum_stamp(head, bytes);
    return bytes;
}

/* One call, as a rule. After a short write, a second finds out why. */
static int write_pieces(int fd, const struct iovec *pieces, int count, uint64_t *at)
{
    const ssize_t result = pwritev(fd, pieces, count, (off_t)*at);
    size_t written = result > 0 ? (size_t)result : 0;

    for (int i = 0; i < count; i++) {
        const size_t done = (size_t)min_u64(written, pieces[i].iov_len);
        const int error = io_write_at(fd, (const uint8_t *)pieces[i].iov_base + done,
                                      pieces[i].iov_len - done, *at + done);
        if (error != 0)
            return error;
        written -= done;
        *at += pieces[i].iov_len;
    }
    return 0;
}

int journal_append(const struct journal *journal, const struct rx_batch *batch, uint64_t *end)
{
    const size_t symbol_bytes = journal->block->symbol_bytes;
    uint8_t head[HEAD_BYTES(RX_BATCH_SYMBOLS)];
    struct iovec pieces[1 + RX_BATCH_SYMBOLS] = {{head, pack_head(journal, batch, head)}};
    int piece_count = 1;

    for (uint32_t i = 0, span = 0; i < batch->count; i += span) {
        const uint8_t *symbols = batch->symbols + i * symbol_bytes;
        span = span_at(journal, batch->indices, batch->count, i);
        if (!is_placed(journal, batch->indices[i])) {
            pieces[piece_count++] = (struct iovec){(void *)symbols, span * symbol_bytes};
            continue;
        }
        const int error = io_write_at(journal->data_fd, symbols, span * symbol_bytes,
                                      place_of(journal, batch->indices[i]));
        if (error != 0)
            return error;
    }

    const off_t start = lseek(journal->fd, 0, SEEK_END);
    if (start < 0)
        return -errno;
    uint64_t at = (uint64_t)start;
    const int error = write_pieces(journal->fd, pieces, piece_count, &at);
    if (error == 0)
        *end = at;
    else if (ftruncate(journal->fd, start) != 0)
        return -errno;
    return error;
}

/* False at the end of the journal, or of the part that can be read. */
static bool read_record(const struct journal *journal, uint64_t at, uint64_t size,
                        struct record *record)
{
    uint8_t head[HEAD_BYTES(RX_BATCH_SYMBOLS)];
    const size_t available = (size_t)min_u64(sizeof head, sub_or_zero(size, at));

    if (available == 0 || io_read_at(journal->fd, head, available, at) != 0)
        return false;
    struct reader in = reader_of(head, available);
    record->count = get_u32(&in, 1);
    if (record->count == 0 || record->count > RX_BATCH_SYMBOLS ||
        HEAD_BYTES(record->count) > available || !checksum_holds(head, HEAD_BYTES(record->count)))
        return false;

    record->end = record->symbols_at = at + HEAD_BYTES(record->count);
    for (uint32_t i = 0; i < record->count; i++) {
        record->indices[i] = (uint16_t)get_u32(&in, 2);
        if (!is_placed(journal, record->indices[i]))
            record->end += journal->block->symbol_bytes;
    }
    record->symbols_checksum = get_uint(&in, CHECKSUM_BYTES);
    return record->end <= size;
}

static bool is_intact(const struct journal *journal, const struct record *record, uint8_t *symbols)
{
    const size_t symbol_bytes = journal->block->symbol_bytes;
    uint64_t at = record->symbols_at;

    for (uint32_t i = 0, span = 0; i < record->count; i += span) {
        const bool placed = is_placed(journal, record->indices[i]);
        span = span_at(journal, record->indices, record->count, i);
        if (io_read_at(placed ? journal->data_fd : journal->fd, symbols + i * symbol_bytes,
                       span * symbol_bytes,
                       placed ? place_of(journal, record->indices[i]) : at) != 0)
            return false;
        at += placed ? 0 : span * symbol_bytes;
    }
    return checksum(symbols, record->count * symbol_bytes) == record->symbols_checksum;
}

int journal_scan(const struct journal *journal, uint64_t from, uint8_t *have, uint32_t bits,
                 uint64_t *end, uint32_t *damaged)
{
    const off_t size = lseek(journal->fd, 0, SEEK_END);
    struct record record;

    if (size < 0)
        return -errno;
    uint8_t *symbols = malloc((size_t)RX_BATCH_SYMBOLS * journal->block->symbol_bytes);
    if (!symbols)
        return -ENOMEM;
    for (*end = min_u64(from, (uint64_t)size); read_record(journal, *end, (uint64_t)size, &record);
         *end = record.end) {
        const bool intact = is_intact(journal, &record, symbols);
        for (uint32_t i = 0; intact && i < record.count; i++)
            if (record.indices[i] < bits)
                bit_set(have, record.indices[i]);
        *damaged += !intact;
    }
    free(symbols);

    if (*end == (uint64_t)size)
        return 0;
    ++*damaged;
    return ftruncate(journal->fd, (off_t)*end) == 0 ? 0 : -errno;
}

static int load_record(const struct journal *journal, const struct record *record, uint8_t *data,
                       struct journal_map *map)
{
    const size_t symbol_bytes = journal->block->symbol_bytes;
    const uint32_t k = journal->block->k;
    uint64_t at = record->symbols_at;

    for (uint32_t i = 0, span = 1; i < record->count; i += span, span = 1) {
        const uint32_t index = record->indices[i];
        if (is_placed(journal, index))
            continue;
        if (index >= k) {
            map->offsets[index] = at;
            map->end = max_u32(map->end, index + 1);
        } else {
            while (i + span < record->count && record->indices[i + span] == index + span &&
                   index + span < k)
                span++;
            const int error =
                io_read_at(journal->fd, data + index * symbol_bytes, span * symbol_bytes, at);
            if (error != 0)
                return error;
        }
        at += span * symbol_bytes;
    }
    return 0;
}

int journal_load(const struct journal *journal, uint8_t *data, struct journal_map *map)
{
    const off_t size = lseek(journal->fd, 0, SEEK_END);
    struct record record;

    if (size < 0)
        return -errno;
    memset(map->offsets, 0, map->end * sizeof map->offsets[0]);
    map->end = 0;

    /* The file ends early when the last symbols are among the missing. */
    int error =
        io_read_at(journal->data_fd, data, (size_t)journal->placed * journal->block->symbol_bytes,
                   journal->block->offset);
    if (error == -ENODATA)
        error = 0;
    for (uint64_t at = 0; error == 0 && read_record(journal, at, (uint64_t)size, &record);
         at = record.end)
        error = load_record(journal, &record, data, map);
    return error;
}
