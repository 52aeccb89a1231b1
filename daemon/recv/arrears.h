/* Objects that were given up but may yet come again, so that a run does not end in success without
 * them. */
#ifndef DAEMON_RECV_ARREARS_H
#define DAEMON_RECV_ARREARS_H

#include "daemon/base/ledger.h"
#include "proto/object.h"

#define ARREARS_OBJECTS 1024

/* Ready for use when zeroed. */
struct arrears {
    struct object objects[ARREARS_OBJECTS];
    size_t count;
    bool overflowed; /* more were owed at once than it can follow */
};

void arrears_add(struct arrears *arrears, struct ledger *history, const struct object *object);

/* Whether any of them has still not been delivered. */
bool arrears_remain(struct arrears *arrears, struct ledger *history);

#endif
