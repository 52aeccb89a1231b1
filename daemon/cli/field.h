/* Moves values between their text and their fields in struct options. */
#ifndef DAEMON_CLI_FIELD_H
#define DAEMON_CLI_FIELD_H

#include "daemon/cli/settings.h"

#include <stdio.h>

/* Replaces the field's value, or adds to a list. False, with the cause logged, if it is refused. */
bool field_set(struct options *options, const struct setting *setting);

/* Puts the field back to "not given". Not for lists. */
void field_clear(struct options *options, const struct option_spec *spec);

/* Writes the option as lines of a configuration file, or nothing if it has no value. */
void field_print(FILE *out, const struct options *options, const struct option_spec *spec);

#endif
