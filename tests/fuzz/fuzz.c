#include "tests/fuzz/fuzz.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"
#include "proto/rng.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Standard error is closed to keep the receiver's log out of the way, so this uses the output. */
void fuzz_fail(const char *file, int line, const char *condition)
{
    printf("%s:%d: does not hold: %s\n", file, line, condition);
    fflush(stdout);
    abort();
}

uint32_t fuzz_below(struct reader *in, uint32_t bound)
{
    return get_u32(in, bound <= 1u << 8 ? 1 : bound <= 1u << 16 ? 2 : 4) % bound;
}

uint64_t fuzz_number(struct reader *in)
{
    const uint32_t kind = get_u32(in, 1);

    if (kind < 128)
        return kind;
    if (kind < 192)
        return (UINT64_C(1) << (kind - 128)) - fuzz_below(in, 3);
    return get_uint(in, 1 + kind % 8);
}

struct reader fuzz_piece(struct reader *in, uint32_t most)
{
    const uint32_t wanted = fuzz_below(in, most + 1);
    const size_t bytes = in->overrun ? 0 : (size_t)min_u64(wanted, in->left);
    const struct reader piece = reader_of(in->at, bytes);

    get_bytes(in, bytes);
    return piece;
}

static uint8_t *allocate(size_t bytes)
{
    uint8_t *data = malloc(bytes > 0 ? bytes : 1);

    REQUIRE(data);
    return data;
}

uint8_t *fuzz_noise(size_t bytes, uint64_t seed)
{
    uint8_t *data = allocate(bytes);

    for (size_t at = 0; at < bytes; at += sizeof seed) {
        const uint64_t word = rng_next(&seed);
        memcpy(data + at, &word, (size_t)min_u64(sizeof word, bytes - at));
    }
    return data;
}

uint8_t *fuzz_copy(const void *data, size_t bytes)
{
    return memcpy(allocate(bytes), data, bytes);
}

static char scratch[PATH_MAX];

static void remove_scratch(void)
{
    (void)io_remove(AT_FDCWD, scratch);
}

static int remove_entry(void *user, const char *name)
{
    (void)user;
    return io_remove(AT_FDCWD, name);
}

void fuzz_enter_scratch(void)
{
    if (!scratch[0]) {
        const char *parent = getenv("TMPDIR");
        snprintf(scratch, sizeof scratch, "%s/turbocast-fuzz-XXXXXX", parent ? parent : "/tmp");
        REQUIRE(scratch[0] == '/' && mkdtemp(scratch));
        atexit(remove_scratch);
    }
    REQUIRE(chdir(scratch) == 0);
    REQUIRE(io_list_dir(AT_FDCWD, remove_entry, NULL) == 0);
}

void fuzz_damage(struct reader *in, const char *path)
{
    const uint32_t kind = fuzz_below(in, 8);
    int fd = open(path, O_WRONLY | O_CLOEXEC);

    if (fd < 0)
        return;
    const uint32_t size = (uint32_t)min_u64((uint64_t)lseek(fd, 0, SEEK_END), MIB);
    const uint32_t offset = fuzz_below(in, size + 100);
    if (kind == 0) {
        REQUIRE(unlink(path) == 0);
    } else if (kind == 1) {
        REQUIRE(ftruncate(fd, offset) == 0);
    } else {
        const struct reader patch = fuzz_piece(in, 16);
        REQUIRE(io_write_at(fd, patch.at, patch.left, offset) == 0);
    }
    io_close(&fd);
}

void fuzz_restamp(const char *path, uint64_t offset, size_t bytes)
{
    uint8_t *record = allocate(bytes);
    int fd = open(path, O_RDWR | O_CLOEXEC);

    if (fd >= 0 && bytes >= CHECKSUM_BYTES && io_read_at(fd, record, bytes, offset) == 0) {
        checksum_stamp(record, bytes);
        REQUIRE(io_write_at(fd, record, bytes, offset) == 0);
    }
    io_close(&fd);
    free(record);
}
