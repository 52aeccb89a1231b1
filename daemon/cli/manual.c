#include "daemon/cli/manual.h"

#include "daemon/cli/commands.h"
#include "daemon/cli/help.h"

/* Plain hyphens and quotes would be set as typographic ones, which no shell takes. */
static void put_text(FILE *out, const char *text)
{
    if (*text == '.')
        fputs("\\&", out);
    for (; *text; text++) {
        if (*text == '-')
            fputs("\\-", out);
        else if (*text == '\'')
            fputs("\\(aq", out);
        else if (*text == '\\')
            fputs("\\e", out);
        else
            fputc(*text, out);
    }
}

static void put_line(FILE *out, const char *markup, const char *text)
{
    fputs(markup, out);
    put_text(out, text);
    fputc('\n', out);
}

static void put_head(FILE *out, const char *name, int section, const char *summary)
{
    fprintf(out, ".TH %s %d \"\" \"Turbocast %s\"\n.nh\n.ad l\n.SH NAME\n", name, section,
            TURBOCAST_VERSION);
    put_text(out, name);
    put_line(out, " \\- ", summary);
}

static void put_example(FILE *out, const struct command_example *example)
{
    fputs(".PP\n", out);
    put_text(out, example->purpose);
    put_line(out, ":\n.IP\n", example->line);
}

/* The end of an entry whose name has been written. */
static void put_meaning(FILE *out, const struct option_spec *spec, const char *placeholder)
{
    fprintf(out, " \\fI%s\\fR\n", placeholder);
    put_line(out, "", help_describe(spec).text);
}

static void put_files(FILE *out)
{
    static const char *const files[][2] = {
        {"/etc/turbocast/NAME.conf",
         "The configuration of the service turbocast-send@NAME or turbocast-recv@NAME."},
        {"/etc/turbocast/NAME.keys/",
         "Its key files, which the configuration names without a path."},
        {"/var/lib/turbocast/send/NAME/, /var/lib/turbocast/recv/NAME/",
         "Its own folder, where relative paths start."},
        {"/run/turbocast/send-NAME/control, /run/turbocast/recv-NAME/control",
         "Its socket, for turbocast status."},
    };

    fputs(".SH FILES\n", out);
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        put_line(out, ".TP\n.I ", files[i][0]);
        put_line(out, "", files[i][1]);
    }
}

void manual_overview(FILE *out)
{
    put_head(out, "turbocast", 1, "send files over a one-way, lossy link");
    put_line(out, ".SH SYNOPSIS\n.B turbocast\n", "COMMAND [options]");
    put_line(out, ".br\n.B turbocast\n", "--help | --version");
    put_line(out, ".SH DESCRIPTION\n",
             "Turbocast sends files, folders and streams by UDP to any number of receivers, over "
             "multicast, satellite links and data diodes. Nothing flows back: an erasure code "
             "repairs what the link loses. Logs and progress go to standard error.");
    fputs(".SH COMMANDS\n", out);
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        fprintf(out, ".TP\n.BR turbocast\\-%s (1)\n", commands[id].name);
        put_line(out, "", commands[id].summary);
    }
    fputs(".SH EXAMPLES\n", out);
    put_example(out, &commands[COMMAND_RECV].examples[0]);
    put_example(out, &commands[COMMAND_SEND].examples[0]);
    put_line(out, ".SH EXIT STATUS\n", commands_exit_status);
    put_files(out);
    fputs(".SH SEE ALSO\n.BR turbocast.conf (5)\n", out);
}

void manual_command(FILE *out, enum command_id id)
{
    const struct command *command = &commands[id];
    char name[32];

    snprintf(name, sizeof name, "turbocast-%s", command->name);
    put_head(out, name, 1, command->summary);
    fprintf(out, ".SH SYNOPSIS\n.B turbocast %s\n", command->name);
    put_line(out, "", command->synopsis);
    put_line(out, ".SH DESCRIPTION\n", command->description);

    fputs(".SH OPTIONS\n", out);
    for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));) {
        fputs(".TP\n\\fB", out);
        if (spec->letter)
            fprintf(out, "\\-%c, ", spec->letter);
        if (spec->kind != KIND_OPERAND) {
            put_text(out, "--");
            put_text(out, spec->name);
        }
        put_meaning(out, spec, spec->placeholder ? spec->placeholder : "");
    }
    if (id == COMMAND_SEND || id == COMMAND_RECV)
        put_line(out, ".PP\n", commands_units);

    fputs(".SH EXAMPLES\n", out);
    for (const struct command_example *example = command->examples; example->purpose; example++)
        put_example(out, example);
    put_line(out, ".SH EXIT STATUS\n", commands_exit_status);
    fputs(".SH SEE ALSO\n.BR turbocast (1),\n.BR turbocast.conf (5)\n", out);
}

static void put_settings(FILE *out, enum command_id id)
{
    fprintf(out, ".SS [%s]\n", commands[id].name);
    for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));) {
        if (spec->per_run)
            continue;
        fputs(".TP\n\\fB", out);
        put_text(out, spec->name);
        fputs("\\fR =", out);
        put_meaning(out, spec, spec->placeholder ? spec->placeholder : "yes|no");
    }
}

void manual_config(FILE *out)
{
    put_head(out, "turbocast.conf", 5, "the configuration file of turbocast");
    put_line(out, ".SH DESCRIPTION\n",
             "The file given to --config holds lines of the form name = value, where the name is a "
             "long option without its dashes. The command line wins over the file. Only path and "
             "key may be repeated. Lines under [send] or [recv] apply to that command alone. "
             "Relative paths start in the working directory.");
    put_line(out, ".PP\n",
             "A comment starts with # or ; at the start of a line or after a space. Put quotes "
             "around a value that holds such a mark; there are no escapes. Indentation and the "
             "letter case of names make no difference. The file may be in UTF-8 or UTF-16, with "
             "any kind of line ending. Add --check to a command to test its file.");
    put_line(out, ".PP\n", commands_units);
    fputs(".SH SETTINGS\n", out);
    put_settings(out, COMMAND_SEND);
    put_settings(out, COMMAND_RECV);
    put_files(out);
    fputs(".SH SEE ALSO\n.BR turbocast (1)\n", out);
}
