/* Turns a window's next symbols into sealed datagrams. */
#ifndef DAEMON_SEND_EMIT_H
#define DAEMON_SEND_EMIT_H

#include "daemon/base/conveyor.h"
#include "daemon/send/window.h"

struct emitter {
    struct wire_sealer sealer;
    uint8_t from_disk[CRATE_BYTES];
};

/* Adds about `bytes` to an empty crate, and at least one datagram if any is left. Of a stream, no
 * block before `oldest_block` will be sent again. Returns 0 or a negative errno value. */
int emit_window(struct emitter *emitter, struct window *window, uint32_t oldest_block, size_t bytes,
                struct crate *crate);

#endif
