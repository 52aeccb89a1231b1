#include "daemon/service/control.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/net/poller.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SOCKET_MODE 0660
#define BACKLOG 64
#define RESPITE_MS 200

/* Plain sockets rather than uv_pipe, which closes descriptors where ThreadSanitizer cannot see. */
struct client {
    struct control *control;
    int fd;
    struct poller *poller;
    char request[32];
    size_t request_bytes;
    char *answer;
    size_t written_bytes;
};

struct control {
    uv_timer_t respite;
    int fd;
    struct poller *poller;
    struct sockaddr_un address;
    struct stat made;
    char *(*describe)(void *user, bool as_json);
    void *user;
    struct client *clients[CONTROL_MAX_CLIENTS]; /* the oldest first */
    size_t client_count;
};

static void dismiss(struct control *control, size_t place)
{
    struct client *client = control->clients[place];

    for (control->client_count--; place < control->client_count; place++)
        control->clients[place] = control->clients[place + 1];
    poller_close(client->poller);
    free(client->answer);
    free(client);
}

/* These two return whether there is more to do for the client. */
static bool write_answer(struct client *client)
{
    const char *rest = client->answer + client->written_bytes;
    const ssize_t n = send(client->fd, rest, strlen(rest), MSG_NOSIGNAL);

    if (n < 0)
        return errno == EAGAIN;
    client->written_bytes += (size_t)n;
    return rest[n] != '\0';
}

static bool read_request(struct client *client)
{
    const struct control *control = client->control;
    const size_t room = sizeof client->request - 1 - client->request_bytes;
    const ssize_t n = recv(client->fd, client->request + client->request_bytes, room, 0);

    if (n <= 0)
        return n < 0 && errno == EAGAIN;
    client->request_bytes += (size_t)n;
    if (!strchr(client->request, '\n'))
        return (size_t)n < room;

    const bool as_json = strcmp(client->request, CONTROL_ASK_JSON) == 0;
    if (as_json || strcmp(client->request, CONTROL_ASK_TEXT) == 0)
        client->answer = control->describe(control->user, as_json);
    poller_want(client->poller, UV_WRITABLE);
    return client->answer != NULL;
}

static void on_client(void *user)
{
    struct client *client = user;
    size_t place = 0;

    if (client->answer ? write_answer(client) : read_request(client))
        return;
    while (client->control->clients[place] != client)
        place++;
    dismiss(client->control, place);
}

static void on_respite_over(uv_timer_t *timer)
{
    const struct control *control = timer->data;

    poller_want(control->poller, UV_READABLE);
}

static void on_connection(void *user)
{
    struct control *control = user;
    struct client *client = calloc(1, sizeof *client);
    const int fd = client ? accept4(control->fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK) : -1;

    if (fd >= 0)
        client->poller = poller_open(control->respite.loop, fd, on_client, client);
    if (fd < 0 || !client->poller) {
        /* With no descriptor or memory to spare, the connection stays and the loop would spin. */
        poller_want(control->poller, 0);
        uv_timer_start(&control->respite, on_respite_over, RESPITE_MS, 0);
        free(client);
        return;
    }
    client->control = control;
    client->fd = fd;
    poller_want(client->poller, UV_READABLE);
    if (control->client_count == CONTROL_MAX_CLIENTS)
        dismiss(control, 0);
    control->clients[control->client_count++] = client;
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
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd < 0)
        return strerror(errno);
    control->fd = fd;
    control->poller = poller_open(control->respite.loop, fd, on_connection, control);
    if (!control->poller)
        return strerror(ENOMEM);
    if (bind(fd, (const struct sockaddr *)&control->address, sizeof control->address) != 0 ||
        lstat(path, &control->made) != 0 || chmod(path, SOCKET_MODE) != 0 ||
        listen(fd, BACKLOG) != 0)
        return strerror(errno);
    poller_want(control->poller, UV_READABLE);
    return NULL;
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
    uv_timer_init(loop, &control->respite);
    control->respite.data = control;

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
    if (lstat(control->address.sun_path, &st) == 0 && io_same_file(&st, &control->made))
        unlink(control->address.sun_path);
    while (control->client_count > 0)
        dismiss(control, control->client_count - 1);
    poller_close(control->poller);
    uv_close((uv_handle_t *)&control->respite, on_closed);
}
