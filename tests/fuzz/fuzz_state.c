/* The receiver's state folder, through a real restart. A transfer is broken off, its state is
 * damaged or forged with checksums that hold, and the transfer is taken up again. No wrong file
 * may appear, the right one must, and the receiver must go on working. */
#include "daemon/base/io.h"
#include "daemon/recv/index.h"
#include "daemon/recv/intent.h"
#include "daemon/recv/journal.h"
#include "proto/checksum.h"
#include "tests/fuzz/site.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define STATE "state"
#define MOST_CHANGES 8

/* A spoiled block, a block that fails its audit and a wrong table cost one pass each. */
#define MOST_PASSES 5

struct scene {
    struct reader in;
    struct sample sample;
    bool may_refuse;    /* a version number may have gone up */
    bool may_skip_file; /* as when a forged intent says that it was delivered */
};

static void begin_transfer(struct scene *scene)
{
    struct site site;

    REQUIRE(site_open(&site, scene->sample.object.keyed, STATE));
    for (uint32_t runs = 1 + fuzz_below(&scene->in, 12); runs > 0; runs--) {
        struct sealed sealed = sample_block(
            &scene->sample, fuzz_below(&scene->in, sample_block_count(&scene->sample)));
        const uint32_t first = fuzz_below(&scene->in, sealed_symbols(&sealed));
        const uint32_t count = 1 + fuzz_below(&scene->in, sealed.header.block.k + 2);
        for (uint32_t i = 0; i < count; i++)
            site_feed(&site, &sealed, (first + i) % sealed_symbols(&sealed));
        sealed_free(&sealed);
        if (fuzz_below(&scene->in, 2) == 0)
            site_settle(&site);
    }
    site_close(&site);
}

static bool choose_path(struct scene *scene, const char *pattern, char path[PATH_MAX])
{
    glob_t found;

    if (glob(pattern, 0, NULL, &found) != 0)
        return false;
    snprintf(path, PATH_MAX, "%s",
             found.gl_pathv[fuzz_below(&scene->in, (uint32_t)found.gl_pathc)]);
    globfree(&found);
    return true;
}

/* Opens a file of the object's folder, if there is such a folder. */
static int open_in_partial(struct scene *scene, const char *file)
{
    char path[PATH_MAX];

    if (!choose_path(scene, STATE "/partial/*", path))
        return -1;
    int dir_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    const int fd = openat(dir_fd, file, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    io_close(&dir_fd);
    return fd;
}

static void damage_partial(struct scene *scene)
{
    char path[PATH_MAX];

    if (choose_path(scene, STATE "/partial/*/*", path))
        fuzz_damage(&scene->in, path);
}

static void damage_records(struct scene *scene)
{
    fuzz_damage(&scene->in, fuzz_below(&scene->in, 2) ? STATE "/format" : STATE "/delivered");
    scene->may_refuse = true;
}

static void change_name(struct scene *scene)
{
    static const char letters[] = "0123456789abcdef-A +x";
    const char *pattern = fuzz_below(&scene->in, 2) ? STATE "/partial/*" : STATE "/partial/*/*";
    char from[PATH_MAX];
    char to[PATH_MAX] = "";

    if (!choose_path(scene, pattern, from))
        return;
    memcpy(to, from, strlen(from) + 1);
    char *name = strrchr(to, '/') + 1;
    const uint32_t at = fuzz_below(&scene->in, (uint32_t)strlen(name) + 1);
    name[at] = letters[fuzz_below(&scene->in, sizeof letters)];
    (void)rename(from, to);
}

static void forge_index(struct scene *scene)
{
    struct reader *in = &scene->in;
    int fd = open_in_partial(scene, PARTIAL_INDEX);
    struct sealed sealed =
        sample_block(&scene->sample, fuzz_below(in, sample_block_count(&scene->sample)));
    struct index_record record = {sealed.header.block.number, sealed.trailer,
                                  checksum(sealed.data, sealed.trailer.payload_bytes)};

    record.number ^= (uint32_t)fuzz_number(in);
    record.trailer.offset ^= fuzz_number(in);
    record.trailer.payload_bytes ^= (uint32_t)fuzz_number(in);
    record.trailer.content_bytes ^= (uint32_t)fuzz_number(in);
    record.trailer.flags ^= get_u32(in, 1);
    if (fd >= 0)
        REQUIRE(index_write(fd, fuzz_below(in, 32), &record) == 0);

    /* Only the index says where a stream ends, so a forged one can keep it waiting. */
    scene->may_skip_file |= scene->sample.object.stream;
    io_close(&fd);
    sealed_free(&sealed);
}

static void forge_label(struct scene *scene)
{
    char path[PATH_MAX];

    if (!choose_path(scene, STATE "/partial/*/" PARTIAL_INDEX, path))
        return;
    fuzz_damage(&scene->in, path);
    fuzz_restamp(path, 0, LABEL_MAX_BYTES + CHECKSUM_BYTES);
}

static void forge_journal(struct scene *scene)
{
    struct reader *in = &scene->in;
    struct sealed sealed =
        sample_block(&scene->sample, fuzz_below(in, sample_block_count(&scene->sample)));
    const struct block *block = &sealed.header.block;
    const struct partial_path path = partial_journal(&(struct partial_name){""}, block);
    struct journal journal = {open_in_partial(scene, path.text + 1),
                              open_in_partial(scene, PARTIAL_DATA), block,
                              block->payload_bytes / block->symbol_bytes};
    struct rx_batch *batch =
        (void *)fuzz_noise(sizeof *batch + (size_t)RX_BATCH_SYMBOLS * block->symbol_bytes, 1);
    uint64_t end = 0;

    batch->count = 1 + fuzz_below(in, RX_BATCH_SYMBOLS);
    const uint64_t first = fuzz_number(in);
    const uint64_t step = fuzz_number(in);
    for (uint32_t i = 0; i < batch->count; i++)
        batch->indices[i] = (uint16_t)(first + i * step);
    if (journal.fd >= 0 && journal.data_fd >= 0)
        REQUIRE(journal_append(&journal, batch, &end) == 0);
    io_close(&journal.fd);
    io_close(&journal.data_fd);
    free(batch);
    sealed_free(&sealed);
}

static void forge_intent(struct scene *scene)
{
    const struct sample *sample = &scene->sample;
    const size_t table_bytes = sample->bytes - sample->content_bytes;
    uint8_t *table = fuzz_copy(sample->data + sample->content_bytes, table_bytes);
    struct intent intent = {.folder = partial_name_of(0, &sample->object)};
    int state_fd = io_open_dir(AT_FDCWD, STATE, 0);
    struct stat st;

    REQUIRE(intent_set_table(&intent, table, table_bytes) == 0);
    intent.in_place = fuzz_below(&scene->in, 2);
    intent.staged[0] = (uint8_t)fuzz_below(&scene->in, 2);
    for (uint32_t changes = fuzz_below(&scene->in, 4); changes > 0; changes--) {
        const uint32_t at = fuzz_below(&scene->in, (uint32_t)table_bytes);
        table[at] = (uint8_t)get_u32(&scene->in, 1);
    }
    checksum_stamp(table, table_bytes);
    REQUIRE(intent_write(state_fd, &intent) == 0);
    if (fuzz_below(&scene->in, 2))
        REQUIRE(io_write_file(state_fd, "stage/0", "", 0) == 0);
    if (fuzz_below(&scene->in, 2))
        fuzz_damage(&scene->in, STATE "/intent");
    if (stat(STATE "/intent", &st) == 0)
        fuzz_restamp(STATE "/intent", 0, (size_t)st.st_size);
    intent_free(&intent);
    io_close(&state_fd);
    scene->may_skip_file = true;
}

static void finish_transfer(struct scene *scene)
{
    struct site site;

    if (!site_open(&site, scene->sample.object.keyed, STATE)) {
        REQUIRE(scene->may_refuse);
        return;
    }
    site_settle(&site);
    /* A forged intent may have made a folder of that name. */
    (void)rmdir("out/file");
    for (unsigned pass = 0; !site_has("out/file", &scene->sample); pass++) {
        if (pass > 0 && scene->may_skip_file)
            break;
        REQUIRE(pass < MOST_PASSES);
        site_send(&site, &scene->sample);
    }
    site_require_working(&site);
    site_close(&site);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const changes[])(struct scene *) = {
        damage_partial, damage_records, change_name,  forge_index,
        forge_label,    forge_journal,  forge_intent,
    };
    struct scene scene = {.in = reader_of(data, size)};
    const bool keyed = fuzz_below(&scene.in, 4) == 1;

    fuzz_enter_scratch();
    scene.sample = sample_file(&scene.in, 1, keyed, "file", (size_t)20 * get_u32(&scene.in, 1));
    begin_transfer(&scene);
    for (unsigned i = 0; i < MOST_CHANGES && !scene.in.overrun; i++)
        changes[fuzz_below(&scene.in, COUNT_OF(changes))](&scene);
    finish_transfer(&scene);
    sample_free(&scene.sample);
    return 0;
}
