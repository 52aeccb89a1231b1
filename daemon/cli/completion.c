#include "daemon/cli/completion.h"

#include "daemon/cli/commands.h"
#include "daemon/cli/table.h"

#include <string.h>

static const char head[] = "# shellcheck shell=bash\n"
                           "# bash completion for turbocast, generated from its table of options.\n"
                           "_turbocast()\n"
                           "{\n"
                           "    local word=$2 before=$3 offer=(-W '') options\n"
                           "    [[ $before == = ]] && before=${COMP_WORDS[COMP_CWORD - 2]}\n"
                           "\n";

static const char tail[] = "    [[ $word == -* && $options ]] && offer=(-W \"$options\")\n"
                           "    [[ ${offer[0]} == -[df] ]] && compopt -o filenames 2>/dev/null\n"
                           "    mapfile -t COMPREPLY < <(compgen \"${offer[@]}\" -- \"$word\")\n"
                           "}\n"
                           "complete -F _turbocast turbocast\n";

/* The arguments of compgen for the option's value. */
static void put_offer(FILE *out, const struct option_spec *spec)
{
    if (strcmp(spec->placeholder, "DIR") == 0) {
        fputs("-d", out);
    } else if (strstr("FILE PATH PROGRAM SOCKET", spec->placeholder)) {
        fputs("-f", out);
    } else if (strcmp(spec->name, "interface") == 0) {
        fputs("-W \"$(ls /sys/class/net 2>/dev/null)\"", out);
    } else if (spec->kind == KIND_AFTER_SEND) {
        fputs("-W 'keep delete move:'", out);
    } else {
        fprintf(out, "-W '%s", spec->word ? spec->word : "");
        for (size_t i = 0; spec->choices && spec->choices[i]; i++)
            fprintf(out, "%s%s", i ? " " : "", spec->choices[i]);
        fputc('\'', out);
    }
}

static void put_command(FILE *out, enum command_id id)
{
    const char *name = commands[id].name;

    for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));) {
        if (spec->kind == KIND_FLAG || spec->kind == KIND_OPERAND)
            continue;
        fprintf(out, "    *\\ %s\\ --%s", name, spec->name);
        if (spec->letter)
            fprintf(out, " | *\\ %s\\ -%c", name, spec->letter);
        fputs(") offer=(", out);
        put_offer(out, spec);
        fputs(") ;;\n", out);
    }

    fprintf(out, "    *\\ %s\\ *)\n        options='", name);
    for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));) {
        if (spec->kind != KIND_OPERAND)
            fprintf(out, " --%s", spec->name);
    }
    fputs("'\n        offer=(", out);
    if (table_operand(id))
        put_offer(out, table_operand(id));
    else
        fputs("-W \"$options\"", out);
    fputs(")\n        ;;\n", out);
}

void completion_write(FILE *out)
{
    fputs(head, out);
    fputs("    case \"$COMP_CWORD ${COMP_WORDS[1]} $before\" in\n"
          "    1\\ * | 2\\ help\\ *) options='--help --version' offer=(-W '",
          out);
    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        fprintf(out, "%s ", commands[id].name);
    fputs("help') ;;\n", out);
    for (enum command_id id = 0; id < COMMAND_COUNT; id++)
        put_command(out, id);
    fputs("    esac\n", out);
    fputs(tail, out);
}
