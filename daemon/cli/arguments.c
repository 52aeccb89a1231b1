#include "daemon/cli/arguments.h"

#include "daemon/cli/commands.h"

#include <stdio.h>
#include <string.h>

static const struct place command_line = {0};

static bool add_operand(struct settings *settings, const char *word)
{
    const struct option_spec *spec = table_operand(settings->command);
    const char *command = commands[settings->command].name;

    if (!spec)
        return place_refuse(command_line,
                            "%s takes only options, not \"%s\"; see turbocast %s --help", command,
                            word, command);
    return settings_add(settings, spec, word, command_line);
}

/* Without a value of its own, an option that needs one takes the next argument. */
static bool add_option(struct settings *settings, const struct option_spec *spec, const char *value,
                       char *const **next)
{
    if (!value && spec->kind == KIND_FLAG)
        value = "yes";
    if (!value && **next && strncmp(**next, "--", 2) != 0)
        value = *(*next)++;
    if (!value)
        return place_refuse(command_line, "--%s needs a value, as in --%s %s", spec->name,
                            spec->name, spec->example ? spec->example : spec->placeholder);
    return settings_add(settings, spec, value, command_line);
}

/* Names are never abbreviated: a script would break on the day that a similar one is added. */
static bool add_long(struct settings *settings, const char *word, char *const **next)
{
    const char *equals = strchr(word, '=');
    char name[64];

    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    const struct option_spec *spec = table_find(settings->command, name);
    if (spec)
        return add_option(settings, spec, equals ? equals + 1 : NULL, next);

    spec = strncmp(name, "no-", 3) == 0 ? table_find(settings->command, name + 3) : NULL;
    if (spec && spec->kind == KIND_FLAG && !equals)
        return settings_add(settings, spec, "no", command_line);
    return place_refuse_name(command_line, settings->command, name);
}

static bool add_short(struct settings *settings, const char *word, char *const **next)
{
    for (const struct option_spec *spec = NULL; (spec = table_next(settings->command, spec));) {
        if (spec->letter == word[0] && word[1] == '\0')
            return add_option(settings, spec, NULL, next);
    }
    if (table_find(settings->command, word))
        return place_refuse(command_line, "unknown option \"-%s\"; did you mean --%s?", word, word);
    return place_refuse(
        command_line, "unknown option \"-%s\"; put -- before a name that starts with a dash", word);
}

bool arguments_read(struct settings *settings, char *const *arguments)
{
    bool only_operands = false;
    bool ok = true;

    while (ok && *arguments) {
        const char *word = *arguments++;
        if (only_operands || word[0] != '-' || word[1] == '\0')
            ok = add_operand(settings, word);
        else if (strcmp(word, "--") == 0)
            only_operands = true;
        else if (word[1] == '-')
            ok = add_long(settings, word + 2, &arguments);
        else
            ok = add_short(settings, word + 1, &arguments);
    }
    return ok;
}
