/* The control socket. A client writes one request, and reads the answer to the end. */
#ifndef DAEMON_SERVICE_CONTROL_H
#define DAEMON_SERVICE_CONTROL_H

#include <stdbool.h>
#include <sys/un.h>
#include <uv.h>

#define CONTROL_ASK_TEXT "status\n"
#define CONTROL_ASK_JSON "status json\n"

/* A further client takes the place of the one that has been there longest. */
#define CONTROL_MAX_CLIENTS 16

struct control;

/* False, with the cause logged, if the path does not fit. */
bool control_address(const char *path, struct sockaddr_un *address);

/* Creates the socket, for our user and group alone, in place of a stale one if need be. `describe`
 * returns text that the control frees, or NULL. NULL, with the cause logged, on failure. */
struct control *control_open(uv_loop_t *loop, const char *path,
                             char *(*describe)(void *user, bool as_json), void *user);

const char *control_path(const struct control *control);

/* Removes the socket. No callback follows. Accepts NULL. */
void control_close(struct control *control);

#endif
