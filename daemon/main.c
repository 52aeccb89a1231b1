/* Picks the command, reads its options, and runs it. */
#include "daemon/base/log.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/guess.h"
#include "daemon/cli/help.h"
#include "daemon/cli/typed.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sodium.h>
#include <string.h>
#include <unistd.h>

static int (*const mains[COMMAND_COUNT])(const struct options *options) = {
    [COMMAND_SEND] = send_main,     [COMMAND_RECV] = recv_main, [COMMAND_KEYGEN] = keygen_main,
    [COMMAND_STATUS] = status_main, [COMMAND_SIM] = sim_main,   [COMMAND_BENCH] = bench_main,
};

/* A closed standard descriptor would be given to the next file opened, which would then take our
 * log. Its stand-in faces the wrong way, so that using it still fails. */
static bool hold_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
            return false;
    }
    return true;
}

static int refuse_command(const char *name)
{
    struct guess guess = {.typed = name};

    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        guess_offer(&guess, commands[id].name);
    if (*name == '-')
        log_error("a command must come before %s; see turbocast --help", name);
    else if (guess.best)
        log_error("unknown command \"%s\"; did you mean %s?", name, guess.best);
    else
        log_error("unknown command \"%s\"; see turbocast --help", name);
    return EXIT_USAGE;
}

static int run_command(enum command_id command, char *const *arguments)
{
    enum exit_status failure = EXIT_USAGE;
    struct options *options = options_read(command, arguments, &failure);
    int status = EXIT_DONE;

    if (!options)
        return (int)failure;
    log_configure(options->quiet, options->verbose);
    if (options->help)
        help_command(stdout, command);
    else if (!options->check)
        status = mains[command](options);
    else if (!options->quiet)
        help_settings(stdout, options);
    options_free(options);
    return status;
}

static int run(int argc, char *const *argv)
{
    if (argc < 2) {
        help_overview(stderr);
        return EXIT_USAGE;
    }
    if (typed_choose((const char *const[]){"--version", "-V", NULL}, argv[1])) {
        puts("turbocast " TURBOCAST_VERSION);
        return EXIT_DONE;
    }

    const bool wants_help =
        typed_choose((const char *const[]){"--help", "-h", "help", NULL}, argv[1]);
    if (wants_help && argc == 2) {
        help_overview(stdout);
        return EXIT_DONE;
    }

    const char *name = argv[wants_help ? 2 : 1];
    const enum command_id command = commands_find(name);
    if (command == COMMAND_COUNT)
        return refuse_command(name);
    if (!wants_help)
        return run_command(command, argv + 2);
    help_command(stdout, command);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    if (!hold_standard_descriptors())
        return EXIT_FAILED;

    /* A closed pipe and a limit on file size are write errors, to be reported like any other. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (sodium_init() < 0) {
        log_error("libsodium cannot start");
        return EXIT_FAILED;
    }

    const int status = run(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        log_error("cannot write to standard output: %s", strerror(errno));
        return status == EXIT_DONE ? EXIT_FAILED : status;
    }
    return status;
}
