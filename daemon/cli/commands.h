/* The commands. Each borrows checked options and returns an exit status. */
#ifndef DAEMON_CLI_COMMANDS_H
#define DAEMON_CLI_COMMANDS_H

#include "daemon/cli/options.h"

int send_main(const struct options *options);
int recv_main(const struct options *options);
int keygen_main(const struct options *options);
int status_main(const struct options *options);
int sim_main(const struct options *options);
int bench_main(const struct options *options);

#endif
