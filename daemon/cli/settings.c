#include "daemon/cli/settings.h"

#include "daemon/base/log.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/guess.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MESSAGE_BYTES 1024

/* Enough of a value to know it by, leaving room for the cause. */
#define SHOWN_BYTES 200

bool settings_add(struct settings *settings, const struct option_spec *spec, const char *value,
                  struct place place)
{
    if (settings->count == settings->capacity) {
        const size_t capacity = 2 * settings->capacity + 16;
        struct setting *items = reallocarray(settings->items, capacity, sizeof *items);
        if (!items)
            return place_refuse(place, "out of memory");
        settings->items = items;
        settings->capacity = capacity;
    }

    struct setting *item = &settings->items[settings->count];
    *item = (struct setting){spec, strdup(value), place};
    if (!item->value)
        return place_refuse(place, "out of memory");
    settings->count++;
    return true;
}

void settings_free(struct settings *settings)
{
    for (size_t i = 0; i < settings->count; i++)
        free(settings->items[i].value);
    free(settings->items);
    *settings = (struct settings){.command = settings->command};
}

const struct setting *settings_find(const struct settings *settings, const char *name)
{
    const struct setting *found = NULL;

    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *item = &settings->items[i];
        if (strcmp(item->spec->name, name) == 0 &&
            (!found || found->place.file || !item->place.file))
            found = item;
    }
    return found;
}

bool place_refuse(struct place place, const char *format, ...)
{
    char message[MESSAGE_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    if (place.file)
        log_error("%s:%u: %s", place.file, place.line, message);
    else
        log_error("%s", message);
    return false;
}

bool setting_refuse(const struct setting *setting, const char *format, ...)
{
    const struct option_spec *spec = setting->spec;
    const char *dashes = setting->place.file || spec->kind == KIND_OPERAND ? "" : "--";
    char cause[MESSAGE_BYTES];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);

    if (spec->kind == KIND_FLAG && strcmp(setting->value, "yes") == 0)
        return place_refuse(setting->place, "%s%s %s", dashes, spec->name, cause);
    return place_refuse(setting->place, "%s%s \"%.*s%s\" %s", dashes, spec->name, SHOWN_BYTES,
                        setting->value, strlen(setting->value) > SHOWN_BYTES ? "..." : "", cause);
}

bool place_refuse_name(struct place place, enum command_id id, const char *name)
{
    const char *command = commands[id].name;
    const char *dashes = place.file ? "" : "--";
    const char *noun = place.file ? "setting" : "option";
    struct guess guess = {.typed = name};

    for (enum command_id other = 0; other < COMMAND_COUNT; other++) {
        if (table_find(other, name))
            return place_refuse(place, "%s%s belongs to %s, not to %s; see turbocast %s --help",
                                dashes, name, commands[other].name, command, command);
    }
    for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));)
        guess_offer(&guess, spec->name);
    if (guess.best)
        return place_refuse(place, "unknown %s \"%s%s\"; did you mean %s%s?", noun, dashes, name,
                            dashes, guess.best);
    return place_refuse(place, "unknown %s \"%s%.40s\"; see turbocast %s --help", noun, dashes,
                        name, command);
}
