#include "daemon/send/stash.h"

#include "daemon/base/io.h"
#include "daemon/base/pages.h"
#include "proto/arith.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define PAGES_MIN_BYTES (2 * MIB)
#define DISK_STEP_BYTES (4 * KIB)

struct stash {
    uint64_t max_memory_bytes;
    uint64_t max_spool_bytes;
    const char *spool_path;
    atomic_int fd;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    uint64_t memory_bytes;
    _Atomic uint64_t spool_bytes;
    uint8_t *spare; /* pages that were given back, which cost less than fresh ones */
    size_t spare_bytes;
    uint64_t returns;
    struct list in_file; /* by offset */
    bool cancelled;
};

struct stash *stash_new(uint64_t max_memory_bytes, uint64_t max_spool_bytes, const char *spool_path)
{
    struct stash *stash = calloc(1, sizeof *stash);

    if (!stash)
        return NULL;
    stash->max_memory_bytes = max_memory_bytes;
    stash->max_spool_bytes = max_spool_bytes;
    stash->spool_path = spool_path;
    stash->fd = -1;
    pthread_mutex_init(&stash->lock, NULL);
    pthread_cond_init(&stash->changed, NULL);
    list_init(&stash->in_file);
    return stash;
}

void stash_free(struct stash *stash)
{
    if (!stash)
        return;
    if (stash->fd >= 0)
        close(stash->fd);
    pages_free(stash->spare, stash->spare_bytes);
    free(stash);
}

void stash_set_aside(struct stash *stash, uint64_t bytes)
{
    stash->max_memory_bytes = sub_or_zero(stash->max_memory_bytes, bytes);
}

static int open_spool(const char *folder)
{
    char *path = NULL;
    int fd = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);

    if (fd >= 0 || errno != EOPNOTSUPP)
        return fd < 0 ? -errno : fd;
    if (asprintf(&path, "%s/turbocast-XXXXXX", folder) < 0)
        return -ENOMEM;
    fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0)
        fd = -errno;
    else
        unlink(path);
    free(path);
    return fd;
}

static void drop_spare(struct stash *stash)
{
    pages_free(stash->spare, stash->spare_bytes);
    stash->spare = NULL;
    stash->spare_bytes = 0;
}

/* The spare pages, if they are about the size: windows differ by a block or so. */
static uint8_t *take_pages(struct stash *stash, struct extent *extent)
{
    uint8_t *pages = stash->spare;

    if (stash->spare_bytes < extent->bytes || stash->spare_bytes > extent->bytes * 3 / 2) {
        drop_spare(stash);
        return pages_new((size_t)extent->bytes);
    }
    extent->bytes = stash->spare_bytes;
    stash->spare = NULL;
    stash->spare_bytes = 0;
    return pages;
}

static int take_memory(struct stash *stash, struct extent *extent)
{
    const size_t bytes = (size_t)extent->bytes;

    if (extent->bytes > min_u64(SIZE_MAX, stash->max_memory_bytes - stash->memory_bytes))
        return -EFBIG;
    extent->memory = bytes >= PAGES_MIN_BYTES ? take_pages(stash, extent) : malloc(bytes);
    if (!extent->memory)
        return -ENOMEM;
    stash->memory_bytes += extent->bytes;
    if (stash->memory_bytes + stash->spare_bytes > stash->max_memory_bytes)
        drop_spare(stash);
    return 0;
}

/* The first gap that is wide enough, so that the file stays as short as its contents allow. */
static void place_in_file(struct stash *stash, struct extent *extent)
{
    struct list *node = list_first(&stash->in_file);

    for (; node; node = list_after(&stash->in_file, node)) {
        const struct extent *other = LIST_ITEM(node, struct extent, in_file);
        if (other->offset - extent->offset >= extent->bytes)
            break;
        extent->offset = other->offset + other->bytes;
    }
    list_append(node ? node : &stash->in_file, &extent->in_file);
    stash->spool_bytes += extent->bytes;
}

static void punch(struct stash *stash, const struct extent *extent)
{
    (void)fallocate(stash->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)extent->offset,
                    (off_t)extent->bytes);
}

/* Called with the lock, which it drops while the disk works. */
static int take_disk(struct stash *stash, struct extent *extent)
{
    extent->bytes = div_up(extent->bytes, DISK_STEP_BYTES) * DISK_STEP_BYTES;
    if (extent->bytes > stash->max_spool_bytes - stash->spool_bytes)
        return -EFBIG;
    if (stash->fd < 0)
        stash->fd = open_spool(stash->spool_path);
    if (stash->fd < 0)
        return stash->fd;
    place_in_file(stash, extent);

    pthread_mutex_unlock(&stash->lock);
    int error = 0;
    if (fallocate(stash->fd, 0, (off_t)extent->offset, (off_t)extent->bytes) != 0 &&
        errno != EOPNOTSUPP) {
        error = -errno;
        punch(stash, extent);
    }
    pthread_mutex_lock(&stash->lock);

    if (error != 0) {
        list_remove(&extent->in_file);
        stash->spool_bytes -= extent->bytes;
    }
    return error;
}

int stash_take(struct stash *stash, uint64_t bytes, struct extent *extent)
{
    int error = 0;

    pthread_mutex_lock(&stash->lock);
    for (;;) {
        const uint64_t returns = stash->returns;
        *extent = (struct extent){.bytes = bytes};
        error = stash->cancelled ? -ECANCELED : take_memory(stash, extent);
        if (error != 0 && error != -ECANCELED)
            error = take_disk(stash, extent);

        const bool may_help = returns != stash->returns || stash->spool_bytes > 0 ||
                              (stash->memory_bytes > 0 && bytes <= stash->max_memory_bytes);
        if (error == 0 || error == -ECANCELED || !may_help)
            break;
        while (returns == stash->returns && !stash->cancelled)
            pthread_cond_wait(&stash->changed, &stash->lock);
    }
    pthread_mutex_unlock(&stash->lock);
    if (error != 0)
        extent->bytes = 0;
    return error;
}

void stash_give_back(struct stash *stash, struct extent *extent)
{
    if (extent->bytes == 0)
        return;
    if (!extent->memory)
        punch(stash, extent);
    else if (extent->bytes < PAGES_MIN_BYTES)
        free(extent->memory);

    pthread_mutex_lock(&stash->lock);
    if (extent->memory && extent->bytes >= PAGES_MIN_BYTES) {
        drop_spare(stash);
        stash->spare = extent->memory;
        stash->spare_bytes = (size_t)extent->bytes;
    }
    if (list_linked(&extent->in_file))
        stash->spool_bytes -= extent->bytes;
    else
        stash->memory_bytes -= extent->bytes;
    if (stash->memory_bytes == 0)
        drop_spare(stash);
    list_remove(&extent->in_file);
    stash->returns++;
    pthread_cond_broadcast(&stash->changed);
    pthread_mutex_unlock(&stash->lock);
    *extent = (struct extent){.bytes = 0};
}

int stash_write(struct stash *stash, const struct extent *extent, uint64_t at, const void *data,
                size_t bytes)
{
    return io_write_at(stash->fd, data, bytes, extent->offset + at);
}

int stash_read(struct stash *stash, const struct extent *extent, uint64_t at, void *data,
               size_t bytes)
{
    return io_read_at(stash->fd, data, bytes, extent->offset + at);
}

uint64_t stash_spool_bytes(struct stash *stash)
{
    return stash->spool_bytes;
}

void stash_cancel(struct stash *stash)
{
    pthread_mutex_lock(&stash->lock);
    stash->cancelled = true;
    pthread_cond_broadcast(&stash->changed);
    pthread_mutex_unlock(&stash->lock);
}
