/* The commands: what each is called, how it is described, and where it starts. */
#ifndef DAEMON_CLI_COMMANDS_H
#define DAEMON_CLI_COMMANDS_H

#include "daemon/cli/options.h"

#define COMMAND_MAX_EXAMPLES 4

struct command_example {
    const char *purpose; /* NULL after the last */
    const char *line;
};

struct command {
    const char *name;
    const char *synopsis; /* what follows the name */
    const char *summary;
    const char *description;
    struct command_example examples[COMMAND_MAX_EXAMPLES + 1];
};

extern const struct command commands[COMMAND_COUNT];

/* How values are written, and what the exit statuses mean. */
extern const char commands_units[];
extern const char commands_exit_status[];

/* COMMAND_COUNT if there is none of that name. */
enum command_id commands_find(const char *name);

/* Each borrows checked options and returns an exit status. */
int send_main(const struct options *options);
int recv_main(const struct options *options);
int keygen_main(const struct options *options);
int status_main(const struct options *options);
int sim_main(const struct options *options);
int bench_main(const struct options *options);

#endif
