#include "daemon/service/control.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SOCKET_MODE 0660
#define BACKLOG 64

struct client {
    uv_pipe_t pipe;
    uv_write_t write;
    struct control *control; /* NULL once dismissed */
    char request[32];
    size_t request_bytes;
    char *answer;
};

struct control {
    uv_pipe_t listener;
    struct sockaddr_un address;
    struct stat made;
    char *(*describe)(void *user, bool as_json);
    void *user;
    struct client *clients[CONTROL_MAX_CLIENTS]; /* the oldest first */
    size_t client_count;
};

static void on_client_closed(uv_handle_t *handle)
{
    struct client *client = handle->data;

    free(client->answer);
    free(client);
}

static void dismiss(struct client *client)
{
    struct control *control = client->control;
    size_t kept = 0;

    if (!control)
        return;
    for (size_t i = 0; i < control->client_count; i++) {
        if (control->clients[i] != client)
            control->clients[kept++] = control->clients[i];
    }
    control->client_count = kept;
    client->control = NULL;
    uv_close((uv_handle_t *)&client->pipe, on_client_closed);
}

static void on_written(uv_write_t *write, int status)
{
    (void)status;
    dismiss(write->handle->data);
}

static bool answer(struct client *client)
{
    const struct control *control = client->control;
    const bool as_json = strcmp(client->request, CONTROL_ASK_JSON) == 0;

    if (!as_json && strcmp(client->request, CONTROL_ASK_TEXT) != 0)
        return false;
    client->answer = control->describe(control->user, as_json);
    if (!client->answer)
        return false;
    const uv_buf_t buffer = {.base = client->answer, .len = strlen(client->answer)};
    uv_read_stop((uv_stream_t *)&client->pipe);
    return uv_write(&client->write, (uv_stream_t *)&client->pipe, &buffer, 1, on_written) == 0;
}

/* Once the request has no room left, libuv reports UV_ENOBUFS. */
static void on_room_wanted(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer)
{
    struct client *client = handle->data;

    (void)suggested;
    buffer->base = client->request + client->request_bytes;
    buffer->len = sizeof client->request - 1 - client->request_bytes;
}

static void on_read(uv_stream_t *stream, ssize_t bytes, const uv_buf_t *buffer)
{
    struct client *client = stream->data;

    (void)buffer;
    if (bytes > 0)
        client->request_bytes += (size_t)bytes;
    if (bytes < 0 || (strchr(client->request, '\n') && !answer(client)))
        dismiss(client);
}

static void on_connection(uv_stream_t *listener, int status)
{
    struct control *control = listener->data;
    struct client *client = status == 0 ? calloc(1, sizeof *client) : NULL;

    if (!client)
        return;
    if (control->client_count == CONTROL_MAX_CLIENTS)
        dismiss(control->clients[0]);
    control->clients[control->client_count++] = client;
    client->control = control;
    uv_pipe_init(listener->loop, &client->pipe, 0);
    client->pipe.data = client;
    if (uv_accept(listener, (uv_stream_t *)&client->pipe) != 0 ||
        uv_read_start((uv_stream_t *)&client->pipe, on_room_wanted, on_read) != 0)
        dismiss(client);
}

bool control_address(const char *path, struct sockaddr_un *address)
{
    const size_t length = strlen(path);

    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (length == 0 || length >= sizeof address->sun_path) {
        log_error("control socket \"%s\": the path must have 1 to %zu bytes", path,
                  sizeof address->sun_path - 1);
        return false;
    }
    memcpy(address->sun_path, path, length);
    return true;
}

/* Removes a socket that a dead daemon left. Returns why the path cannot be used, or NULL. */
static const char *make_way(const struct sockaddr_un *address)
{
    struct stat st;

    if (lstat(address->sun_path, &st) != 0)
        return NULL;
    if (!S_ISSOCK(st.st_mode))
        return "something that is not a socket has that name";
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return strerror(errno);
    const int error = connect(fd, (const struct sockaddr *)address, sizeof *address) ? errno : 0;
    close(fd);
    if (error == ECONNREFUSED)
        return unlink(address->sun_path) == 0 ? NULL : strerror(errno);
    return error == EACCES ? strerror(error) : "another daemon is using it";
}

/* No one can connect before listen(), so the mode is in force from the first. */
static const char *start_listening(struct control *control)
{
    const char *path = control->address.sun_path;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    int rc = 0;

    if (fd < 0 || bind(fd, (const struct sockaddr *)&control->address, sizeof control->address) ||
        lstat(path, &control->made) != 0 || chmod(path, SOCKET_MODE) != 0)
        rc = -errno;
    if (rc == 0)
        rc = uv_pipe_open(&control->listener, fd);
    if (rc == 0)
        rc = uv_listen((uv_stream_t *)&control->listener, BACKLOG, on_connection);
    else
        io_close(&fd);
    return rc == 0 ? NULL : strerror(-rc);
}

struct control *control_open(uv_loop_t *loop, const char *path,
                             char *(*describe)(void *user, bool as_json), void *user)
{
    struct sockaddr_un address;

    if (!control_address(path, &address))
        return NULL;
    struct control *control = calloc(1, sizeof *control);
    if (!control) {
        log_error("out of memory");
        return NULL;
    }
    control->address = address;
    control->describe = describe;
    control->user = user;
    uv_pipe_init(loop, &control->listener, 0);
    control->listener.data = control;

    const char *trouble = make_way(&address);
    if (!trouble)
        trouble = start_listening(control);
    if (!trouble)
        return control;
    log_error("cannot create the control socket %s: %s", path, trouble);
    control_close(control);
    return NULL;
}

const char *control_path(const struct control *control)
{
    return control ? control->address.sun_path : NULL;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

void control_close(struct control *control)
{
    struct stat st;

    if (!control)
        return;
    /* By now the name may be someone else's. */
    if (lstat(control->address.sun_path, &st) == 0 && st.st_dev == control->made.st_dev &&
        st.st_ino == control->made.st_ino)
        unlink(control->address.sun_path);
    while (control->client_count > 0)
        dismiss(control->clients[0]);
    uv_close((uv_handle_t *)&control->listener, on_closed);
}
