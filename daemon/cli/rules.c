#include "daemon/cli/rules.h"

#include "daemon/base/io.h"
#include "daemon/cli/commands.h"
#include "proto/table.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define IPV6_LEAST_MTU 1280

static const struct place nowhere = {0};

/* If a rule is broken, the option that it blames is one that was given. */
static bool refuse_if(bool broken, const struct settings *settings, const char *name,
                      const char *cause)
{
    return !broken || setting_refuse(settings_find(settings, name), "%s", cause);
}

static bool refuse_missing(const struct options *options, const char *what, const char *name)
{
    const char *command = commands[options->command].name;

    if (options->config)
        return place_refuse(nowhere, "%s: %s needs a line \"%s = ...\"; see turbocast %s --help",
                            options->config, command, name, command);
    return place_refuse(nowhere, "%s needs %s; usage: turbocast %s %s", command, what, command,
                        commands[options->command].synopsis);
}

static bool check_required(const struct options *options, const struct settings *settings)
{
    for (const struct option_spec *spec = NULL; (spec = table_next(options->command, spec));) {
        if (!spec->required || settings_find(settings, spec->name))
            continue;

        char what[64];
        if (spec->kind == KIND_OPERAND)
            snprintf(what, sizeof what, "a %s", spec->placeholder);
        else
            snprintf(what, sizeof what, "--%s %s", spec->name, spec->placeholder);
        return refuse_missing(options, what, spec->name);
    }
    return true;
}

static in_addr_t ipv4_of(const struct address *address)
{
    return ntohl(((const struct sockaddr_in *)&address->socket)->sin_addr.s_addr);
}

static const struct in6_addr *ipv6_of(const struct address *address)
{
    return &((const struct sockaddr_in6 *)&address->socket)->sin6_addr;
}

static bool is_group(const struct address *address)
{
    if (address->socket.ss_family == AF_INET6)
        return IN6_IS_ADDR_MULTICAST(ipv6_of(address));
    return address->socket.ss_family == AF_INET && IN_MULTICAST(ipv4_of(address));
}

static bool is_wildcard(const struct address *address)
{
    if (address->socket.ss_family == AF_INET6)
        return IN6_IS_ADDR_UNSPECIFIED(ipv6_of(address));
    return address->socket.ss_family == AF_INET && ipv4_of(address) == INADDR_ANY;
}

static bool check_stdin(const struct options *options, const struct settings *settings)
{
    static const char once[] = "cannot be used with standard input, which is read only once";
    bool is_stream = false;

    for (size_t i = 0; i < options->path_count; i++)
        is_stream |= strcmp(options->paths[i], "-") == 0;
    if (!is_stream)
        return refuse_if(strcmp(options->name, "stdin") != 0, settings, "name",
                         "names standard input only; files arrive under their own names");
    if (options->path_count > 1)
        return place_refuse(settings_find(settings, "path")->place,
                            "- (standard input) must be the only path; send the others apart");

    const char *fault = name_fault(options->name, strlen(options->name));
    if (fault)
        return setting_refuse(settings_find(settings, "name"), "cannot name a file: %s", fault);
    return refuse_if(options->carousel, settings, "carousel", once) &&
           refuse_if(options->dry_run, settings, "dry-run", once) &&
           refuse_if(options->watch, settings, "watch", "needs a folder, not standard input") &&
           refuse_if(options->after_send != AFTER_SEND_KEEP, settings, "after-send",
                     "applies to files, not to standard input");
}

/* `path` may be NULL, and neither need exist yet. */
static bool is_same_place(const char *path, const char *other)
{
    struct stat a;
    struct stat b;

    return path && (strcmp(path, other) == 0 ||
                    (stat(path, &a) == 0 && stat(other, &b) == 0 && io_same_file(&a, &b)));
}

static bool check_watch(const struct options *options, const struct settings *settings)
{
    /* What is put there would be sent, and a moved file sent and moved for ever. */
    static const char watched[] = "names the watched folder; name one inside it or elsewhere";
    struct stat status;

    if (!refuse_if(options->path_count != 1, settings, "watch", "takes exactly one folder"))
        return false;
    return refuse_if(stat(options->paths[0], &status) == 0 && !S_ISDIR(status.st_mode), settings,
                     "path", "is not a folder, so it cannot be watched") &&
           refuse_if(is_same_place(options->state_dir, options->paths[0]), settings, "state-dir",
                     watched) &&
           refuse_if(is_same_place(options->move_dir, options->paths[0]), settings, "after-send",
                     watched);
}

/* A real run names what it cannot read and sends the rest. A check should find it beforehand. */
static bool check_paths_exist(const struct settings *settings)
{
    const struct setting *last = settings_find(settings, "path");
    struct stat status;

    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *path = &settings->items[i];
        if (path->spec == last->spec && path->place.file == last->place.file &&
            strcmp(path->value, "-") != 0 && stat(path->value, &status) != 0)
            return setting_refuse(path, "cannot be sent: %s", strerror(errno));
    }
    return true;
}

static bool check_send(const struct options *options, const struct settings *settings)
{
    const bool is_ipv6 = options->to.socket.ss_family == AF_INET6;

    return refuse_if(is_wildcard(&options->to), settings, "to",
                     "is no destination; name a receiver or a multicast group") &&
           refuse_if(is_ipv6 && options->mtu != 0 && options->mtu < IPV6_LEAST_MTU, settings, "mtu",
                     "is too small for IPv6; the least is 1280") &&
           refuse_if(options->outage_ms != 0 && options->rate_bps == 0, settings, "outage",
                     "needs a rate to tell how much data that is; the rate cannot be unlimited") &&
           check_stdin(options, settings) && (!options->watch || check_watch(options, settings)) &&
           (!options->check || check_paths_exist(settings));
}

static bool check_source(const struct options *options, const struct settings *settings)
{
    const sa_family_t family = options->from.socket.ss_family;

    /* --check looks up no host name, and so cannot tell. */
    if (options->source.socket.ss_family == AF_UNSPEC || family == AF_UNSPEC)
        return true;
    return refuse_if(!is_group(&options->from), settings, "source",
                     "applies only when receiving from a multicast group") &&
           refuse_if(options->source.socket.ss_family != family, settings, "source",
                     "and the group must both be IPv4, or both IPv6") &&
           refuse_if(is_group(&options->source) || is_wildcard(&options->source), settings,
                     "source", "must be the sender's own address");
}

static bool check_exec(const struct setting *exec)
{
    struct stat status;

    if (stat(exec->value, &status) != 0)
        return setting_refuse(exec,
                              "cannot be run: %s; give the path of a program, with no "
                              "arguments",
                              strerror(errno));
    if (!S_ISREG(status.st_mode))
        return setting_refuse(exec, "is not a file; give the path of a program");
    return access(exec->value, X_OK) == 0 ||
           setting_refuse(exec, "is not executable; run chmod +x on it");
}

static bool check_recv(const struct options *options, const struct settings *settings)
{
    struct stat status;

    if (!check_source(options, settings))
        return false;
    if (options->to_stdout)
        return refuse_if(options->path_count > 0, settings, "stdout",
                         "takes the place of a folder; give one or the other") &&
               refuse_if(options->exec != NULL, settings, "exec",
                         "needs a delivered file, and standard output is none");
    if (options->path_count == 0)
        return refuse_missing(options, "a DIR, or --stdout", "dir");
    return refuse_if(strcmp(options->paths[0], "-") == 0, settings, "dir",
                     "is not standard output; use --stdout") &&
           refuse_if(stat(options->paths[0], &status) == 0 && !S_ISDIR(status.st_mode), settings,
                     "dir", "is not a folder") &&
           refuse_if(is_same_place(options->state_dir, options->paths[0]), settings, "state-dir",
                     "names the output folder; name one inside it or elsewhere") &&
           (!options->exec || check_exec(settings_find(settings, "exec")));
}

bool rules_check(const struct options *options, const struct settings *settings)
{
    if (!check_required(options, settings))
        return false;
    if (options->command == COMMAND_SEND)
        return check_send(options, settings);
    return options->command != COMMAND_RECV || check_recv(options, settings);
}
