/* The completion script for bash. */
#ifndef DAEMON_CLI_COMPLETION_H
#define DAEMON_CLI_COMPLETION_H

#include <stdio.h>

void completion_write(FILE *out);

#endif
