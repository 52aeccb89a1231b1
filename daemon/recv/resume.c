#include "daemon/recv/resume.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/recv/index.h"
#include "proto/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>

struct resume {
    struct spool *spool;
    struct rx *rx;
    uint64_t now_ns;
    size_t count;

    /* The object in hand. */
    struct partial *partial;
    int fd;
};

static void queue_audit(struct spool *spool, struct partial *partial, bool must_find)
{
    partial->audit_slot = 0;
    partial->audit_end = partial->index_slots;
    partial->audit_must_find = must_find;
    list_append(&spool->audits, &partial->in_audit);
}

static void report_damage(const struct partial *partial)
{
    log_warn("a stored block of object %016" PRIx64 " is damaged; it will be collected again",
             partial->object.id);
}

static bool belongs_to(const struct object *object, const struct index_record *record)
{
    if (object->stream)
        return record->number < STREAM_MAX_BLOCKS && record->trailer.offset <= OBJECT_MAX_BYTES;
    if (record->number >= object_block_count(object))
        return false;

    const struct block block = object_block(object, record->number);
    const bool last = record->number + 1 == object_block_count(object);
    return record->trailer.offset == block.offset &&
           record->trailer.payload_bytes == block.payload_bytes &&
           ((record->trailer.flags & TRAILER_LAST) != 0) == last;
}

static void restore_done_blocks(struct resume *resume, int index_fd)
{
    struct partial *partial = resume->partial;
    struct index_record record;

    for (;; partial->index_slots++) {
        const enum index_result result = index_read(index_fd, partial->index_slots, &record);
        if (result == INDEX_END)
            return;
        if (result == INDEX_FOUND && belongs_to(&partial->object, &record)) {
            rx_restore_done(resume->rx, &partial->object, record.number, &record.trailer);
            if (record.trailer.flags & TRAILER_LAST)
                partial->bytes = record.trailer.offset + record.trailer.payload_bytes;
        } else if (result != INDEX_ERASED) {
            report_damage(partial);
            (void)index_erase(index_fd, partial->index_slots);
        }
    }
}

static int restore_journal(void *user, const char *file)
{
    struct resume *resume = user;
    const struct object *object = &resume->partial->object;
    struct block block;
    struct stat st;

    if (strcmp(file, PARTIAL_DATA) == 0 || strcmp(file, PARTIAL_INDEX) == 0 ||
        strcmp(file, PARTIAL_UNHEARD) == 0)
        return 0;
    if (!partial_parse_journal(object, file, &block) ||
        fstatat(resume->fd, file, &st, AT_SYMLINK_NOFOLLOW) != 0 || !S_ISREG(st.st_mode) ||
        !rx_restore_open(resume->rx, object, &block, (uint64_t)st.st_size))
        (void)io_remove(resume->fd, file);
    return 0;
}

static bool has_data(int fd)
{
    struct stat st;
    return fstatat(fd, PARTIAL_DATA, &st, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(st.st_mode);
}

static bool restore_object(struct resume *resume)
{
    struct partial *partial = resume->partial;
    struct label label = {.entries = 0};
    int index_fd = partial_open(resume->spool->fd, partial_file(&partial->name, PARTIAL_INDEX),
                                O_RDWR | O_CREAT);

    index_read_label(index_fd, &label);
    const bool restored =
        rx_restore_object(resume->rx, &partial->object, &label, partial, resume->now_ns);
    if (restored) {
        restore_done_blocks(resume, index_fd);
        (void)io_list_dir(resume->fd, restore_journal, resume);
        queue_audit(resume->spool, partial, false);
        rx_restore_end(resume->rx, &partial->object);
    }
    io_close(&index_fd);
    return restored;
}

static int restore_folder(void *user, const char *name)
{
    struct resume *resume = user;
    struct spool *spool = resume->spool;
    struct object object;
    uint64_t serial = 0;

    resume->partial = NULL;
    resume->fd = -1;
    if (partial_parse_name(name, &serial, &object)) {
        spool->next_serial = max_u64(spool->next_serial, serial + 1);
        resume->fd = openat(spool->fd, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC | O_NOFOLLOW);
    }
    if (resume->fd >= 0 && has_data(resume->fd) && !history_has_object(spool->history, &object))
        resume->partial = spool_track(spool, serial, &object);

    if (resume->partial && restore_object(resume)) {
        resume->count++;
    } else {
        if (resume->partial)
            spool_untrack(resume->partial);
        janitor_remove(&spool->janitor, name);
    }
    io_close(&resume->fd);
    return 0;
}

size_t resume_objects(struct spool *spool, struct rx *rx, uint64_t now_ns)
{
    struct resume resume = {.spool = spool, .rx = rx, .now_ns = now_ns};
    const int error = io_list_dir(spool->fd, restore_folder, &resume);

    if (error != 0)
        log_warn("cannot read all of the unfinished work: %s", strerror(-error));
    return resume.count;
}

void resume_suspect(struct spool *spool, struct partial *partial)
{
    queue_audit(spool, partial, true);
}

static bool is_intact(const struct spool *spool, const struct partial *partial,
                      const struct index_record *record, uint8_t *workspace)
{
    const size_t bytes = record->trailer.payload_bytes;
    int fd = partial_open(spool->fd, partial_file(&partial->name, PARTIAL_DATA), O_RDONLY);
    const bool intact = fd >= 0 && io_read_at(fd, workspace, bytes, record->trailer.offset) == 0 &&
                        checksum(workspace, bytes) == record->payload_checksum;

    io_close(&fd);
    return intact;
}

bool resume_audit(struct spool *spool, struct rx *rx, uint8_t *workspace)
{
    struct list *node = list_first(&spool->audits);
    struct index_record record;

    if (!node)
        return false;
    struct partial *partial = LIST_ITEM(node, struct partial, in_audit);
    const struct object object = partial->object;
    if (partial->audit_slot == partial->audit_end) {
        list_remove(node);
        if (partial->audit_must_find) {
            log_warn("object %016" PRIx64 " does not match its own table; dropped", object.id);
            rx_forget(rx, &object);
        }
        return true;
    }

    const uint64_t slot = partial->audit_slot++;
    int fd = partial_open(spool->fd, partial_file(&partial->name, PARTIAL_INDEX), O_RDWR);
    if (index_read(fd, slot, &record) == INDEX_FOUND &&
        !is_intact(spool, partial, &record, workspace)) {
        report_damage(partial);
        (void)index_erase(fd, slot);
        partial->audit_must_find = false;
        rx_reopen(rx, &object, record.number, record.trailer.payload_bytes);
    }
    io_close(&fd);
    return true;
}
