/* The command line. */
#ifndef DAEMON_CLI_ARGUMENTS_H
#define DAEMON_CLI_ARGUMENTS_H

#include "daemon/cli/settings.h"

/* Adds a setting for each option and operand in a list that ends with NULL. False, with the cause
 * logged, if one is unknown or lacks its value. */
bool arguments_read(struct settings *settings, char *const *arguments);

#endif
