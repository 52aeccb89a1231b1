/* Options as the user wrote them, each with the place it came from, so that any later complaint
 * can point there. */
#ifndef DAEMON_CLI_SETTINGS_H
#define DAEMON_CLI_SETTINGS_H

#include "daemon/cli/table.h"

struct place {
    const char *file; /* borrowed; NULL for the command line */
    unsigned line;
};

struct setting {
    const struct option_spec *spec;
    char *value;
    struct place place;
};

/* Starts zeroed, apart from the command. */
struct settings {
    enum command_id command;
    struct setting *items;
    size_t count;
    size_t capacity;
};

/* Copies the value. False, with the cause logged, if memory runs out. */
bool settings_add(struct settings *settings, const struct option_spec *spec, const char *value,
                  struct place place);
void settings_free(struct settings *settings);

/* The last setting of that name from the command line, or else from the file; or NULL. */
const struct setting *settings_find(const struct settings *settings, const char *name);

/* These log an error and return false. */

/* Starts with the file and line, if there are any. */
bool place_refuse(struct place place, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Continues the sentence: send.conf:12: rate "fast" ... */
bool setting_refuse(const struct setting *setting, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Says which command the name belongs to, or suggests the nearest. */
bool place_refuse_name(struct place place, enum command_id id, const char *name);

#endif
