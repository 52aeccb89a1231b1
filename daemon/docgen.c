/* Run by the build: writes the manual pages and the bash completion into the working directory. */
#include "daemon/cli/commands.h"
#include "daemon/cli/completion.h"
#include "daemon/cli/manual.h"

#include <err.h>
#include <stdlib.h>

static void write_to(const char *name)
{
    if (fflush(stdout) != 0 || !freopen(name, "w", stdout))
        err(EXIT_FAILURE, "%s", name);
}

int main(void)
{
    write_to("turbocast.1");
    manual_overview(stdout);
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        char name[32];
        snprintf(name, sizeof name, "turbocast-%s.1", commands[id].name);
        write_to(name);
        manual_command(stdout, id);
    }
    write_to("turbocast.conf.5");
    manual_config(stdout);
    write_to("turbocast.bash");
    completion_write(stdout);
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
