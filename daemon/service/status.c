/* The status command: a client of the control socket. */
#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/cli/commands.h"
#include "daemon/service/control.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATIENCE_S 5
#define LONGEST_ANSWER_BYTES (1 << 20)

/* Returns the length of the answer, or a negative errno value. */
static ssize_t converse(int fd, const struct sockaddr_un *address, const char *request,
                        char *answer)
{
    const struct timeval patience = {.tv_sec = PATIENCE_S};
    size_t bytes = 0;

    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(fd, (const struct sockaddr *)address, sizeof *address) != 0 ||
        send(fd, request, strlen(request), MSG_NOSIGNAL) < 0)
        return -errno;
    while (bytes < LONGEST_ANSWER_BYTES) {
        const ssize_t n = recv(fd, answer + bytes, LONGEST_ANSWER_BYTES - bytes, 0);
        if (n < 0)
            return -errno;
        if (n == 0)
            return bytes > 0 && answer[bytes - 1] == '\n' ? (ssize_t)bytes : -EPROTO;
        bytes += (size_t)n;
    }
    return -EPROTO;
}

static const char *explain(int error)
{
    switch (error) {
    case ENOENT:
    case ECONNREFUSED:
        return "no daemon is running there; it needs the same --control";
    case EACCES:
        return "permission denied; only the daemon's user and group may ask";
    case EAGAIN:
        return "the daemon does not answer";
    case EPROTO:
        return "the answer was cut short";
    default:
        return strerror(error);
    }
}

int status_main(const struct options *options)
{
    struct sockaddr_un address;
    int status = EXIT_FAILED;
    ssize_t bytes = -ENOMEM;

    if (!control_address(options->control, &address))
        return EXIT_USAGE;
    char *answer = malloc(LONGEST_ANSWER_BYTES);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        bytes = -errno;
    else if (answer)
        bytes = converse(fd, &address, options->json ? CONTROL_ASK_JSON : CONTROL_ASK_TEXT, answer);

    if (bytes <= 0)
        log_error("%s: %s", options->control, explain((int)-bytes));
    else if (fwrite(answer, (size_t)bytes, 1, stdout) != 1 || fflush(stdout) != 0)
        log_error("cannot write the status: %s", strerror(errno));
    else
        status = EXIT_DONE;
    io_close(&fd);
    free(answer);
    return status;
}
