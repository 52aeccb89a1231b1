#include "daemon/cli/commands.h"

#include <strings.h>

const struct command commands[COMMAND_COUNT] = {
    [COMMAND_SEND] =
        {
            "send",
            "--to ADDR [options] PATH...",
            "send files, folders or a stream",
            "A file arrives under its own name, and a folder as cp -r would put it, with empty "
            "folders, permission bits and modification times. Symbolic links and special files "
            "are skipped with a warning. A PATH of - sends standard input. Nothing flows back, so "
            "there is no congestion control: choose a rate that the link can carry.",
            {
                {"A file and a folder, over a link that loses up to a tenth",
                 "turbocast send --to 239.77.0.1:7700 --rate 50M --loss 10% image.iso photos/"},
                {"What it costs to survive a sun outage",
                 "turbocast send --to 239.77.0.1:7700 --outage 12m --dry-run image.iso"},
                {"Whatever is dropped in a folder, signed and encrypted",
                 "turbocast send --to 239.77.0.1:7700 --key sender.key --watch outgoing/"},
                {"A stream", "tar c photos | turbocast send --to 239.77.0.1:7700 -"},
            },
        },
    [COMMAND_RECV] =
        {
            "recv",
            "--from ADDR [options] DIR",
            "receive into a folder, or to standard output",
            "A file appears in DIR only when it is whole and verified. Unfinished work lives in "
            "DIR/.turbocast and survives a restart. The receiver needs no coding options, and "
            "never sends anything back.",
            {
                {"Keep receiving from a multicast group",
                 "turbocast recv --from 239.77.0.1:7700 --interface eth1 incoming/"},
                {"One signed file, giving up after a minute of silence",
                 "turbocast recv --from 0.0.0.0:7700 --key receiver.key --count 1 --timeout 1m ."},
                {"A stream", "turbocast recv --from 239.77.0.1:7700 --stdout | tar x"},
            },
        },
    [COMMAND_KEYGEN] =
        {
            "keygen",
            "DIR",
            "make a pair of key files",
            "Writes sender.key and receiver.key to DIR, which is created if need be. Both are "
            "secret. Keep sender.key on the sending machine, and copy receiver.key to each "
            "receiver. Existing files are never overwritten.",
            {{"A new pair", "turbocast keygen keys/"}},
        },
    [COMMAND_STATUS] =
        {
            "status",
            "--control SOCKET [--json]",
            "show what a running daemon is doing",
            "Asks a sender or receiver that was started with --control for its transfers, its "
            "rate and the state of the link.",
            {
                {"The service turbocast-recv@lan",
                 "turbocast status --control /run/turbocast/recv-lan/control"},
                {"For a script", "turbocast status --control recv.sock --json"},
            },
        },
    [COMMAND_SIM] =
        {
            "sim",
            "[options]",
            "measure how many symbols a code needs",
            "Feeds the real decoder in random order, and reports the inefficiency: the symbols "
            "that it needed, divided by the source symbols. Code rates of 1/3, 1/2 and 2/3 are a "
            "redundancy of 200%, 100% and 50%.",
            {
                {"The default code", "turbocast sim --symbols 8192 --redundancy 25% --trials 1000"},
                {"An eight-state turbo code at rate 1/3",
                 "turbocast sim --code classic-pr --rsc 13,15 --redundancy 200%"},
                {"Losses that come in runs",
                 "turbocast sim --redundancy 25% --loss 15% --burst 20"},
            },
        },
    [COMMAND_BENCH] =
        {
            "bench",
            "[options]",
            "time the codec on this machine",
            "Encodes and decodes blocks on one core, a symbol at a time, and checks the bytes. "
            "Speeds are in gigabytes of source a second, with all the work of a block included.",
            {
                {"The defaults", "turbocast bench"},
                {"Small blocks, for a script", "turbocast bench --symbols 1024 --json"},
            },
        },
};

const char commands_units[] =
    "Rates are bits a second (800k, 1.5M, 1G). Sizes are bytes (512M, 2GiB): K, M, G, T and KiB "
    "count in 1024s, and kB, MB, GB and TB in 1000s. Times are 500ms, 10s, 5m, 2h.";

const char commands_exit_status[] =
    "0 done; 1 failed; 2 bad usage or configuration; 3 something is incomplete.";

enum command_id commands_find(const char *name)
{
    enum command_id id = 0;

    while (id < COMMAND_COUNT && strcasecmp(commands[id].name, name) != 0)
        id++;
    return id;
}
