/* The object table and its names, from the parser through a real delivery. Nothing may be written
 * outside the output folder or into the state, and every file must be one that the table lists. */
#include "daemon/base/io.h"
#include "proto/checksum.h"
#include "tests/fuzz/site.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_ENTRIES 12
#define MOST_CONTENT_BYTES 200
#define NAME_ROOM_BYTES 4400
#define TABLE_ROOM_BYTES (MOST_ENTRIES * (NAME_ROOM_BYTES + 64))

/* The files that an object offers. */
struct offer {
    uint64_t hashes[2 * MOST_ENTRIES];
    size_t count;
};

static void put_name(struct reader *in, struct writer *out)
{
    static const char *const words[] = {"a",    "b",     "/",     "/",       "..",        ".",
                                        "link", "state", "stage", "outside", ".turbocast"};

    for (uint32_t parts = fuzz_below(in, 8); parts > 0; parts--) {
        const uint32_t choice = fuzz_below(in, COUNT_OF(words) + 2);
        const char *word = choice < COUNT_OF(words) ? words[choice] : NULL;
        const struct reader piece = word ? reader_of(word, strlen(word)) : fuzz_piece(in, 20);
        const uint32_t repeats = choice == COUNT_OF(words) ? fuzz_below(in, 300) : 1;
        for (uint32_t i = 0; i < repeats && piece.left <= out->left; i++)
            put_bytes(out, piece.at, piece.left);
    }
}

/* The rules of docs/wire.md, said another way. */
static bool is_allowed(const char *name, size_t bytes)
{
    char framed[NAME_ROOM_BYTES + 3] = "/";
    size_t slashes = 0;
    size_t run = 0;

    if (bytes > 4095 || memchr(name, 0, bytes))
        return false;
    for (size_t i = 0; i < bytes; i++) {
        slashes += name[i] == '/';
        run = name[i] == '/' ? 0 : run + 1;
        if (run > 255 || slashes > 255)
            return false;
    }
    memcpy(framed + 1, name, bytes);
    framed[bytes + 1] = '/';
    return !strstr(framed, "//") && !strstr(framed, "/./") && !strstr(framed, "/../") &&
           strncmp(framed, "/.turbocast/", 12) != 0;
}

static void check_table(const uint8_t *data, size_t bytes)
{
    uint8_t *copy = fuzz_copy(data, bytes);
    struct table table;
    struct entry entry;

    if (table_open(&table, copy, bytes)) {
        uint64_t content_bytes = 0;
        uint32_t count = 0;
        for (; table_next_entry(&table, &entry); count++) {
            REQUIRE(entry.mode <= 0777 && entry.mtime_ns < SECOND_NS);
            REQUIRE(!__builtin_add_overflow(content_bytes, entry.bytes, &content_bytes));
            REQUIRE(is_allowed(entry.name, entry.name_bytes) ==
                    !name_fault(entry.name, entry.name_bytes));
        }
        REQUIRE(count == table.count && content_bytes == table.content_bytes);
    }
    free(copy);
}

static size_t put_entry(struct reader *in, struct writer *out, const uint8_t *content,
                        struct offer *offer)
{
    char name[NAME_ROOM_BYTES];
    struct writer name_out = writer_of(name, sizeof name);
    struct entry entry = {.type = (enum entry_type)((1 + fuzz_below(in, 4)) % 4), .name = name};

    /* The owner keeps its rights, so that the folder can be checked and removed without root. */
    entry.mode = get_u32(in, 1) | 0700;
    entry.bytes = entry.type == ENTRY_FOLDER ? 0 : fuzz_below(in, MOST_CONTENT_BYTES + 1);
    entry.mtime_s = (int64_t)fuzz_number(in);
    entry.version = fuzz_number(in);
    entry.hash = checksum(content, (size_t)entry.bytes);
    put_name(in, &name_out);
    entry.name_bytes = (uint32_t)(sizeof name - name_out.left);
    table_put_entry(out, &entry);
    offer->hashes[offer->count++] = entry.hash;
    return (size_t)entry.bytes;
}

/* A sound table, then a few changes anywhere in it, and then its checksum. */
static struct sample make_object(struct reader *in, uint64_t id, struct offer *offer)
{
    static uint8_t table[TABLE_ROOM_BYTES];
    uint8_t *data = fuzz_noise((size_t)MOST_ENTRIES * MOST_CONTENT_BYTES + sizeof table, id);
    struct writer out = writer_of(table, sizeof table);
    const uint32_t count = fuzz_below(in, MOST_ENTRIES + 1);
    size_t content_bytes = 0;

    for (uint32_t i = 0; i < count; i++)
        content_bytes += put_entry(in, &out, data + content_bytes, offer);
    const size_t bytes = sizeof table - out.left + TABLE_FOOTER_BYTES;
    table_seal(table, bytes, count);
    for (uint32_t changes = fuzz_below(in, 8); changes > 4; changes--) {
        const uint32_t at = fuzz_below(in, (uint32_t)bytes);
        table[at] = (uint8_t)get_u32(in, 1);
    }
    checksum_stamp(table, bytes);
    check_table(table, bytes);

    struct reader defaults = reader_of("", 0);
    memcpy(data + content_bytes, table, bytes);
    return sample_of(&defaults, id, false, data, content_bytes + bytes, content_bytes);
}

struct walk {
    int fd;
    const struct offer *offer;
    ino_t state;
};

static bool is_offered(const struct walk *walk, const char *name)
{
    uint8_t *data = NULL;
    size_t bytes = 0;
    bool found = false;

    REQUIRE(io_read_file(walk->fd, name, MIB, &data, &bytes) == 0);
    for (size_t i = 0; i < walk->offer->count; i++)
        found |= walk->offer->hashes[i] == checksum(data, bytes);
    free(data);
    return found;
}

static int check_output(void *user, const char *name)
{
    const struct walk *walk = user;
    struct stat st;

    REQUIRE(fstatat(walk->fd, name, &st, AT_SYMLINK_NOFOLLOW) == 0 && !(st.st_mode & 07000));
    if (S_ISLNK(st.st_mode) || st.st_ino == walk->state)
        return 0;
    REQUIRE(fchmodat(walk->fd, name, 0700, 0) == 0);
    if (S_ISDIR(st.st_mode)) {
        struct walk inner = {io_open_dir(walk->fd, name, 0), walk->offer, walk->state};
        REQUIRE(io_list_dir(inner.fd, check_output, &inner) == 0);
        io_close(&inner.fd);
    } else {
        REQUIRE(S_ISREG(st.st_mode) && is_offered(walk, name));
    }
    return 0;
}

static int count_name(void *user, const char *name)
{
    (void)name;
    ++*(size_t *)user;
    return 0;
}

static size_t count_names(const char *path)
{
    size_t count = 0;
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    REQUIRE(io_list_dir(fd, count_name, &count) == 0);
    io_close(&fd);
    return count;
}

static bool is_unchanged(const char *path, const struct stat *before)
{
    struct stat st;
    return stat(path, &st) == 0 && st.st_ino == before->st_ino && st.st_mode == before->st_mode;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader in = reader_of(data, size);
    const char *state_dir = fuzz_below(&in, 2) ? "out/state" : "out/" STATE_FOLDER;
    struct offer offer = {.count = 0};
    struct stat state;
    struct stat outside;
    struct site site;

    check_table(data, size);
    fuzz_enter_scratch();
    REQUIRE(mkdir("outside", 0700) == 0 && site_open(&site, false, state_dir));
    REQUIRE(symlink("../outside", "out/link") == 0);
    REQUIRE(stat(state_dir, &state) == 0 && stat("outside", &outside) == 0);
    const size_t state_names = count_names(state_dir);

    for (uint64_t id = 0; id < 2; id++) {
        struct sample sample = make_object(&in, id, &offer);
        site_send(&site, &sample);
        sample_free(&sample);
    }
    site_close(&site);

    struct walk walk = {io_open_dir(AT_FDCWD, "out", 0), &offer, state.st_ino};
    REQUIRE(io_list_dir(walk.fd, check_output, &walk) == 0);
    io_close(&walk.fd);
    REQUIRE(count_names(".") == 2 && count_names("outside") == 0);
    REQUIRE(is_unchanged("outside", &outside) && is_unchanged(state_dir, &state));

    /* The first delivery adds the intent. */
    REQUIRE(site_open(&site, false, state_dir));
    site_require_working(&site);
    site_close(&site);
    REQUIRE(count_names(state_dir) == state_names + 1);
    return 0;
}
