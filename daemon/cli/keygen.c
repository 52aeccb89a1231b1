#include "daemon/cli/commands.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char sender_name[] = "sender.key";
static const char receiver_name[] = "receiver.key";

/* Leaves the whole file or none, and never touches one that exists. */
static int create(int dir_fd, const char *name, const struct key *key)
{
    char text[KEY_TEXT_BYTES];
    int fd = openat(dir_fd, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

    if (fd < 0)
        return -errno;
    int result = io_write_at(fd, text, key_format(key, text), 0);
    sodium_memzero(text, sizeof text);
    if (result == 0 && (fsync(fd) != 0 || fsync(dir_fd) != 0))
        result = -errno;
    if (result != 0)
        unlinkat(dir_fd, name, 0);
    io_close(&fd);
    return result;
}

static bool write_key(int dir_fd, const char *dir, const char *name, const struct key *key)
{
    const int result = create(dir_fd, name, key);

    if (result == -EEXIST)
        log_error("%s already exists in %s, and keys are never overwritten; choose another folder",
                  name, dir);
    else if (result != 0)
        log_error("cannot write %s in %s: %s", name, dir, strerror(-result));
    return result == 0;
}

static bool write_pair(int dir_fd, const char *dir, struct key *key)
{
    if (!write_key(dir_fd, dir, sender_name, key))
        return false;
    key_drop_signing(key);
    if (write_key(dir_fd, dir, receiver_name, key))
        return true;
    /* Beside an older receiver.key it would pass for the other half of that pair. */
    unlinkat(dir_fd, sender_name, 0);
    return false;
}

int keygen_main(const struct options *options)
{
    const char *dir = options->paths[0];
    int dir_fd = io_open_path(dir, 0700);
    uint8_t seed[64];
    struct key key;

    if (dir_fd < 0) {
        log_error("cannot open the folder %s: %s", dir, strerror(-dir_fd));
        return EXIT_FAILED;
    }
    randombytes_buf(seed, sizeof seed);
    key_from_seed(&key, seed);
    sodium_memzero(seed, sizeof seed);

    const bool written = write_pair(dir_fd, dir, &key);
    if (written) {
        const char *slash = dir[strlen(dir) - 1] == '/' ? "" : "/";
        printf("Made key %08" PRIx32 ". Both files are secret.\n", key.id);
        printf("  %s%s%s    stays on the sending machine: send --key %s\n", dir, slash, sender_name,
               sender_name);
        printf("  %s%s%s  goes to each receiver: recv --key %s\n", dir, slash, receiver_name,
               receiver_name);
    }
    key_wipe(&key);
    io_close(&dir_fd);
    return written ? EXIT_DONE : EXIT_FAILED;
}
