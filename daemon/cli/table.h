/* Every option, once. The command line, the configuration file, the defaults, the help, the manual
 * pages and the shell completion are all driven from here. */
#ifndef DAEMON_CLI_TABLE_H
#define DAEMON_CLI_TABLE_H

#include "daemon/cli/options.h"

/* How a value is written, and the type of its field. */
enum option_kind {
    KIND_FLAG,       /* bool */
    KIND_INTEGER,    /* uint32_t or uint64_t */
    KIND_SIZE,       /* the same, in bytes */
    KIND_RATE,       /* the same, in bits a second */
    KIND_TIME,       /* the same, in milliseconds */
    KIND_PERCENT,    /* double, a fraction; the limits are percentages */
    KIND_REAL,       /* double */
    KIND_TEXT,       /* char *; `most` limits its length, unless 0 */
    KIND_CHOICE,     /* char *, one of `choices` */
    KIND_ENDPOINT,   /* struct address, with a port */
    KIND_HOST,       /* struct address, without */
    KIND_AFTER_SEND, /* after_send and move_dir */
    KIND_RSC,        /* rsc_feedback and rsc_forward */
    KIND_KEY,        /* one more of keys */
    KIND_OPERAND,    /* one more of paths */
};

struct option_spec {
    const char *name;
    unsigned commands; /* a bit for each enum command_id */
    enum option_kind kind;
    size_t offset; /* of the field in struct options */
    size_t field_bytes;
    const char *placeholder; /* NULL for a flag */
    const char *help;
    char letter;
    bool required;
    bool per_run;         /* makes sense on the command line only */
    const char *fallback; /* the default, as a user would write it */
    const char *unset;    /* without one: what holds if the option is not given, in words */
    const char *example;  /* offered when a value is refused */
    uint64_t least;
    uint64_t most;
    const char *word; /* may stand in for a number */
    uint64_t word_value;
    const char *const *choices; /* ends with NULL */
    const char *rival;          /* an option that says the same thing in another way */
};

/* Walks the options of one command: start with NULL, and stop at NULL. */
const struct option_spec *table_next(enum command_id command, const struct option_spec *previous);

/* NULL if the command has no such option. */
const struct option_spec *table_find(enum command_id command, const char *name);

/* The option that stands for the command's operands, or NULL if it takes none. */
const struct option_spec *table_operand(enum command_id command);

#endif
