/* The ledger "sent" is keyed by the wide checksum of a name. Its values are a checksum of the
 * file's stamp, the version, and 1 once it has been sent. */
#include "daemon/send/records.h"

#include "daemon/base/ledger.h"
#include "daemon/base/log.h"
#include "daemon/base/state.h"
#include "proto/arith.h"
#include "proto/bytes.h"
#include "proto/checksum.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    FINGERPRINT,
    VERSION,
    SENT,
};

struct records {
    struct state state;
    struct ledger *ledger;
    pthread_mutex_t lock; /* the ledger takes one writer at a time */
    bool dirty;
    int told_error;
};

struct record {
    struct ledger_key key;
    struct ledger_value value;
    uint64_t fingerprint; /* of the file as it is now */
    bool found;
    bool current;
};

struct records *records_open(const char *state_path)
{
    struct records *records = calloc(1, sizeof *records);

    if (!records) {
        log_error("out of memory");
        return NULL;
    }
    pthread_mutex_init(&records->lock, NULL);
    if (state_open(&records->state, state_path, "sender")) {
        const int error = ledger_open(&records->ledger, records->state.fd, "sent");
        if (error == 0)
            return records;
        log_error("cannot open the record of sent files in %s: %s", state_path,
                  error == -EPROTO ? "it is from a newer turbocast" : strerror(-error));
    }
    records_close(records);
    return NULL;
}

void records_close(struct records *records)
{
    if (!records)
        return;
    if (records->ledger)
        ledger_close(records->ledger);
    state_close(&records->state);
    free(records);
}

static uint64_t fingerprint_of(const struct stamp *stamp)
{
    uint8_t packed[40];
    struct writer out = writer_of(packed, sizeof packed);

    put_uint(&out, stamp->inode, 8);
    put_uint(&out, stamp->bytes, 8);
    put_uint(&out, stamp->ctime_ns, 8);
    put_uint(&out, (uint64_t)stamp->mtime_s, 8);
    put_uint(&out, stamp->mtime_ns, 4);
    put_uint(&out, stamp->mode, 4);
    return checksum(packed, sizeof packed);
}

static struct record look_up(const struct records *records, const struct file *file)
{
    struct record record = {.fingerprint = fingerprint_of(&file->stamp)};

    checksum_wide(record.key.bytes, file->name, strlen(file->name));
    record.found = ledger_get(records->ledger, &record.key, &record.value) == 1;
    record.current = record.found && record.value.words[FINGERPRINT] == record.fingerprint;
    return record;
}

/* Sending matters more than remembering it, so a failure is only reported. */
static void check(struct records *records, int error)
{
    if (error != 0 && error != records->told_error)
        log_error("cannot record what is sent: %s. A restart may send files again",
                  strerror(-error));
    records->told_error = error;
}

static void put(struct records *records, const struct record *record, uint64_t version, bool sent)
{
    const struct ledger_value value = {{record->fingerprint, version, sent}};

    check(records, ledger_put(records->ledger, &record->key, &value));
    records->dirty = true;
}

bool records_was_sent(struct records *records, struct file *file)
{
    const struct record record = look_up(records, file);

    if (!record.current || !record.value.words[SENT])
        return false;
    file->version = record.value.words[VERSION];
    return true;
}

void records_assign(struct records *records, struct listing *listing)
{
    for (uint32_t i = 0; i < listing->count; i++) {
        struct file *file = &listing->files[i];
        if (file->fate != FATE_SEND)
            continue;
        pthread_mutex_lock(&records->lock);
        const struct record record = look_up(records, file);
        if (record.current)
            file->version = record.value.words[VERSION];
        else if (record.found)
            file->version = max_u64(file->version, record.value.words[VERSION] + 1);
        if (!record.current)
            put(records, &record, file->version, false);
        pthread_mutex_unlock(&records->lock);
    }
    records_sync(records);
}

void records_mark_sent(struct records *records, const struct file *file, const struct stamp *now)
{
    pthread_mutex_lock(&records->lock);
    struct record record = look_up(records, file);
    record.fingerprint = fingerprint_of(now);
    if (record.current || !record.found)
        put(records, &record, file->version, true);
    pthread_mutex_unlock(&records->lock);
}

void records_sync(struct records *records)
{
    pthread_mutex_lock(&records->lock);
    if (records->dirty && records->told_error == 0)
        check(records, ledger_sync(records->ledger));
    records->dirty = false;
    pthread_mutex_unlock(&records->lock);
}
