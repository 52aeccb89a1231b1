#include "tests/fuzz/site.h"

#include "daemon/base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <uv.h>

#define MOST_STEPS 100000

static void wake(void *user)
{
    sem_post(&((struct site *)user)->news);
}

bool site_open(struct site *site, bool keyed, const char *state_dir)
{
    static char *paths[] = {"out"};

    site->options = (struct options){
        .command = COMMAND_RECV,
        .paths = paths,
        .path_count = 1,
        .keys = {*sample_key()},
        .key_count = keyed,
        .state_dir = (char *)state_dir,
        .max_memory_bytes = 32 * MIB,
        .max_spool_bytes = 64 * MIB,
        .max_file_bytes = MIB,
        .expire_ms = 3600000,
    };
    key_drop_signing(&site->options.keys[0]);
    site->sealer = (struct wire_sealer){.key = keyed ? sample_key() : NULL};
    site->arrears = (struct arrears){.count = 0};
    sem_init(&site->news, 0, 0);
    site->reception = reception_open(&site->options, &site->arrears, wake, site);
    return site->reception != NULL;
}

void site_close(struct site *site)
{
    static struct report report;

    reception_close(site->reception, &report);
    sem_destroy(&site->news);
}

void site_feed(struct site *site, struct sealed *sealed, uint32_t index)
{
    static struct crate crate;
    const uint32_t bytes =
        wire_overhead_bytes(site->sealer.key != NULL) + sealed->header.block.symbol_bytes;

    crate.used_bytes = 0;
    struct row *row = crate_add(&crate, bytes);
    row->datagram_bytes = bytes;
    row->sender = 1;
    row->arrived_ns = uv_hrtime();
    sealed_datagram(sealed, &site->sealer, index, 0, row->data);
    reception_feed(site->reception, &crate);
}

void site_settle(struct site *site)
{
    for (unsigned steps = 0;; steps++) {
        REQUIRE(steps < MOST_STEPS);
        if (reception_step(site->reception, false))
            continue;
        if (reception_is_idle(site->reception))
            return;
        sem_wait(&site->news);
    }
}

void site_send(struct site *site, const struct sample *sample)
{
    for (uint32_t number = 0; number < sample_block_count(sample); number++) {
        struct sealed sealed = sample_block(sample, number);
        for (uint32_t index = 0; index < sealed.header.block.k; index++)
            site_feed(site, &sealed, index);
        sealed_free(&sealed);
    }
    site_settle(site);
}

bool site_has(const char *path, const struct sample *sample)
{
    uint8_t *data = NULL;
    size_t bytes = 0;
    const int error = io_read_file(AT_FDCWD, path, sample->bytes, &data, &bytes);

    if (error == -ENOENT)
        return false;
    REQUIRE(error == 0 && bytes == sample->content_bytes && memcmp(data, sample->data, bytes) == 0);
    free(data);
    return true;
}

void site_require_working(struct site *site)
{
    struct reader defaults = reader_of("", 0);
    char path[32];

    /* No input can guess the name, so none can have taken it. */
    snprintf(path, sizeof path, "out/%016llx", (unsigned long long)uv_hrtime());
    struct sample probe =
        sample_file(&defaults, UINT64_C(0x70726f6265), site->sealer.key != NULL, path + 4, 10);
    site_send(site, &probe);
    REQUIRE(site_has(path, &probe));
    sample_free(&probe);
}
