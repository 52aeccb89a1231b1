/* A key is the wide checksum of a letter and a subject:
 *
 *   'o', packed object      nothing
 *   'f' or, keyed, 'F', name   version, content hash, size
 *   'd' or, keyed, 'D', name   version, mtime seconds, mtime nanoseconds | mode << 32 */
#include "daemon/recv/history.h"

#include "proto/checksum.h"

static struct ledger_key object_key(const struct object *object)
{
    uint8_t subject[1 + OBJECT_PACKED_BYTES] = {'o'};
    struct writer out = writer_of(subject + 1, OBJECT_PACKED_BYTES);
    struct ledger_key key = {{0}};

    object_pack(object, &out);
    checksum_wide(key.bytes, subject, sizeof subject);
    return key;
}

static struct ledger_key entry_key(bool keyed, const struct entry *entry)
{
    const char *letters = entry->type == ENTRY_FOLDER ? "dD" : "fF";
    char subject[1 + NAME_MAX_BYTES];
    struct ledger_key key = {{0}};

    subject[0] = letters[keyed];
    memcpy(subject + 1, entry->name, entry->name_bytes);
    checksum_wide(key.bytes, subject, 1 + (size_t)entry->name_bytes);
    return key;
}

bool history_has_object(struct ledger *history, const struct object *object)
{
    const struct ledger_key key = object_key(object);
    struct ledger_value value;

    return ledger_get(history, &key, &value) == 1;
}

int history_add_object(struct ledger *history, const struct object *object)
{
    const struct ledger_key key = object_key(object);
    return ledger_put(history, &key, &(struct ledger_value){{0}});
}

int history_judge(struct ledger *history, bool keyed, struct entry *entry)
{
    const struct ledger_key key = entry_key(keyed, entry);
    struct ledger_value known;
    const int found = ledger_get(history, &key, &known);

    if (found < 0)
        return found;
    if (found == 0 || entry->version > known.words[0])
        return STANDING_NEW;

    if (entry->type == ENTRY_FOLDER) {
        entry->mtime_s = (int64_t)known.words[1];
        entry->mtime_ns = (uint32_t)known.words[2];
        entry->mode = (uint32_t)(known.words[2] >> 32);
        return STANDING_DELIVERED;
    }
    if (entry->version < known.words[0])
        return STANDING_OLDER;

    /* Two different files can share a tick of the sender's clock. Neither is then the older. */
    const bool same = entry->hash == known.words[1] && entry->bytes == known.words[2];
    return same ? STANDING_DELIVERED : STANDING_NEW;
}

int history_add_entry(struct ledger *history, bool keyed, const struct entry *entry)
{
    const struct ledger_key key = entry_key(keyed, entry);
    struct ledger_value value = {{entry->version, entry->hash, entry->bytes}};

    if (entry->type == ENTRY_FOLDER) {
        value.words[1] = (uint64_t)entry->mtime_s;
        value.words[2] = entry->mtime_ns | (uint64_t)entry->mode << 32;
    }
    return ledger_put(history, &key, &value);
}
