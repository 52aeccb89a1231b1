/* The configuration file. */
#ifndef DAEMON_CLI_CONFIG_H
#define DAEMON_CLI_CONFIG_H

#include "daemon/cli/settings.h"

#define CONFIG_MAX_BYTES (4U << 20)

/* Adds a setting for each line that concerns the command. `path` must outlive the settings.
 * False, with the cause logged, if the file cannot be read or a line is not understood. */
bool config_read(struct settings *settings, const char *path);

/* The same, for a file's bytes. */
bool config_parse(struct settings *settings, const char *path, const uint8_t *data, size_t bytes);

#endif
