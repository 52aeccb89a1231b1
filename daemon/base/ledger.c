/* The file is a hash table with linear probing. Version 1, little-endian:
 *
 * A header (preamble.h) with the magic "TCLEDGER". Its numbers are the base-2 logarithm of the slot
 * count, a random salt, and three zeros. Slots of 64 bytes follow, so none straddles a sector:
 *
 *    0 16  key
 *   16 24  three numbers
 *   40  8  1 if the slot is in use, 0 if it is free
 *   48  8  zero
 *   56  8  XXH3-64 of the bytes before
 *
 * A key's search starts at the slot given by the top bits of its XXH3-64, seeded with the salt,
 * and wraps round. Free slots are written out like any other: their space is then really
 * allocated, and a zeroed sector shows as damage. Each slot can be believed by itself, so growth
 * and repair are one operation: copy the sound slots to a new file, and rename it. */
#include "daemon/base/ledger.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/base/preamble.h"
#include "proto/checksum.h"

#include <assert.h>
#include <endian.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uv.h>

#define MIN_BITS 10
#define MAX_BITS 36
#define PAGE_SLOTS 16  /* read at once by a search */
#define SWEEP_SLOTS 64 /* read or written at once by a pass over the file */

static const struct preamble_format FORMAT = {"TCLEDGER", 1};

struct slot {
    struct ledger_key key;
    uint64_t words[3];
    uint64_t used;
    uint64_t zero;
    uint64_t check;
};

static_assert(sizeof(struct slot) == 64, "a slot has no padding");

struct table {
    int fd;
    unsigned bits;
    uint64_t salt;
};

struct ledger {
    struct table table;
    uint64_t taken; /* slots that are not free; the writer's own */
    atomic_bool damage_seen;
    pthread_mutex_t table_lock; /* keeps the table in place during a reader's search */
    pthread_mutex_t slot_lock;  /* held while a slot is half written */
    int dir_fd;
    char name[NAME_MAX + 1];
};

/* A position in a table, with the page around it. */
struct cursor {
    const struct table *table;
    uint64_t index;
    uint64_t first; /* of the page */
    bool loaded;
    bool dirty;
    bool passed_damage;
    struct slot page[PAGE_SLOTS];
};

static uint64_t slot_count(unsigned bits)
{
    return UINT64_C(1) << bits;
}

static uint64_t capacity(unsigned bits)
{
    return slot_count(bits) / 4 * 3;
}

static uint64_t offset_of(uint64_t index)
{
    return PREAMBLE_BYTES + index * sizeof(struct slot);
}

static uint64_t check_of(const struct slot *slot)
{
    return htole64(checksum(slot, offsetof(struct slot, check)));
}

static uint64_t home_of(const struct table *table, const struct ledger_key *key)
{
    return checksum_seeded(key->bytes, sizeof key->bytes, table->salt) >> (64 - table->bits);
}

static struct slot *cursor_slot(struct cursor *cursor)
{
    return &cursor->page[cursor->index % PAGE_SLOTS];
}

static int cursor_flush(struct cursor *cursor)
{
    if (!cursor->dirty)
        return 0;
    cursor->dirty = false;
    return io_write_at(cursor->table->fd, cursor->page, sizeof cursor->page,
                       offset_of(cursor->first));
}

static int cursor_move(struct cursor *cursor, uint64_t index)
{
    const uint64_t first = index - index % PAGE_SLOTS;

    cursor->index = index;
    if (cursor->loaded && cursor->first == first)
        return 0;
    int rc = cursor_flush(cursor);
    if (rc == 0)
        rc = io_read_at(cursor->table->fd, cursor->page, sizeof cursor->page, offset_of(first));
    cursor->first = first;
    cursor->loaded = rc == 0;
    return rc;
}

/* Stops on the key's slot (1) or the free one where it belongs (0). -ENODATA if the file has been
 * cut short, or damage has left no free slot. */
static int cursor_find(struct cursor *cursor, const struct ledger_key *key)
{
    const uint64_t count = slot_count(cursor->table->bits);
    const uint64_t home = home_of(cursor->table, key);

    for (uint64_t step = 0; step < count; step++) {
        const int rc = cursor_move(cursor, (home + step) % count);
        if (rc != 0)
            return rc;
        const struct slot *slot = cursor_slot(cursor);
        if (slot->check != check_of(slot))
            cursor->passed_damage = true;
        else if (!slot->used)
            return 0;
        else if (memcmp(&slot->key, key, sizeof *key) == 0)
            return 1;
    }
    return -ENODATA;
}

/* Visits every whole slot of the file, whatever its header claims. */
static int sweep(int fd, int (*visit)(void *user, uint64_t index, const struct slot *slot),
                 void *user)
{
    struct slot slots[SWEEP_SLOTS];
    struct stat st;

    if (fstat(fd, &st) != 0)
        return -errno;
    const uint64_t count =
        st.st_size < PREAMBLE_BYTES ? 0 : ((uint64_t)st.st_size - PREAMBLE_BYTES) / sizeof *slots;
    int rc = 0;
    for (uint64_t first = 0; first < count && rc == 0; first += SWEEP_SLOTS) {
        const size_t part = count - first < SWEEP_SLOTS ? (size_t)(count - first) : SWEEP_SLOTS;
        rc = io_read_at(fd, slots, part * sizeof *slots, offset_of(first));
        for (size_t i = 0; i < part && rc == 0; i++)
            rc = visit(user, first + i, &slots[i]);
    }
    return rc;
}

static int write_empty(const struct table *table)
{
    const uint64_t words[PREAMBLE_WORDS] = {table->bits, table->salt};
    struct slot slots[SWEEP_SLOTS] = {0};

    for (size_t i = 0; i < SWEEP_SLOTS; i++)
        slots[i].check = check_of(&slots[i]);
    int rc = preamble_write(table->fd, &FORMAT, words);
    for (uint64_t first = 0; first < slot_count(table->bits) && rc == 0; first += SWEEP_SLOTS)
        rc = io_write_at(table->fd, slots, sizeof slots, offset_of(first));
    return rc;
}

struct copy {
    struct cursor to;
    uint64_t count;
};

/* With the salt unchanged, slots come in nearly their new order, so one page of memory does. */
static int copy_slot(void *user, uint64_t index, const struct slot *slot)
{
    struct copy *copy = user;

    (void)index;
    if (!slot->used || slot->check != check_of(slot))
        return 0;
    const int rc = cursor_find(&copy->to, &slot->key);
    if (rc != 0)
        return rc < 0 ? rc : 0;
    *cursor_slot(&copy->to) = *slot;
    copy->to.dirty = true;
    copy->count++;
    return 0;
}

static int fill(const struct table *from, struct copy *copy)
{
    int rc = write_empty(copy->to.table);

    if (rc == 0 && from->fd >= 0)
        rc = sweep(from->fd, copy_slot, copy);
    if (rc == 0)
        rc = cursor_flush(&copy->to);
    return rc == 0 && fsync(copy->to.table->fd) != 0 ? -errno : rc;
}

/* Readers use the old file, which nothing changes meanwhile, until the new one is in place. */
static int rebuild(struct ledger *ledger, uint64_t entries)
{
    char draft[sizeof ledger->name + sizeof ".new"];
    struct table table = {.bits = MIN_BITS, .salt = ledger->table.salt};
    struct copy copy = {.to.table = &table};

    if (entries > capacity(MAX_BITS))
        return -EFBIG;
    while (capacity(table.bits) < entries || table.bits < ledger->table.bits)
        table.bits++;
    snprintf(draft, sizeof draft, "%s.new", ledger->name);
    table.fd =
        openat(ledger->dir_fd, draft, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (table.fd < 0)
        return -errno;
    int rc = fill(&ledger->table, &copy);
    if (rc == 0 && renameat(ledger->dir_fd, draft, ledger->dir_fd, ledger->name) != 0)
        rc = -errno;
    if (rc != 0) {
        unlinkat(ledger->dir_fd, draft, 0);
        close(table.fd);
        return rc;
    }
    int old_fd = ledger->table.fd;
    pthread_mutex_lock(&ledger->table_lock);
    ledger->table = table;
    pthread_mutex_unlock(&ledger->table_lock);
    ledger->taken = copy.count;
    io_close(&old_fd);
    return fsync(ledger->dir_fd) == 0 ? 0 : -errno;
}

struct census {
    const struct table *table;
    uint64_t slots;
    uint64_t entries;
    uint64_t damaged;
    uint64_t run;     /* slots in use just before this one */
    uint64_t wrapped; /* how far from the file's end the searches that wrap round start */
    bool stranded;    /* a power cut kept an entry, but lost one on the way to it */
};

static int count_slot(void *user, uint64_t index, const struct slot *slot)
{
    struct census *census = user;

    census->slots++;
    if (slot->check != check_of(slot)) {
        census->damaged++;
    } else if (!slot->used) {
        census->run = 0;
    } else {
        const uint64_t count = slot_count(census->table->bits);
        const uint64_t steps = (index - home_of(census->table, &slot->key)) % count;
        if (census->run < (steps < index ? steps : index))
            census->stranded = true;
        if (steps > index + census->wrapped)
            census->wrapped = steps - index;
        census->run++;
        census->entries++;
    }
    return 0;
}

static int load(struct ledger *ledger)
{
    struct table *table = &ledger->table;
    struct census census = {.table = table};
    uint64_t words[PREAMBLE_WORDS] = {0};

    int rc = preamble_read(table->fd, &FORMAT, words);
    if (rc != 0 && rc != -EBADMSG)
        return rc;
    const bool sound_header = words[0] >= MIN_BITS && words[0] <= MAX_BITS;
    if (sound_header) {
        table->bits = (unsigned)words[0];
        table->salt = words[1];
    }
    rc = sweep(table->fd, count_slot, &census);
    if (rc != 0)
        return rc;
    ledger->taken = census.entries;
    if (!sound_header || census.slots != slot_count(table->bits) || census.damaged > 0) {
        log_warn("the state file \"%s\" is damaged; its %" PRIu64
                 " sound entries are kept, and any others forgotten",
                 ledger->name, census.entries);
        table->bits = MIN_BITS;
    } else if (!census.stranded && census.wrapped <= census.run) {
        return 0;
    }
    return rebuild(ledger, census.entries);
}

int ledger_open(struct ledger **ledger, int dir_fd, const char *name)
{
    *ledger = NULL;
    if (strlen(name) > NAME_MAX)
        return -ENAMETOOLONG;
    struct ledger *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    pthread_mutex_init(&made->table_lock, NULL);
    pthread_mutex_init(&made->slot_lock, NULL);
    snprintf(made->name, sizeof made->name, "%s", name);
    made->dir_fd = dir_fd;
    made->table.bits = MIN_BITS;
    /* The salt keeps whoever chooses the keys from piling them up in one place. */
    if (uv_random(NULL, NULL, &made->table.salt, sizeof made->table.salt, 0, NULL) != 0)
        made->table.salt = uv_hrtime();

    int rc;
    made->table.fd = openat(dir_fd, name, O_RDWR | O_CLOEXEC | O_NOFOLLOW);
    if (made->table.fd >= 0)
        rc = load(made);
    else
        rc = errno == ENOENT ? rebuild(made, 0) : -errno;
    if (rc == 0)
        *ledger = made;
    else
        ledger_close(made);
    return rc;
}

void ledger_close(struct ledger *ledger)
{
    if (!ledger)
        return;
    io_close(&ledger->table.fd);
    pthread_mutex_destroy(&ledger->table_lock);
    pthread_mutex_destroy(&ledger->slot_lock);
    free(ledger);
}

static void note_damage(struct ledger *ledger)
{
    if (!atomic_exchange(&ledger->damage_seen, true))
        log_warn("the state file \"%s\" was damaged while in use; the damaged entries are "
                 "forgotten",
                 ledger->name);
}

int ledger_get(struct ledger *ledger, const struct ledger_key *key, struct ledger_value *value)
{
    struct cursor cursor = {.table = &ledger->table};

    pthread_mutex_lock(&ledger->table_lock);
    int rc = cursor_find(&cursor, key);
    if (cursor.passed_damage) {
        /* More likely the read met a write. Only then is it worth waiting for the writer. */
        cursor.loaded = cursor.passed_damage = false;
        pthread_mutex_lock(&ledger->slot_lock);
        rc = cursor_find(&cursor, key);
        pthread_mutex_unlock(&ledger->slot_lock);
    }
    pthread_mutex_unlock(&ledger->table_lock);

    if (cursor.passed_damage || rc == -ENODATA)
        note_damage(ledger);
    for (size_t i = 0; rc == 1 && i < 3; i++)
        value->words[i] = le64toh(cursor_slot(&cursor)->words[i]);
    return rc == -ENODATA ? 0 : rc;
}

int ledger_reserve(struct ledger *ledger, uint64_t count)
{
    if (count > capacity(MAX_BITS))
        return -EFBIG;
    const uint64_t entries = ledger->taken + count;
    return entries <= capacity(ledger->table.bits) ? 0 : rebuild(ledger, entries);
}

int ledger_put(struct ledger *ledger, const struct ledger_key *key,
               const struct ledger_value *value)
{
    struct cursor cursor = {.table = &ledger->table};
    struct slot slot = {.key = *key, .used = htole64(1)};

    int found = cursor_find(&cursor, key);
    if (found == -ENODATA || cursor.passed_damage)
        note_damage(ledger);
    if (found == -ENODATA || (found == 0 && ledger->taken >= capacity(ledger->table.bits))) {
        const int rc = rebuild(ledger, ledger->taken + 1);
        cursor.loaded = false;
        found = rc != 0 ? rc : cursor_find(&cursor, key);
    }
    if (found < 0)
        return found;

    for (size_t i = 0; i < 3; i++)
        slot.words[i] = htole64(value->words[i]);
    slot.check = check_of(&slot);
    pthread_mutex_lock(&ledger->slot_lock);
    const int rc = io_write_at(ledger->table.fd, &slot, sizeof slot, offset_of(cursor.index));
    pthread_mutex_unlock(&ledger->slot_lock);
    if (rc == 0 && !found)
        ledger->taken++;
    return rc;
}

int ledger_sync(struct ledger *ledger)
{
    return fdatasync(ledger->table.fd) == 0 ? 0 : -errno;
}
