/* The settings of one run: defaults, then the configuration file, then the command line. */
#ifndef DAEMON_CLI_OPTIONS_H
#define DAEMON_CLI_OPTIONS_H

#include "lib/turbocast.h"
#include "proto/key.h"

#include <sys/socket.h>

enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
    EXIT_INCOMPLETE = 3,
};

enum command_id {
    COMMAND_SEND,
    COMMAND_RECV,
    COMMAND_KEYGEN,
    COMMAND_STATUS,
    COMMAND_SIM,
    COMMAND_BENCH,
    COMMAND_COUNT,
};

#define OPTIONS_MAX_KEYS 16

struct address {
    struct sockaddr_storage socket; /* AF_UNSPEC if not given */
    char text[128];                 /* as the user wrote it */
};

enum after_send {
    AFTER_SEND_KEEP,
    AFTER_SEND_DELETE,
    AFTER_SEND_MOVE,
};

/* Owns its strings, which are NULL if not given. */
struct options {
    char *const *arguments; /* borrowed from main(): what follows the command, up to a NULL */
    char *config;
    enum command_id command;

    /* The switches. */
    bool check;
    bool may_pass; /* reading failed for a cause that may go away, so a restart is worth it */
    bool help;     /* if set, nothing else has been read */
    bool quiet;
    bool verbose;
    bool carousel;
    bool watch;
    bool follow_symlinks;
    bool dry_run;
    bool to_stdout;
    bool group_readable;
    bool json;

    /* The operands: PATH... of send, DIR of recv and keygen. */
    char **paths;
    size_t path_count;

    /* Both daemons. */
    char *interface;
    struct key keys[OPTIONS_MAX_KEYS]; /* read from the --key files */
    size_t key_count;
    char *key_files[OPTIONS_MAX_KEYS];
    char *state_dir;
    uint64_t max_memory_bytes;
    uint64_t max_spool_bytes; /* UINT64_MAX: what the disk holds */
    char *control;
    char *metrics_file;

    /* send */
    struct address to;
    uint32_t ttl; /* 0: 1 for multicast, the system's for unicast */
    uint32_t mtu; /* 0: the interface's, up to 1500 */
    uint32_t dscp;
    uint64_t rate_bps; /* 0: unlimited */
    double loss;       /* fractions, not percentages; negative if the option does not apply */
    double redundancy;
    uint64_t outage_ms;
    uint64_t window_bytes; /* 0: follows from the outage */
    uint32_t passes;
    uint64_t settle_ms;
    enum after_send after_send;
    char *move_dir;
    enum tc_family family;
    char *name;

    /* recv */
    struct address from;
    struct address source;
    uint64_t count;      /* 0: run on */
    uint64_t timeout_ms; /* 0: never */
    char *exec;
    uint64_t exec_timeout_ms;
    uint64_t expire_ms;
    uint64_t max_file_bytes;
    double simulate_loss;

    /* sim and bench, with loss and redundancy */
    char *code;
    uint32_t symbols;
    uint32_t symbol_bytes;
    uint64_t trials;
    uint32_t rsc_feedback; /* 0: the default, (7,5) */
    uint32_t rsc_forward;
    double burst; /* mean length of a run of losses; 0: independent losses */
    uint64_t seed;
    char *kernel;
};

/* Reads and checks a command's arguments, which must outlive the result, and the files that they
 * name. NULL, with the cause logged and the status to exit with, if they are not valid. */
struct options *options_read(enum command_id command, char *const *arguments,
                             enum exit_status *status);

/* Reads the same command line and its files again. NULL, with the cause logged, if they are no
 * longer valid. */
struct options *options_reload(const struct options *options);

/* Wipes the keys. Accepts NULL. */
void options_free(struct options *options);

#endif
