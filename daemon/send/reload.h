/* What a sender's new configuration changes. */
#ifndef DAEMON_SEND_RELOAD_H
#define DAEMON_SEND_RELOAD_H

#include "daemon/cli/options.h"

/* Whether the socket must be opened afresh. */
bool reload_moves_outlet(const struct options *old, const struct options *new);

/* Whether sent files would be moved to where the watch finds them again, which is logged. The
 * watch leaves out only the folder that it was told of at the start. */
bool reload_feeds_watch(const struct options *first, const struct options *new);

/* Warns of each change that only a restart puts in force. */
void reload_name_fixed_changes(const struct options *old, const struct options *new);

#endif
