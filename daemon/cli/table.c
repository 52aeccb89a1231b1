#include "daemon/cli/table.h"

#include "proto/arith.h"

#include <net/if.h>
#include <string.h>
#include <sys/un.h>

#define SEND (1U << COMMAND_SEND)
#define RECV (1U << COMMAND_RECV)
#define KEYGEN (1U << COMMAND_KEYGEN)
#define STATUS (1U << COMMAND_STATUS)
#define SIM (1U << COMMAND_SIM)
#define BENCH (1U << COMMAND_BENCH)
#define DAEMONS (SEND | RECV)
#define ALL ((1U << COMMAND_COUNT) - 1)

#define FIELD(name) offsetof(struct options, name), sizeof(((struct options *)NULL)->name)
#define LIST 0, 0

#define HOUR_MS UINT64_C(3600000)
#define YEAR_MS (HOUR_MS * 24 * 365)
#define SOCKET_PATH_BYTES (sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1)

static const char *const codes[] = {"turbo4", "classic-pr", "classic-qc", NULL};
static const char *const sim_codes[] = {"turbo4",       "classic-pr",     "classic-qc",
                                        "ldpc-regular", "ldpc-irregular", NULL};

/* In the order of the help. A name has several rows where commands differ about it. */
static const struct option_spec table[] = {
    {"path", SEND, KIND_OPERAND, LIST, "PATH",
     .help = "a file or folder to send, or - for standard input", .required = true},
    {"dir", RECV, KIND_OPERAND, LIST, "DIR", .help = "the folder that files are delivered to"},
    {"dir", KEYGEN, KIND_OPERAND, LIST, "DIR", .help = "the folder to write the key files to",
     .required = true},

    {"to", SEND, KIND_ENDPOINT, FIELD(to), "ADDR",
     .help = "where to send: a unicast, multicast or broadcast HOST:PORT or [V6]:PORT",
     .required = true, .example = "239.77.0.1:7700"},
    {"from", RECV, KIND_ENDPOINT, FIELD(from), "ADDR",
     .help = "the group to join or the local address to bind, as HOST:PORT or [V6]:PORT",
     .required = true, .example = "239.77.0.1:7700"},
    {"interface", DAEMONS, KIND_TEXT, FIELD(interface), "NAME",
     .help = "the network interface to use", .unset = "by route", .most = IF_NAMESIZE - 1},
    {"source", RECV, KIND_HOST, FIELD(source), "IP", .help = "join the group for this sender only",
     .example = "192.0.2.1"},
    {"ttl", SEND, KIND_INTEGER, FIELD(ttl), "N", .help = "the IP time to live, or hop limit",
     .unset = "1 for multicast", .example = "16", .least = 1, .most = 255},
    {"mtu", SEND, KIND_INTEGER, FIELD(mtu), "N", .help = "the largest IP packet to send, in bytes",
     .unset = "the interface's, up to 1500", .example = "1400", .least = 576, .most = 65535},
    {"dscp", SEND, KIND_INTEGER, FIELD(dscp), "N", .help = "the DiffServ code point",
     .fallback = "0", .example = "8", .most = 63},

    {"rate", SEND, KIND_RATE, FIELD(rate_bps), "RATE",
     .help = "bits a second on the wire, IP headers included, or unlimited", .fallback = "100M",
     .example = "200M", .least = 1000, .most = UINT64_C(1000000000000), .word = "unlimited"},
    {"loss", SEND, KIND_PERCENT, FIELD(loss), "PCT",
     .help = "the random loss to survive, which picks the repair", .fallback = "5%", .most = 60,
     .rival = "redundancy"},
    {"redundancy", SEND, KIND_PERCENT, FIELD(redundancy), "PCT",
     .help = "instead of --loss: repair symbols as a share of source symbols", .example = "25%",
     .most = 400, .rival = "loss"},
    {"outage", SEND, KIND_TIME, FIELD(outage_ms), "TIME",
     .help = "a total blackout of this length, at any moment, costs no file", .fallback = "none",
     .example = "12m", .most = 24 * HOUR_MS, .word = "none"},
    {"window", SEND, KIND_SIZE, FIELD(window_bytes), "SIZE", .help = "how much data is interleaved",
     .unset = "64M, or five times the outage's bytes", .example = "256M", .least = 64 * KIB,
     .most = 32 * GIB},
    {"passes", SEND, KIND_INTEGER, FIELD(passes), "N", .help = "send everything N times",
     .fallback = "1", .example = "3", .least = 1, .most = UINT32_MAX},
    {"carousel", SEND, KIND_FLAG, FIELD(carousel), .help = "keep sending passes until stopped"},
    {"code", SEND | BENCH, KIND_CHOICE, FIELD(code), "NAME", .help = "the erasure code",
     .fallback = "turbo4", .choices = codes},

    {"watch", SEND, KIND_FLAG, FIELD(watch),
     .help = "PATH is a folder: keep sending what appears or changes in it"},
    {"settle", SEND, KIND_TIME, FIELD(settle_ms), "TIME",
     .help = "with --watch, how long a file must be unchanged", .fallback = "1s",
     .most = 24 * HOUR_MS},
    {"after-send", SEND, KIND_AFTER_SEND, FIELD(after_send), "ACTION",
     .help = "what becomes of a file after its --passes passes: keep, delete or move:DIR",
     .fallback = "keep"},
    {"follow-symlinks", SEND, KIND_FLAG, FIELD(follow_symlinks),
     .help = "send what symbolic links point to"},
    {"name", SEND, KIND_TEXT, FIELD(name), "NAME",
     .help = "the name that standard input arrives under", .fallback = "stdin"},
    {"dry-run", SEND, KIND_FLAG, FIELD(dry_run),
     .help = "send nothing; print blocks, wire bytes, duration, and the loss and outage survived"},

    {"count", RECV, KIND_INTEGER, FIELD(count), "N", .help = "exit once N files are delivered",
     .unset = "run on", .example = "1", .least = 1, .most = UINT64_MAX},
    {"timeout", RECV, KIND_TIME, FIELD(timeout_ms), "TIME",
     .help = "exit after this long without a datagram", .fallback = "never", .example = "30s",
     .most = YEAR_MS, .word = "never"},
    {"stdout", RECV, KIND_FLAG, FIELD(to_stdout),
     .help = "instead of DIR: write one file or stream to standard output, in order"},
    {"exec", RECV, KIND_TEXT, FIELD(exec), "PROGRAM",
     .help = "run once for each delivered file, with its path as an argument and no shell"},
    {"exec-timeout", RECV, KIND_TIME, FIELD(exec_timeout_ms), "TIME",
     .help = "stop a program that runs for longer", .fallback = "10m", .least = 1, .most = YEAR_MS},
    {"expire", RECV, KIND_TIME, FIELD(expire_ms), "TIME",
     .help = "drop an unfinished transfer that has not been heard for this long",
     .fallback = "168h", .least = 1000, .most = YEAR_MS},
    {"group-readable", RECV, KIND_FLAG, FIELD(group_readable),
     .help = "let the group read delivered files and search delivered folders"},

    {"key", SEND, KIND_KEY, LIST, "FILE", .help = "sign and encrypt with this sender.key"},
    {"key", RECV, KIND_KEY, LIST, "FILE",
     .help = "accept only what matches this receiver.key; may be repeated"},

    {"state-dir", SEND, KIND_TEXT, FIELD(state_dir), "DIR",
     .help = "where to keep the spool, and the record of what --watch has sent"},
    {"state-dir", RECV, KIND_TEXT, FIELD(state_dir), "DIR", .help = "where to keep unfinished work",
     .unset = "DIR/.turbocast"},
    {"max-memory", DAEMONS, KIND_SIZE, FIELD(max_memory_bytes), "SIZE",
     .help = "the most memory to use", .fallback = "256M", .least = 32 * MIB, .most = INT64_MAX},
    {"max-spool", DAEMONS, KIND_SIZE, FIELD(max_spool_bytes), "SIZE",
     .help = "the most disk space for unfinished work; unlimited is what the disk holds",
     .fallback = "unlimited", .example = "20G", .most = INT64_MAX, .word = "unlimited",
     .word_value = UINT64_MAX},
    {"max-file-size", RECV, KIND_SIZE, FIELD(max_file_bytes), "SIZE", .help = "refuse larger files",
     .fallback = "16T", .example = "20G", .least = 1, .most = INT64_MAX},
    {"simulate-loss", RECV, KIND_PERCENT, FIELD(simulate_loss), "PCT",
     .help = "drop arrivals at random, to rehearse a link", .fallback = "0%", .example = "10%",
     .most = 100},
    {"seed", RECV, KIND_INTEGER, FIELD(seed), "N",
     .help = "makes --simulate-loss repeatable, unless 0", .fallback = "0", .example = "1",
     .most = UINT64_MAX},

    {"code", SIM, KIND_CHOICE, FIELD(code), "NAME", .help = "the erasure code",
     .fallback = "turbo4", .choices = sim_codes},
    {"symbols", SIM | BENCH, KIND_INTEGER, FIELD(symbols), "K", .help = "source symbols in a block",
     .fallback = "8192", .least = 1, .most = TC_MAX_SOURCE_SYMBOLS},
    {"symbol-size", BENCH, KIND_SIZE, FIELD(symbol_bytes), "SIZE", .help = "bytes in a symbol",
     .fallback = "1408", .least = 1, .most = 64 * KIB},
    {"redundancy", SIM, KIND_PERCENT, FIELD(redundancy), "PCT",
     .help = "repair symbols as a share of source symbols", .example = "25%", .most = 400},
    {"redundancy", BENCH, KIND_PERCENT, FIELD(redundancy), "PCT",
     .help = "repair symbols as a share of source symbols", .fallback = "25%", .most = 400},
    {"loss", SIM, KIND_PERCENT, FIELD(loss), "PCT", .help = "the share of symbols that is lost",
     .example = "10%", .most = 99},
    {"loss", BENCH, KIND_PERCENT, FIELD(loss), "PCT", .help = "the share of symbols that is lost",
     .fallback = "10%", .most = 99},
    {"burst", SIM, KIND_REAL, FIELD(burst), "N",
     .help = "with --loss, the mean length of a run of losses", .unset = "independent losses",
     .example = "20", .least = 1, .most = 1000000},
    {"trials", SIM, KIND_INTEGER, FIELD(trials), "N", .help = "blocks to decode",
     .fallback = "1000", .least = 1, .most = UINT32_MAX},
    {"rsc", SIM, KIND_RSC, FIELD(rsc_feedback), "A,B",
     .help = "a classic code's feedback and forward polynomials, in octal", .unset = "7,5",
     .example = "13,15"},
    {"seed", SIM | BENCH, KIND_INTEGER, FIELD(seed), "N", .help = "the seed of the random choices",
     .fallback = "1", .most = UINT64_MAX},
    {"kernel", BENCH, KIND_TEXT, FIELD(kernel), "NAME", .help = "the vector kernel to time",
     .unset = "the best that this processor has"},

    {"control", DAEMONS, KIND_TEXT, FIELD(control), "SOCKET",
     .help = "answer turbocast status on this Unix socket", .most = SOCKET_PATH_BYTES},
    {"control", STATUS, KIND_TEXT, FIELD(control), "SOCKET",
     .help = "the --control socket of the daemon", .required = true, .most = SOCKET_PATH_BYTES},
    {"metrics-file", DAEMONS, KIND_TEXT, FIELD(metrics_file), "FILE",
     .help = "keep counters here, for Prometheus's textfile collector"},
    {"json", STATUS | SIM | BENCH, KIND_FLAG, FIELD(json), .help = "print JSON"},
    {"quiet", DAEMONS | SIM, KIND_FLAG, FIELD(quiet), .help = "log only warnings and errors",
     .letter = 'q', .rival = "verbose"},
    {"verbose", DAEMONS, KIND_FLAG, FIELD(verbose), .help = "log details too", .letter = 'v',
     .rival = "quiet"},
    {"config", ALL & ~KEYGEN, KIND_TEXT, FIELD(config), "FILE",
     .help = "read options from this file; the command line wins", .letter = 'c', .per_run = true},
    {"check", DAEMONS, KIND_FLAG, FIELD(check),
     .help = "check the configuration, print the settings in force, and exit", .per_run = true},
    {"help", ALL, KIND_FLAG, FIELD(help), .help = "print the help and exit", .letter = 'h',
     .per_run = true},
};

const struct option_spec *table_next(enum command_id command, const struct option_spec *previous)
{
    const struct option_spec *const end = table + sizeof table / sizeof *table;

    for (const struct option_spec *spec = previous ? previous + 1 : table; spec < end; spec++) {
        if (spec->commands & 1U << command)
            return spec;
    }
    return NULL;
}

const struct option_spec *table_find(enum command_id command, const char *name)
{
    const struct option_spec *spec = table_next(command, NULL);

    while (spec && strcmp(spec->name, name) != 0)
        spec = table_next(command, spec);
    return spec;
}

const struct option_spec *table_operand(enum command_id command)
{
    const struct option_spec *first = table_next(command, NULL);
    return first->kind == KIND_OPERAND ? first : NULL;
}
