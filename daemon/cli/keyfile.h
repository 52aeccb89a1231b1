/* Reading the files that --key names. */
#ifndef DAEMON_CLI_KEYFILE_H
#define DAEMON_CLI_KEYFILE_H

#include "daemon/cli/settings.h"

/* Reads the sender's or the receivers' key, and refuses the other. A bare name is first looked for
 * among systemd's credentials. False, with the cause logged and the key wiped, on failure. */
bool keyfile_read(struct key *key, const struct setting *setting, bool for_sender);

#endif
