#include "daemon/recv/intent.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define INTENT_FILE "intent"
#define FIXED_BYTES (PARTIAL_NAME_BYTES + 1 + 8 + 4 + CHECKSUM_BYTES)

int intent_set_table(struct intent *intent, uint8_t *data, size_t bytes)
{
    intent->table_data = data;
    intent->table_bytes = bytes;
    if (!table_open(&intent->table, data, bytes))
        return -EBADMSG;

    const size_t count = intent->table.count;
    intent->entries = calloc(count + 1, sizeof *intent->entries);
    intent->staged = calloc(count + 1, 1);
    if (!intent->entries || !intent->staged)
        return -ENOMEM;
    struct table walk = intent->table;
    for (size_t i = 0; i < count; i++)
        table_next_entry(&walk, &intent->entries[i]);
    return 0;
}

int intent_write(int state_fd, const struct intent *intent)
{
    const size_t bytes = FIXED_BYTES + intent->table_bytes + intent->table.count;
    const bool is_new = faccessat(state_fd, INTENT_FILE, F_OK, 0) != 0;
    uint8_t *record = malloc(bytes);
    struct writer out = writer_of(record, bytes);

    if (!record)
        return -ENOMEM;
    put_bytes(&out, intent->folder.text, PARTIAL_NAME_BYTES);
    put_uint(&out, intent->in_place, 1);
    put_uint(&out, intent->hook_batch, 8);
    put_uint(&out, intent->table_bytes, 4);
    put_bytes(&out, intent->table_data, intent->table_bytes);
    put_bytes(&out, intent->staged, intent->table.count);
    checksum_stamp(record, bytes);

    int error = io_write_file(state_fd, INTENT_FILE, record, bytes);
    if (error == 0 && is_new && fsync(state_fd) != 0)
        error = -errno;
    free(record);
    return error;
}

static int unpack(struct intent *intent, const uint8_t *record, size_t bytes)
{
    struct reader in = reader_of(record, bytes);
    const uint8_t *folder = get_bytes(&in, PARTIAL_NAME_BYTES);
    uint64_t serial = 0;

    intent->in_place = get_u32(&in, 1) == 1;
    intent->hook_batch = get_uint(&in, 8);
    const size_t table_bytes = get_u32(&in, 4);
    const uint8_t *table = get_bytes(&in, table_bytes);
    if (!folder || !table || !checksum_holds(record, bytes))
        return -EBADMSG;
    memcpy(intent->folder.text, folder, PARTIAL_NAME_BYTES);
    if (!partial_parse_name(intent->folder.text, &serial, &intent->object))
        return -EBADMSG;

    uint8_t *copy = malloc(table_bytes + 1);
    if (!copy)
        return -ENOMEM;
    memcpy(copy, table, table_bytes);
    const int error = intent_set_table(intent, copy, table_bytes);
    if (error != 0)
        return error;

    uint32_t staged = 0;
    for (uint32_t i = 0; i < intent->table.count; i++) {
        const struct entry *entry = &intent->entries[i];
        intent->staged[i] = get_u32(&in, 1) == 1;
        staged += intent->staged[i];
        if (intent->staged[i] &&
            (entry->type != ENTRY_FILE || name_fault(entry->name, entry->name_bytes)))
            return -EBADMSG;
    }

    /* Every later delivery waits for this one, so it must be one that can be concluded. */
    if ((intent->in_place && staged != 1) || intent->table.content_bytes > OBJECT_MAX_BYTES)
        return -EBADMSG;
    return !in.overrun && in.left == CHECKSUM_BYTES ? 0 : -EBADMSG;
}

int intent_read(int state_fd, struct intent *intent)
{
    uint8_t *record = NULL;
    size_t bytes = 0;
    int error = io_read_file(state_fd, INTENT_FILE,
                             FIXED_BYTES + TABLE_MAX_BYTES + TABLE_MAX_ENTRIES, &record, &bytes);

    *intent = (struct intent){.table_data = NULL};
    if (error == 0)
        error = bytes == 0 ? -ENOENT : unpack(intent, record, bytes);
    free(record);
    if (error != 0)
        intent_free(intent);
    return error == -EFBIG ? -EBADMSG : error;
}

int intent_erase(int state_fd)
{
    const int fd = openat(state_fd, INTENT_FILE, O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOFOLLOW);

    if (fd < 0)
        return errno == ENOENT ? 0 : -errno;
    /* Or a power cut could bring it back after its staged files were cleared away, which would
     * make them pass for delivered. */
    const int error = fsync(fd) == 0 ? 0 : -errno;
    close(fd);
    return error;
}

void intent_free(struct intent *intent)
{
    free(intent->table_data);
    free(intent->entries);
    free(intent->staged);
    *intent = (struct intent){.table_data = NULL};
}
