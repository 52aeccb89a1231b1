#include "daemon/cli/help.h"

#include "daemon/cli/commands.h"
#include "daemon/cli/field.h"

#include <string.h>

#define LINE_COLUMNS 80
#define OPTION_COLUMNS 26

/* Continues a line that is filled up to `indent`, and ends it. */
static void print_wrapped(FILE *out, const char *text, int indent)
{
    int column = indent;

    while (*text) {
        const int word = (int)strcspn(text, " ");
        if (column > indent && column + 1 + word >= LINE_COLUMNS)
            column = fprintf(out, "\n%*s", indent, "") - 1;
        column += fprintf(out, "%s%.*s", column > indent ? " " : "", word, text);
        text += word;
        text += strspn(text, " ");
    }
    fputc('\n', out);
}

static void append(struct help_text *help, const char *before, const char *text, const char *after)
{
    const size_t used = strlen(help->text);
    snprintf(help->text + used, sizeof help->text - used, "%s%s%s", before, text, after);
}

struct help_text help_describe(const struct option_spec *spec)
{
    struct help_text help = {""};

    append(&help, "", spec->help, "");
    for (size_t i = 0; spec->choices && spec->choices[i]; i++)
        append(&help, i == 0 ? ": " : spec->choices[i + 1] ? ", " : " or ", spec->choices[i], "");
    if (spec->fallback || spec->unset)
        append(&help, " (default: ", spec->fallback ? spec->fallback : spec->unset, ")");
    return help;
}

void help_overview(FILE *out)
{
    fputs("Usage: turbocast COMMAND [options]\n\n"
          "Sends files over a one-way, lossy link: multicast, satellite or a data diode.\n\n"
          "Commands:\n",
          out);
    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        fprintf(out, "  %-8s %s\n", commands[id].name, commands[id].summary);
    fprintf(out, "\nExamples:\n  %s\n  %s\n\n", commands[COMMAND_RECV].examples[0].line,
            commands[COMMAND_SEND].examples[0].line);
    fputs("turbocast COMMAND --help lists the options; turbocast --version the version.\n", out);
    fprintf(out, "\nExit status:\n  %s\n", commands_exit_status);
}

static void print_option(FILE *out, const struct option_spec *spec)
{
    int column = fprintf(out, "  ");

    if (spec->letter)
        column += fprintf(out, "-%c, ", spec->letter);
    column += fprintf(out, "--%s %s", spec->name, spec->placeholder ? spec->placeholder : "");
    fprintf(out, "%*s", OPTION_COLUMNS - column, "");
    print_wrapped(out, help_describe(spec).text, OPTION_COLUMNS);
}

void help_command(FILE *out, enum command_id id)
{
    const struct command *command = &commands[id];

    fprintf(out, "Usage: turbocast %s %s\n\n", command->name, command->synopsis);
    print_wrapped(out, command->description, 0);

    fputs("\nOptions:\n", out);
    for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));) {
        if (spec->kind != KIND_OPERAND)
            print_option(out, spec);
    }
    if (id == COMMAND_SEND || id == COMMAND_RECV) {
        fputc('\n', out);
        print_wrapped(out, commands_units, 0);
        fprintf(
            out,
            "\nEach option is also a line of the --config file: name = value. So is %s, as %s.\n",
            table_operand(id)->placeholder, table_operand(id)->name);
    }

    fputs("\nExamples:\n", out);
    for (const struct command_example *example = command->examples; example->purpose; example++)
        fprintf(out, "  %s:\n    %s\n", example->purpose, example->line);
    fprintf(out, "\nExit status:\n  %s\n", commands_exit_status);
}

void help_settings(FILE *out, const struct options *options)
{
    fprintf(out, "# The configuration is valid. These settings would be in force.\n[%s]\n",
            commands[options->command].name);
    for (const struct option_spec *spec = NULL; (spec = table_next(options->command, spec));) {
        if (!spec->per_run)
            field_print(out, options, spec);
    }
}
