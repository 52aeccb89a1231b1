#include "daemon/send/parcel.h"

#include "daemon/base/log.h"
#include "proto/table.h"

#include <stdlib.h>

struct packer {
    struct parcels *parcels;
    const struct station *station;
    struct listing *listing;
    uint32_t capacity;
    uint32_t member_count;
};

/* What one more member adds to a table. */
struct growth {
    uint32_t entries;
    size_t bytes;
};

/* Whether a folder above a member is in the table already. A listing has each folder before what
 * it holds, so that is so of every one that comes before the previous member. */
static bool is_listed(uint32_t folder, uint32_t previous_member)
{
    return folder == NO_PARENT || (previous_member != NO_PARENT && folder < previous_member);
}

static struct growth growth_of(const struct listing *listing, uint32_t member, uint32_t previous)
{
    struct growth growth = {0, 0};

    for (uint32_t i = member; i == member || !is_listed(i, previous);
         i = listing->files[i].parent) {
        growth.entries++;
        growth.bytes += table_entry_bytes(strlen(listing->files[i].name));
    }
    return growth;
}

static struct parcel *begin_parcel(struct packer *packer)
{
    struct parcels *parcels = packer->parcels;

    if (parcels->count == packer->capacity) {
        packer->capacity = packer->capacity ? 2 * packer->capacity : 4;
        struct parcel *items = reallocarray(parcels->items, packer->capacity, sizeof *items);
        if (!items)
            return NULL;
        parcels->items = items;
    }
    struct parcel *parcel = &parcels->items[parcels->count++];
    memset(parcel, 0, sizeof *parcel);
    parcel->object = station_object(packer->station);
    parcel->members = parcels->members + packer->member_count;
    parcel->table_bytes = TABLE_FOOTER_BYTES;
    return parcel;
}

static uint32_t last_member(const struct parcel *parcel)
{
    return parcel->member_count ? parcel->members[parcel->member_count - 1] : NO_PARENT;
}

/* A pack is one block, so that it is read once and a change in one file costs no other. */
static bool has_room(const struct packer *packer, const struct parcel *parcel, uint32_t member)
{
    const struct growth growth = growth_of(packer->listing, member, last_member(parcel));
    const uint64_t table_bytes = parcel->table_bytes + growth.bytes;

    return parcel->entry_count + growth.entries <= TABLE_MAX_ENTRIES &&
           table_bytes <= TABLE_MAX_BYTES &&
           table_bytes + parcel->content_bytes + packer->listing->files[member].stamp.bytes <=
               object_block_capacity(parcel->object.keyed, packer->station->max_symbol_bytes);
}

static void add_member(struct packer *packer, struct parcel *parcel, uint32_t member)
{
    const struct file *file = &packer->listing->files[member];
    const struct growth growth = growth_of(packer->listing, member, last_member(parcel));

    packer->parcels->members[packer->member_count++] = member;
    parcel->member_count++;
    parcel->entry_count += growth.entries;
    parcel->table_bytes += growth.bytes;
    parcel->file_count += S_ISREG(file->stamp.mode);
    parcel->content_bytes += file->stamp.bytes;
}

static bool add_files(struct packer *packer, bool packed)
{
    struct parcel *parcel = NULL;

    for (uint32_t i = 0; i < packer->listing->count; i++) {
        const struct file *file = &packer->listing->files[i];
        if (file->fate != FATE_SEND || (file->stamp.bytes <= PACKED_MAX_BYTES) != packed)
            continue;
        if (!parcel || !packed || !has_room(packer, parcel, i))
            parcel = begin_parcel(packer);
        if (!parcel)
            return false;
        add_member(packer, parcel, i);
    }
    return true;
}

static void finish_parcel(struct packer *packer, struct parcel *parcel)
{
    struct file *first = &packer->listing->files[parcel->members[0]];

    parcel->item.label = label_make(first->name, first->version, parcel->member_count);
    parcel->item.bytes = parcel->object.bytes = parcel->content_bytes + parcel->table_bytes;
    if (object_cut(&parcel->object, packer->station->max_symbol_bytes)) {
        packer->parcels->bytes += parcel->object.bytes;
        return;
    }
    if (!packer->listing->quiet)
        log_error("cannot send \"%s\": it has more blocks than the wire format can number",
                  first->path);
    first->fate = FATE_FAILED;
    parcel->item.bytes = 0;
    parcel->item.broken = true;
}

bool parcels_make(struct parcels *parcels, const struct station *station, struct listing *listing)
{
    struct packer packer = {.parcels = parcels, .station = station, .listing = listing};

    *parcels = (struct parcels){.members = calloc((size_t)listing->count + 1, sizeof(uint32_t))};
    if (!parcels->members || !add_files(&packer, true) || !add_files(&packer, false)) {
        parcels_clear(parcels);
        return false;
    }
    for (uint32_t i = 0; i < parcels->count; i++)
        finish_parcel(&packer, &parcels->items[i]);
    return true;
}

void parcels_clear(struct parcels *parcels)
{
    free(parcels->items);
    free(parcels->members);
    *parcels = (struct parcels){.items = NULL};
}

static void put_entries(struct writer *out, const struct listing *listing, uint32_t index,
                        uint32_t previous_member)
{
    const struct file *file = &listing->files[index];
    struct entry entry = {
        .type = S_ISDIR(file->stamp.mode) ? ENTRY_FOLDER : ENTRY_FILE,
        .mode = file->stamp.mode,
        .bytes = file->stamp.bytes,
        .mtime_s = file->stamp.mtime_s,
        .mtime_ns = file->stamp.mtime_ns,
        .version = file->version,
        .hash = file->hash,
        .name = file->name,
        .name_bytes = (uint32_t)strlen(file->name),
    };

    if (!is_listed(file->parent, previous_member))
        put_entries(out, listing, file->parent, previous_member);
    if (entry.type == ENTRY_FILE && file->fate != FATE_SEND)
        entry.type = ENTRY_VOID;
    table_put_entry(out, &entry);
}

void parcel_write_table(const struct parcel *parcel, const struct listing *listing, uint8_t *table)
{
    struct writer out = writer_of(table, parcel->table_bytes);

    for (uint32_t i = 0; i < parcel->member_count; i++)
        put_entries(&out, listing, parcel->members[i], i > 0 ? parcel->members[i - 1] : NO_PARENT);
    table_seal(table, parcel->table_bytes, parcel->entry_count);
}

struct cutter cutter_of(const struct parcels *parcels, uint64_t window_bytes)
{
    /* A little over, so that a file of just the window's size is not split for its table's sake. */
    const uint64_t windows = max_u64(1, div_up(parcels->bytes, window_bytes + window_bytes / 64));

    return (struct cutter){.parcels = parcels, .step_bytes = div_up(parcels->bytes, windows)};
}

uint32_t cutter_next(struct cutter *cutter, struct slot *slots)
{
    uint32_t count = 0;

    cutter->end_bytes = min_u64(cutter->end_bytes, cutter->done_bytes + BLOCK_MAX_BYTES);
    cutter->end_bytes =
        max_u64(cutter->end_bytes, sub_or_zero(cutter->done_bytes, BLOCK_MAX_BYTES));
    cutter->end_bytes += cutter->step_bytes;
    while (cutter->parcel < cutter->parcels->count && count < PLAN_MAX_BLOCKS) {
        struct parcel *parcel = &cutter->parcels->items[cutter->parcel];
        if (parcel->item.broken || cutter->block == object_block_count(&parcel->object)) {
            cutter->parcel++;
            cutter->block = 0;
            continue;
        }

        const struct block block = object_block(&parcel->object, cutter->block);
        if (count > 0 && cutter->done_bytes + block.payload_bytes / 2 > cutter->end_bytes)
            break;
        slots[count++] =
            (struct slot){.item = &parcel->item, .object = parcel->object, .block = block};
        cutter->done_bytes += block.payload_bytes;
        cutter->block++;
    }
    return count;
}
