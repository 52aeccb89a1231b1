/* Names that programs give to files, and folders, that they have not finished. */
#ifndef DAEMON_WATCH_WATCH_NAMES_H
#define DAEMON_WATCH_WATCH_NAMES_H

#include <stdbool.h>

/* `name` is one part of a path. docs/watch.md gives the rule to operators. */
bool watch_name_is_temporary(const char *name);

#endif
