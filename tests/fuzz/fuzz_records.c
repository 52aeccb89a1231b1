/* The ledger, which both daemons keep their histories in, and a batch of the hook queue: each is
 * written, damaged with or without its checksums mended, and used again. */
#include "daemon/base/io.h"
#include "daemon/base/ledger.h"
#include "daemon/recv/hook_batch.h"
#include "tests/fuzz/fuzz.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#define LEDGER "ledger"
#define SLOT_BYTES 64
#define FIRST_SLOTS 1024
#define MOST_KEYS 900
#define BATCH "0000000000000001"

static struct ledger_key key_of(uint32_t number)
{
    struct ledger_key key = {{1}};

    memcpy(key.bytes + 1, &number, sizeof number);
    return key;
}

static void put_keys(struct ledger *ledger, uint32_t count, uint64_t word)
{
    for (uint32_t i = 0; i < count; i++) {
        const struct ledger_key key = key_of(i);
        REQUIRE(ledger_put(ledger, &key, &(struct ledger_value){{i, word, word}}) == 0);
    }
}

/* Returns how many are there. Unless `forged`, those must be right. */
static uint32_t get_keys(struct ledger *ledger, uint32_t count, uint64_t word, bool forged)
{
    uint32_t found = 0;

    for (uint32_t i = 0; i < count; i++) {
        const struct ledger_key key = key_of(i);
        struct ledger_value value;
        const int result = ledger_get(ledger, &key, &value);
        REQUIRE(result == 0 || result == 1);
        REQUIRE(result == 0 || forged || (value.words[0] == i && value.words[2] == word));
        found += (uint32_t)result;
    }
    return found;
}

/* Writes into the header or a slot, and mends its checksum. */
static void forge_record(struct reader *in, const char *path, uint32_t record)
{
    const uint64_t start = (uint64_t)record * SLOT_BYTES;
    const uint32_t at = fuzz_below(in, SLOT_BYTES);
    const struct reader patch = fuzz_piece(in, 8);
    int fd = open(path, O_WRONLY | O_CLOEXEC);

    if (fd >= 0)
        REQUIRE(io_write_at(fd, patch.at, patch.left, start + at) == 0);
    io_close(&fd);
    fuzz_restamp(path, start, SLOT_BYTES);
}

static void try_ledger(struct reader *in, int dir_fd)
{
    const uint32_t count = fuzz_below(in, 16) == 15 ? fuzz_below(in, MOST_KEYS) : 20;
    struct ledger *ledger = NULL;
    bool forged = false;

    REQUIRE(ledger_open(&ledger, dir_fd, LEDGER) == 0);
    put_keys(ledger, count, 1);
    ledger_close(ledger);
    for (unsigned i = 0; i < 16 && !in->overrun; i++) {
        const uint32_t kind = fuzz_below(in, 3);
        if (kind == 0)
            fuzz_damage(in, LEDGER);
        else
            forge_record(in, LEDGER, kind == 1 ? 0 : fuzz_below(in, FIRST_SLOTS + 2));
        forged |= kind != 0;
    }

    const int error = ledger_open(&ledger, dir_fd, LEDGER);
    if (error == -EPROTO)
        return;
    REQUIRE(error == 0);
    get_keys(ledger, count, 1, forged);
    put_keys(ledger, count + 10, 2);
    REQUIRE(get_keys(ledger, count + 10, 2, false) == count + 10);
    ledger_close(ledger);
}

static bool is_listed(const char *names, size_t bytes, const char *name)
{
    for (size_t at = 0; at < bytes; at += strlen(names + at) + 1)
        if (strcmp(names + at, name) == 0)
            return true;
    return false;
}

static void try_hook_batch(struct reader *in, int dir_fd)
{
    const struct reader text = fuzz_piece(in, 100);
    char names[101] = "";
    struct hook_batch batch;

    memcpy(names, text.at, text.left);
    REQUIRE(hook_batch_write(dir_fd, 1, names, text.left + 1) == 0);
    for (unsigned i = 0; i < 4 && !in->overrun; i++) {
        if (fuzz_below(in, 2))
            fuzz_damage(in, BATCH);
        else
            forge_record(in, BATCH, 0);
    }

    const int error = hook_batch_open(&batch, dir_fd, 1);
    if (error == -EPROTO || error == -ENOENT)
        return;
    REQUIRE(error == 0);
    for (uint64_t left = hook_batch_left(&batch); left > 0; left--) {
        REQUIRE(batch.done_bytes < batch.bytes);
        const char *name = hook_batch_peek(&batch);
        REQUIRE(!name || is_listed(names, text.left + 1, name));
        REQUIRE(hook_batch_advance(&batch) == 0);
    }
    REQUIRE(batch.done_bytes == batch.bytes);
    hook_batch_close(&batch);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader in = reader_of(data, size);

    fuzz_enter_scratch();
    int dir_fd = io_open_dir(AT_FDCWD, ".", 0);
    (fuzz_below(&in, 2) ? try_ledger : try_hook_batch)(&in, dir_fd);
    io_close(&dir_fd);
    return 0;
}
