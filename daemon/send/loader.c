#include "daemon/send/loader.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

/* Small enough to stay in the cache between the read and the hash. */
#define PIECE_BYTES ((size_t)256 * KIB)

/* The file is not the one that was listed. */
#define CHANGED (-ESTALE)

struct survey {
    struct survey *next;
    struct stamp stamp;
    uint32_t stride_bytes;
    bool used;
    uint64_t hash;
    uint64_t marks[]; /* the hash of the content up to the end of each block */
};

static struct parcel *parcel_of(const struct slot *slot)
{
    return LIST_ITEM(slot->item, struct parcel, item);
}

static void give_up(const struct loader *loader, struct file *file, int error)
{
    const bool changed = error == CHANGED || error == -ENODATA;

    file->fate = changed ? FATE_CHANGED : FATE_FAILED;
    if (loader->listing->quiet || error == -ECANCELED)
        return;
    if (changed)
        log_warn("\"%s\" changed while it was being sent; that version is abandoned", file->path);
    else
        log_error("cannot send \"%s\": %s", file->path, strerror(-error));
}

static int check_stamp(int fd, const struct file *file)
{
    struct stat st;

    if (fstat(fd, &st) != 0)
        return -errno;
    const struct stamp stamp = stamp_of(&st);
    return stamp_equal(&stamp, &file->stamp) ? 0 : CHANGED;
}

/* Without blocking, since a FIFO may have taken the file's place. */
static int open_file(const struct loader *loader, const struct file *file)
{
    const int fd = open(file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY |
                                        (loader->listing->follow_symlinks ? 0 : O_NOFOLLOW));
    if (fd < 0)
        return errno == EWOULDBLOCK ? CHANGED : -errno;
    (void)posix_fadvise(fd, 0, 0, POSIX_FADV_SEQUENTIAL);
    return fd;
}

/* Adds what it reads to the hash. With `keep` it fills `data`, and otherwise reuses one piece. */
static int read_range(struct loader *loader, int fd, uint64_t offset, size_t bytes, uint8_t *data,
                      bool keep)
{
    for (size_t done = 0; done < bytes; done += PIECE_BYTES) {
        const size_t piece_bytes = (size_t)min_u64(PIECE_BYTES, bytes - done);
        uint8_t *piece = keep ? data + done : data;
        const int error = loader->station->stopping
                              ? -ECANCELED
                              : io_read_at(fd, piece, piece_bytes, offset + done);
        if (error != 0)
            return error;
        checksum_add(loader->hash, piece, piece_bytes);
    }
    return 0;
}

static uint32_t content_in(const struct parcel *parcel, const struct block *block)
{
    return (uint32_t)min_u64(block->payload_bytes,
                             sub_or_zero(parcel->content_bytes, block->offset));
}

static struct survey *find_survey(const struct loader *loader, const struct parcel *parcel)
{
    const struct stamp *stamp = &loader->listing->files[parcel->members[0]].stamp;
    const uint32_t stride_bytes = object_block(&parcel->object, 0).payload_bytes;
    struct survey *survey = loader->surveys;

    while (survey && !(stamp_equal(&survey->stamp, stamp) && survey->stride_bytes == stride_bytes))
        survey = survey->next;
    return survey;
}

/* A hash of its own, since the lane may be in the middle of another large file. */
static int take_survey(const struct loader *loader, const struct parcel *parcel,
                       const struct file *file, struct survey *survey)
{
    struct loader reader = {.station = loader->station, .hash = checksum_new()};
    uint8_t *piece = malloc(PIECE_BYTES);
    int fd = piece && reader.hash ? open_file(loader, file) : -ENOMEM;
    int error = fd < 0 ? fd : check_stamp(fd, file);

    for (uint32_t i = 0; error == 0 && i < object_block_count(&parcel->object); i++) {
        const struct block block = object_block(&parcel->object, i);
        error = read_range(&reader, fd, block.offset, content_in(parcel, &block), piece, false);
        survey->hash = survey->marks[i] = checksum_peek(reader.hash);
        if (error == 0)
            error = check_stamp(fd, file);
    }
    io_close(&fd);
    free(piece);
    checksum_free(reader.hash);
    return error;
}

static int add_survey(struct loader *loader, const struct parcel *parcel, const struct file *file)
{
    const size_t blocks = object_block_count(&parcel->object);
    struct survey *survey = calloc(1, sizeof *survey + blocks * sizeof survey->marks[0]);
    const int error = survey ? take_survey(loader, parcel, file, survey) : -ENOMEM;

    if (error != 0) {
        free(survey);
        return error;
    }
    survey->stamp = file->stamp;
    survey->stride_bytes = object_block(&parcel->object, 0).payload_bytes;
    survey->next = loader->surveys;
    loader->surveys = survey;
    return 0;
}

/* The table holds every file's hash, so it stands for the whole object. Copies its bytes from
 * `from` on to `to`. */
static bool make_table(const struct loader *loader, struct parcel *parcel, size_t from, uint8_t *to,
                       size_t bytes)
{
    uint8_t *table = malloc(parcel->table_bytes);

    if (!table)
        return false;
    parcel_write_table(parcel, loader->listing, table);
    object_set_id(&parcel->object, table, parcel->table_bytes);
    if (bytes > 0)
        memcpy(to, table + from, bytes);
    free(table);
    return true;
}

void loader_prepare(struct loader *loader, struct slot *slot)
{
    struct parcel *parcel = parcel_of(slot);
    struct file *file = &loader->listing->files[parcel->members[0]];

    if (slot->block.number > 0 || object_block_count(&parcel->object) == 1)
        return;
    int error = find_survey(loader, parcel) ? 0 : add_survey(loader, parcel, file);
    struct survey *survey = find_survey(loader, parcel);
    if (survey) {
        survey->used = true;
        file->hash = survey->hash;
        error = make_table(loader, parcel, 0, NULL, 0) ? 0 : -ENOMEM;
    }
    if (error != 0) {
        give_up(loader, file, error);
        parcel->item.broken = true;
    }
}

/* The file stays open, and only its marks are checked: so the version that was surveyed still goes
 * out whole if the file is appended to, replaced or deleted meanwhile. */
static bool load_large(struct loader *loader, const struct parcel *parcel,
                       const struct block *block, uint8_t *data)
{
    struct file *file = &loader->listing->files[parcel->members[0]];

    if (block->number == 0) {
        io_close(&loader->fd);
        loader->fd = open_file(loader, file);
        checksum_take(loader->hash);
    }
    int error = loader->fd < 0 ? loader->fd
                               : read_range(loader, loader->fd, block->offset,
                                            content_in(parcel, block), data, true);
    if (error == 0 &&
        checksum_peek(loader->hash) != find_survey(loader, parcel)->marks[block->number])
        error = CHANGED;
    if (error != 0 || block->number + 1 == object_block_count(&parcel->object))
        io_close(&loader->fd);
    if (error != 0)
        give_up(loader, file, error);
    return error == 0;
}

static int load_small(struct loader *loader, struct file *file, uint8_t *data)
{
    int fd = open_file(loader, file);
    int error = fd < 0 ? fd : check_stamp(fd, file);

    checksum_take(loader->hash);
    if (error == 0)
        error = read_range(loader, fd, 0, (size_t)file->stamp.bytes, data, true);
    if (error == 0)
        error = check_stamp(fd, file);
    io_close(&fd);
    file->hash = error == 0 ? checksum_peek(loader->hash) : 0;
    return error;
}

/* Returns whether any member is left to send. */
static bool load_members(struct loader *loader, const struct parcel *parcel, uint8_t *data)
{
    bool any = false;

    for (uint32_t i = 0; i < parcel->member_count; i++) {
        struct file *file = &loader->listing->files[parcel->members[i]];
        if (S_ISREG(file->stamp.mode) && file->fate == FATE_SEND) {
            const int error = load_small(loader, file, data);
            if (error != 0)
                give_up(loader, file, error);
        }
        if (file->fate != FATE_SEND)
            memset(data, 0, (size_t)file->stamp.bytes);
        any |= file->fate == FATE_SEND;
        data += file->stamp.bytes;
    }
    return any;
}

/* A void is no file: --stdout would write its zeros out as one. */
static uint32_t files_flag(const struct loader *loader, const struct parcel *parcel)
{
    if (parcel->file_count > 1)
        return TRAILER_MANY_FILES;
    for (uint32_t i = 0; i < parcel->member_count; i++) {
        const struct file *file = &loader->listing->files[parcel->members[i]];
        if (S_ISREG(file->stamp.mode) && file->fate == FATE_SEND)
            return TRAILER_ONE_FILE;
    }
    return 0;
}

bool loader_load(void *user, struct slot *slot, uint8_t *data)
{
    struct loader *loader = user;
    struct parcel *parcel = parcel_of(slot);
    const struct block *block = &slot->block;
    const uint32_t blocks = object_block_count(&parcel->object);
    const uint32_t content_bytes = content_in(parcel, block);

    if (!loader->hash)
        loader->hash = checksum_new();
    if (!loader->hash || !(blocks > 1 ? load_large(loader, parcel, block, data)
                                      : load_members(loader, parcel, data)))
        return false;
    if (content_bytes < block->payload_bytes &&
        !make_table(loader, parcel, (size_t)sub_or_zero(block->offset, parcel->content_bytes),
                    data + content_bytes, block->payload_bytes - content_bytes))
        return false;

    slot->object = parcel->object;
    slot->trailer = (struct trailer){
        .offset = block->offset,
        .payload_bytes = block->payload_bytes,
        .content_bytes = content_bytes,
        .flags = files_flag(loader, parcel) | (block->number + 1 == blocks ? TRAILER_LAST : 0u),
    };
    return true;
}

void loader_sweep(struct loader *loader)
{
    for (struct survey **link = &loader->surveys; *link;) {
        struct survey *survey = *link;
        if (survey->used) {
            survey->used = false;
            link = &survey->next;
        } else {
            *link = survey->next;
            free(survey);
        }
    }
    io_close(&loader->fd);
    checksum_free(loader->hash);
    loader->hash = NULL;
}
