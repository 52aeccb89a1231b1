#include "daemon/recv/depot.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "proto/checksum.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define STAGE "stage"

static bool fail(const char *what, const char *path, int error)
{
    log_error("cannot %s %s: %s", what, path, strerror(-error));
    return false;
}

static bool open_temporary(struct depot *depot, const char *state_dir)
{
    const char *parent = state_scratch_path(state_dir);
    int parent_fd = io_open_path(parent, 0700);
    char *path = NULL;

    io_close(&parent_fd);
    if (asprintf(&path, "%s/turbocast-XXXXXX", parent) < 0)
        return fail("make a folder in", parent, -ENOMEM);
    if (!mkdtemp(path)) {
        const int error = -errno;
        free(path);
        return fail("make a folder for unfinished blocks in", parent, error);
    }
    depot->temporary_path = path;
    depot->partial_fd = io_open_path(path, 0700);
    return depot->partial_fd >= 0 || fail("open", path, depot->partial_fd);
}

/* The kernel refuses a rename across mounts before it looks at the names, and "." can never be
 * renamed, so nothing moves. */
static bool share_a_mount(int a_fd, int b_fd)
{
    return renameat(a_fd, ".", b_fd, ".") != 0 && errno != EXDEV;
}

/* Staged files must be a rename away from their place. Receivers with state folders of their own
 * may share the output folder, so a stage there is named after the state folder. */
static int open_stage(struct depot *depot, const char *state_path)
{
    char name[sizeof STAGE + 17];

    depot->one_mount = share_a_mount(depot->state.fd, depot->outdir.fd);
    if (depot->one_mount)
        return io_open_dir(depot->state.fd, STAGE, 0700);

    char *absolute = realpath(state_path, NULL);
    if (!absolute)
        return -errno;
    snprintf(name, sizeof name, STAGE "-%016" PRIx64, checksum(absolute, strlen(absolute)));
    free(absolute);

    int near_fd = io_open_dir(depot->outdir.fd, STATE_FOLDER, 0700);
    const int fd = near_fd < 0 ? near_fd : io_open_dir(near_fd, name, 0700);
    io_close(&near_fd);
    return fd;
}

static bool open_state(struct depot *depot, const char *path)
{
    if (!state_open(&depot->state, path, "receiver"))
        return false;
    if (fstat(depot->state.fd, &depot->outdir.state) != 0)
        return fail("read", path, -errno);

    depot->partial_fd = io_open_dir(depot->state.fd, "partial", 0700);
    if (depot->partial_fd < 0)
        return fail("make a folder in", path, depot->partial_fd);
    depot->stage_fd = open_stage(depot, path);
    if (depot->stage_fd < 0)
        return fail("make a folder for", depot->out_path, depot->stage_fd);

    const int error = ledger_open(&depot->history, depot->state.fd, "delivered");
    if (error == -EPROTO)
        log_error("the record of deliveries in %s is from a newer turbocast; upgrade", path);
    else if (error != 0)
        fail("open the record of deliveries in", path, error);
    return error == 0;
}

static bool starts_with_part(const char *path, const char *part)
{
    const size_t length = strlen(part);

    return strncmp(path, part, length) == 0 && (path[length] == '\0' || path[length] == '/');
}

/* Whether the output folder is the state folder, or inside one of its parts. */
static bool delivers_into(const char *state_dir, const char *out_path)
{
    char *state = realpath(state_dir, NULL);
    const size_t length = state ? strlen(state) : 0;
    const bool inside = state && strncmp(state, out_path, length) == 0;
    const char *rest = inside ? out_path + length : "-";

    free(state);
    return *rest == '\0' || starts_with_part(rest, "/partial") ||
           starts_with_part(rest, "/" STAGE) || starts_with_part(rest, "/hooks");
}

bool depot_open(struct depot *depot, const struct options *options)
{
    char *own_state = NULL;

    *depot = (struct depot){.partial_fd = -1,
                            .outdir = {.fd = -1, .group_readable = options->group_readable},
                            .state = STATE_CLOSED,
                            .stage_fd = -1};
    if (options->to_stdout)
        return open_temporary(depot, options->state_dir);

    const char *dir = options->paths[0];
    depot->outdir.fd = io_open_path(dir, 0777);
    if (depot->outdir.fd < 0)
        return fail("open the output folder", dir, depot->outdir.fd);
    depot->out_path = realpath(dir, NULL);
    if (!depot->out_path)
        return fail("open the output folder", dir, -errno);

    if (options->state_dir && delivers_into(options->state_dir, depot->out_path)) {
        log_error("%s is the state folder or a part of it, where no file may be delivered; choose "
                  "another --state-dir",
                  dir);
        return false;
    }
    if (!options->state_dir && asprintf(&own_state, "%s/" STATE_FOLDER, dir) < 0)
        return fail("open the state of", dir, -ENOMEM);
    const bool opened = open_state(depot, own_state ? own_state : options->state_dir);
    free(own_state);
    return opened;
}

static bool is_removed(int fd)
{
    struct stat st;
    return fstat(fd, &st) == 0 && st.st_nlink == 0;
}

bool depot_is_uprooted(const struct depot *depot, const struct options *options)
{
    struct stat named;
    struct stat held;

    if (options->to_stdout)
        return false;
    if (is_removed(depot->partial_fd) || is_removed(depot->stage_fd))
        return true;
    if (stat(options->paths[0], &named) != 0)
        return errno == ENOENT;
    return fstat(depot->outdir.fd, &held) == 0 && !io_same_file(&named, &held);
}

void depot_close(struct depot *depot)
{
    if (depot->history)
        ledger_close(depot->history);
    io_close(&depot->stage_fd);
    io_close(&depot->partial_fd);
    io_close(&depot->outdir.fd);
    state_close(&depot->state);
    if (depot->temporary_path)
        (void)io_remove(AT_FDCWD, depot->temporary_path);
    free(depot->temporary_path);
    free(depot->out_path);
}
