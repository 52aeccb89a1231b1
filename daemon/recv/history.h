/* What the receiver has delivered: the objects, and the newest version of each name. Keyed and
 * unkeyed deliveries are remembered apart, so that nothing unsigned can hold back a signed file. */
#ifndef DAEMON_RECV_HISTORY_H
#define DAEMON_RECV_HISTORY_H

#include "daemon/base/ledger.h"
#include "proto/object.h"
#include "proto/table.h"

enum standing {
    STANDING_NEW,
    STANDING_DELIVERED,
    STANDING_OLDER,
};

bool history_has_object(struct ledger *history, const struct object *object);
int history_add_object(struct ledger *history, const struct object *object);

/* Returns an enum standing, or a negative errno value. For a folder that is not new, the entry
 * takes the mode and time of the newest version. The name must be free of faults. */
int history_judge(struct ledger *history, bool keyed, struct entry *entry);
int history_add_entry(struct ledger *history, bool keyed, const struct entry *entry);

#endif
