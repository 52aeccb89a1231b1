/* What the program prints about itself. */
#ifndef DAEMON_CLI_HELP_H
#define DAEMON_CLI_HELP_H

#include "daemon/cli/table.h"

#include <stdio.h>

void help_overview(FILE *out);
void help_command(FILE *out, enum command_id id);

/* The settings in force, as a configuration file. It names keys, and shows no secret. */
void help_settings(FILE *out, const struct options *options);

struct help_text {
    char text[320];
};

/* An option's meaning, with its choices and its default. */
struct help_text help_describe(const struct option_spec *spec);

#endif
