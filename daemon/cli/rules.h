/* What must hold between options, and between them and the file system. */
#ifndef DAEMON_CLI_RULES_H
#define DAEMON_CLI_RULES_H

#include "daemon/cli/settings.h"

/* `settings` are the ones that made `options`. False, with the cause logged, if a rule is broken.
 */
bool rules_check(const struct options *options, const struct settings *settings);

#endif
