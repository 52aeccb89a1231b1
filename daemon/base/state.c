#include "daemon/base/state.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

#define STATE_VERSION 1
#define FORMAT_FILE "format"

static bool take_lock(struct state *state, const char *path)
{
    state->lock_fd = openat(state->fd, "lock", O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (state->lock_fd >= 0 && flock(state->lock_fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        log_error("the state folder %s is locked: another turbocast is using it", path);
    else
        log_error("cannot lock the state folder %s: %s", path, strerror(errno));
    return false;
}

/* The version that the format file gives for `role`; 0 if it gives none. */
static unsigned long read_version(int state_fd, const char *role)
{
    char prefix[64];
    const size_t length = (size_t)snprintf(prefix, sizeof prefix, "turbocast %s state ", role);
    unsigned long version = 0;
    uint8_t *text = NULL;
    size_t bytes = 0;

    if (io_read_file(state_fd, FORMAT_FILE, 256, &text, &bytes) == 0 && bytes > length &&
        memcmp(text, prefix, length) == 0) {
        text[bytes - 1] = '\0';
        version = strtoul((const char *)text + length, NULL, 10);
    }
    free(text);
    return version;
}

/* Every other file has checks of its own, so a damaged format file is simply written again. */
static bool check_format(const struct state *state, const char *path, const char *role)
{
    const char *other = strcmp(role, "sender") == 0 ? "receiver" : "sender";
    const unsigned long version = read_version(state->fd, role);
    char line[64];

    if (version == STATE_VERSION)
        return true;
    if (version > STATE_VERSION) {
        log_error("the state folder %s has format %lu, from a newer turbocast; this one reads "
                  "format %d. Upgrade, or choose another --state-dir",
                  path, version, STATE_VERSION);
        return false;
    }
    if (read_version(state->fd, other) > 0) {
        log_error("the state folder %s belongs to a %s; choose another --state-dir", path, other);
        return false;
    }

    const int length = snprintf(line, sizeof line, "turbocast %s state %d\n", role, STATE_VERSION);
    const int error = io_write_file(state->fd, FORMAT_FILE, line, (size_t)length);
    if (error != 0)
        log_error("cannot write in the state folder %s: %s", path, strerror(-error));
    return error == 0;
}

bool state_open(struct state *state, const char *path, const char *role)
{
    *state = STATE_CLOSED;
    state->fd = io_open_path(path, 0700);
    if (state->fd < 0)
        log_error("cannot open the state folder %s: %s; --state-dir chooses another", path,
                  strerror(-state->fd));
    else if (take_lock(state, path) && check_format(state, path, role))
        return true;
    state_close(state);
    return false;
}

void state_close(struct state *state)
{
    io_close(&state->lock_fd);
    io_close(&state->fd);
}

const char *state_scratch_path(const char *chosen)
{
    const char *path = chosen ? chosen : getenv("TMPDIR");

    /* Not /tmp, which is often memory. */
    return path && path[0] ? path : "/var/tmp";
}
