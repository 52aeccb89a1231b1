#include "daemon/send/aside.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/send/sources.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define PREFIX ".turbocast-"
#define SUFFIX ".tmp"
#define HEAD_BYTES (sizeof PREFIX - 1 + 16 + 1)
#define TAIL_BYTES (sizeof SUFFIX - 1)

/* A name of this length or more is cut to it, and so cannot be told afterwards. */
#define CUT_NAME_BYTES (NAME_MAX - HEAD_BYTES - TAIL_BYTES)

static int folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? (int)(slash + 1 - path) : 0;
}

struct aside aside_from(const char *path, uint64_t inode)
{
    const int length = folder_length(path);
    struct aside aside;

    snprintf(aside.text, sizeof aside.text, "%.*s" PREFIX "%016jx-%.*s" SUFFIX, length, path,
             (uintmax_t)inode, (int)CUT_NAME_BYTES, path + length);
    return aside;
}

bool aside_put_back(const char *aside, const char *path)
{
    /* EINVAL: the file system cannot refuse to replace. */
    if (renameat2(AT_FDCWD, aside, AT_FDCWD, path, RENAME_NOREPLACE) == 0 ||
        (errno == EINVAL && access(path, F_OK) != 0 && rename(aside, path) == 0))
        return true;
    log_warn("\"%s\" is kept as \"%s\", since %s", path, aside,
             access(path, F_OK) == 0 ? "another file has taken its name" : "it cannot be renamed");
    return false;
}

/* The inode tells the file itself from a copy of it that a move between mounts left unfinished. */
static void recover_file(const char *aside)
{
    const int length = folder_length(aside);
    const char *name = aside + length;
    char path[2 * PATH_MAX];
    struct stat st;

    if (strlen(name) <= HEAD_BYTES + TAIL_BYTES || strncmp(name, PREFIX, strlen(PREFIX)) != 0)
        return;
    const size_t name_bytes = strlen(name) - HEAD_BYTES - TAIL_BYTES;
    snprintf(path, sizeof path, "%.*s%.*s", length, aside, (int)name_bytes, name + HEAD_BYTES);
    if (stat(aside, &st) != 0 || strcmp(aside_from(path, st.st_ino).text, aside) != 0)
        return;

    if (name_bytes == CUT_NAME_BYTES)
        log_warn("a crash left a file that was sent as \"%s\"; rename or remove it", aside);
    else if (aside_put_back(aside, path))
        log_warn("\"%s\" is sent again: a crash kept it from being deleted or moved", path);
}

static int recover_neighbour(void *user, const char *name)
{
    char path[2 * PATH_MAX];

    snprintf(path, sizeof path, "%s%s", (const char *)user, name);
    recover_file(path);
    return 0;
}

/* A file that is named by itself would have been left in the folder above it. */
static void recover_beside_files(const struct options *options)
{
    char last[PATH_MAX] = "-";

    for (size_t i = 0; i < options->path_count; i++) {
        const char *path = options->paths[i];
        char folder[PATH_MAX];
        struct stat st;

        snprintf(folder, sizeof folder, "%.*s", folder_length(path), path);
        if (strcmp(folder, last) == 0 || (stat(path, &st) == 0 && S_ISDIR(st.st_mode)))
            continue;
        memcpy(last, folder, sizeof last);
        int fd = open(folder[0] ? folder : ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
        if (fd >= 0)
            (void)io_list_dir(fd, recover_neighbour, folder);
        io_close(&fd);
    }
}

void aside_recover(const struct options *options)
{
    struct listing listing = empty_listing(options, true);

    /* A watch follows a link at its root, as the trailing dot does here. */
    char root[PATH_MAX + 2];
    char *const roots[] = {root};
    snprintf(root, sizeof root, "%s/.", options->paths[0]);
    listing_add_paths(&listing, options->watch ? roots : options->paths, options->path_count);
    for (uint32_t i = 0; i < listing.count; i++)
        recover_file(listing.files[i].path);
    listing_clear(&listing);
    recover_beside_files(options);
}
