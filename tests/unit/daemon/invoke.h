/* Reads options as main() would, inside the playground. */
#ifndef TESTS_UNIT_DAEMON_INVOKE_H
#define TESTS_UNIT_DAEMON_INVOKE_H

#include "daemon/cli/options.h"
#include "tests/unit/daemon/playground.h"

/* `line` is a command and its arguments, split at spaces. The result lasts until the next call. */
const struct options *invoke(const char *line);

/* Asserts that the line is refused, and that `cause` is logged. */
void invoke_refused(const char *line, const char *cause);

#endif
