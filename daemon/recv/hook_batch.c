/* A batch's file is named by its number, in 16 hexadecimal digits. Version 1:
 *
 * A header (preamble.h) with the magic "TCHOOKRN". Its numbers are the length in bytes of the
 * records, the length of those whose runs are over, and three zeros. It is rewritten after each
 * run. If it is damaged, the batch runs from the start: a repeat is better than a loss.
 *
 * A record for each run follows: the XXH3-64 of the name in 16 hexadecimal digits, the name, and
 * a NUL. The NUL occurs nowhere else, so the records after a damaged one can still be found. */
#include "daemon/recv/hook_batch.h"

#include "daemon/base/io.h"
#include "daemon/base/preamble.h"
#include "proto/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define HEX_DIGITS 16
#define MAX_RECORD_BYTES (UINT64_C(1) << 30)
#define DRAFT "draft"

static const struct preamble_format FORMAT = {"TCHOOKRN", 1};

struct hex {
    char text[HEX_DIGITS + 1];
};

static struct hex hex_of(uint64_t number)
{
    struct hex hex;

    snprintf(hex.text, sizeof hex.text, "%016" PRIx64, number);
    return hex;
}

bool hook_batch_number(const char *file, uint64_t *number)
{
    *number = strtoull(file, NULL, 16);
    return strcmp(file, hex_of(*number).text) == 0;
}

static uint64_t count_strings(const char *text, size_t bytes)
{
    uint64_t count = 0;

    for (size_t at = 0; at < bytes; at += strlen(text + at) + 1)
        count++;
    return count;
}

static int write_progress(const struct hook_batch *batch)
{
    const uint64_t words[PREAMBLE_WORDS] = {batch->bytes, batch->done_bytes};
    const int rc = preamble_write(batch->fd, &FORMAT, words);

    return rc == 0 && fdatasync(batch->fd) != 0 ? -errno : rc;
}

static int encode(struct hook_batch *batch, const char *names, size_t bytes)
{
    if (bytes > 0 && names[bytes - 1] != '\0')
        return -EINVAL;
    const uint64_t total = bytes + HEX_DIGITS * count_strings(names, bytes);
    if (total > MAX_RECORD_BYTES)
        return -EFBIG;
    batch->records = malloc((size_t)total + 1);
    if (!batch->records)
        return -ENOMEM;
    for (size_t at = 0; at < bytes;) {
        const size_t length = strlen(names + at);
        char *record = batch->records + batch->bytes;
        memcpy(record, hex_of(checksum(names + at, length)).text, HEX_DIGITS);
        memcpy(record + HEX_DIGITS, names + at, length + 1);
        batch->bytes += HEX_DIGITS + length + 1;
        at += length + 1;
    }
    return 0;
}

int hook_batch_write(int dir_fd, uint64_t number, const char *names, size_t bytes)
{
    struct hook_batch batch = {
        .fd = openat(dir_fd, DRAFT, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600)};

    int rc = batch.fd < 0 ? -errno : encode(&batch, names, bytes);
    if (rc == 0)
        rc = io_write_at(batch.fd, batch.records, batch.bytes, PREAMBLE_BYTES);
    if (rc == 0)
        rc = write_progress(&batch);
    if (rc == 0 && (renameat(dir_fd, DRAFT, dir_fd, hex_of(number).text) != 0 || fsync(dir_fd)))
        rc = -errno;
    if (rc != 0)
        unlinkat(dir_fd, DRAFT, 0);
    hook_batch_close(&batch);
    return rc;
}

int hook_batch_remove(int dir_fd, uint64_t number)
{
    return io_remove(dir_fd, hex_of(number).text);
}

static int load(struct hook_batch *batch)
{
    uint64_t words[PREAMBLE_WORDS] = {0};
    struct stat st;

    const int rc = preamble_read(batch->fd, &FORMAT, words);
    if (rc != 0 && rc != -EBADMSG)
        return rc;
    if (fstat(batch->fd, &st) != 0)
        return -errno;
    uint64_t bytes = st.st_size < PREAMBLE_BYTES ? 0 : (uint64_t)st.st_size - PREAMBLE_BYTES;
    batch->damaged = rc != 0 || words[0] != bytes;
    if (rc == 0 && bytes > words[0])
        bytes = words[0];
    batch->bytes = (size_t)(bytes < MAX_RECORD_BYTES ? bytes : MAX_RECORD_BYTES);
    batch->done_bytes = words[1] < batch->bytes ? (size_t)words[1] : batch->bytes;

    /* One more byte, to end a last record that was cut short. */
    batch->records = calloc(batch->bytes + 1, 1);
    if (!batch->records)
        return -ENOMEM;
    return io_read_at(batch->fd, batch->records, batch->bytes, PREAMBLE_BYTES);
}

int hook_batch_open(struct hook_batch *batch, int dir_fd, uint64_t number)
{
    *batch = (struct hook_batch){
        .fd = openat(dir_fd, hex_of(number).text, O_RDWR | O_CLOEXEC | O_NOFOLLOW)};

    const int rc = batch->fd < 0 ? -errno : load(batch);
    if (rc != 0)
        hook_batch_close(batch);
    return rc;
}

void hook_batch_close(struct hook_batch *batch)
{
    io_close(&batch->fd);
    free(batch->records);
    batch->records = NULL;
}

uint64_t hook_batch_left(const struct hook_batch *batch)
{
    return count_strings(batch->records + batch->done_bytes, batch->bytes - batch->done_bytes);
}

const char *hook_batch_peek(const struct hook_batch *batch)
{
    const char *record = batch->records + batch->done_bytes;
    const size_t length = strlen(record);

    if (length <= HEX_DIGITS)
        return NULL;
    const char *name = record + HEX_DIGITS;
    const struct hex check = hex_of(checksum(name, length - HEX_DIGITS));
    return memcmp(record, check.text, HEX_DIGITS) == 0 ? name : NULL;
}

int hook_batch_advance(struct hook_batch *batch)
{
    batch->done_bytes += strlen(batch->records + batch->done_bytes) + 1;
    if (batch->done_bytes > batch->bytes)
        batch->done_bytes = batch->bytes;
    return write_progress(batch);
}
