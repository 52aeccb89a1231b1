/* The manual pages, in roff. */
#ifndef DAEMON_CLI_MANUAL_H
#define DAEMON_CLI_MANUAL_H

#include "daemon/cli/options.h"

#include <stdio.h>

void manual_overview(FILE *out);                    /* turbocast(1) */
void manual_command(FILE *out, enum command_id id); /* turbocast-send(1) and the like */
void manual_config(FILE *out);                      /* turbocast.conf(5) */

#endif
