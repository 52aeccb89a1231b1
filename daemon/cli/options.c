#include "daemon/cli/options.h"

#include "daemon/base/log.h"
#include "daemon/cli/address.h"
#include "daemon/cli/arguments.h"
#include "daemon/cli/config.h"
#include "daemon/cli/field.h"
#include "daemon/cli/rules.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>

static bool apply_defaults(struct options *options)
{
    for (const struct option_spec *spec = NULL; (spec = table_next(options->command, spec));) {
        const struct setting fallback = {.spec = spec, .value = (char *)spec->fallback};
        field_clear(options, spec);
        if (spec->fallback && !field_set(options, &fallback))
            return false;
    }
    return true;
}

static bool is_on(const struct options *options, const struct option_spec *spec)
{
    return spec->kind != KIND_FLAG || *(const bool *)((const char *)options + spec->offset);
}

/* A setting displaces its rival's default, or its rival in the file, but not one beside it. */
static bool displace_rival(struct options *options, const struct settings *settings,
                           const struct setting *setting)
{
    const struct option_spec *spec = table_find(options->command, setting->spec->rival);
    const struct setting *rival = settings_find(settings, setting->spec->rival);

    if (!spec || !is_on(options, setting->spec))
        return true;
    if (rival && rival < setting && rival->place.file == setting->place.file &&
        is_on(options, spec))
        return setting_refuse(setting, "cannot be combined with %s%s; choose one",
                              setting->place.file ? "" : "--", spec->name);
    field_clear(options, spec);
    return true;
}

static bool on_command_line(const struct settings *settings, const char *name)
{
    const struct setting *setting = settings_find(settings, name);
    return setting && !setting->place.file;
}

static bool apply_level(struct options *options, const struct settings *settings, bool from_file)
{
    /* A list on the command line replaces the file's, and --stdout replaces its folder. */
    const struct option_spec *operand = table_operand(options->command);
    const bool skip_keys = from_file && on_command_line(settings, "key");
    const bool skip_operands =
        from_file && operand && (on_command_line(settings, operand->name) || options->to_stdout);

    for (size_t i = 0; i < settings->count; i++) {
        const struct setting *setting = &settings->items[i];
        const struct option_spec *spec = setting->spec;
        if ((setting->place.file != NULL) != from_file || (spec->kind == KIND_KEY && skip_keys) ||
            (spec == operand && skip_operands))
            continue;
        if (!field_set(options, setting) ||
            (spec->rival && !displace_rival(options, settings, setting)))
            return false;
    }
    return true;
}

static bool apply_file(struct options *options, struct settings *settings)
{
    const struct setting *config = settings_find(settings, "config");
    const struct setting *to_stdout = settings_find(settings, "stdout");

    if (!config)
        return true;
    if ((to_stdout && !field_set(options, to_stdout)) || !config_read(settings, config->value) ||
        !apply_level(options, settings, true))
        return false;
    /* Likewise, a folder on the command line replaces the file's stdout. */
    if (on_command_line(settings, "dir"))
        options->to_stdout = false;
    return true;
}

static bool complete_address(struct options *options, struct address *address,
                             const struct setting *setting)
{
    char zone[IF_NAMESIZE];

    if (!setting)
        return true;
    const char *why = options->check ? NULL : address_resolve(address, &options->may_pass);
    if (why)
        return setting_refuse(setting, "%s; check its spelling, or give an IP address", why);

    if (!address_zone(address, zone))
        return true;
    if (!options->interface)
        options->interface = strdup(zone);
    if (!options->interface)
        return place_refuse(setting->place, "out of memory");
    return strcmp(options->interface, zone) == 0 ||
           setting_refuse(setting, "names another interface than %s; give only one",
                          options->interface);
}

/* Fills in the fields that follow from others. */
static bool complete(struct options *options, const struct settings *settings)
{
    for (enum tc_family family = 0; options->code && tc_family_name(family); family++) {
        if (strcmp(options->code, tc_family_name(family)) == 0)
            options->family = family;
    }
    return complete_address(options, &options->to, settings_find(settings, "to")) &&
           complete_address(options, &options->from, settings_find(settings, "from"));
}

static bool fill(struct options *options, struct settings *settings)
{
    if (!arguments_read(settings, options->arguments))
        return false;
    options->help = settings_find(settings, "help") != NULL;
    return options->help || (apply_defaults(options) && apply_file(options, settings) &&
                             apply_level(options, settings, false) && complete(options, settings) &&
                             rules_check(options, settings));
}

struct options *options_read(enum command_id command, char *const *arguments,
                             enum exit_status *status)
{
    struct options *options = calloc(1, sizeof *options);
    struct settings settings = {.command = command};

    *status = EXIT_FAILED;
    if (!options) {
        log_error("out of memory");
        return NULL;
    }
    options->command = command;
    options->arguments = arguments;
    if (!fill(options, &settings)) {
        *status = options->may_pass ? EXIT_FAILED : EXIT_USAGE;
        options_free(options);
        options = NULL;
    }
    settings_free(&settings);
    return options;
}

struct options *options_reload(const struct options *options)
{
    enum exit_status status = EXIT_FAILED;
    return options_read(options->command, options->arguments, &status);
}

void options_free(struct options *options)
{
    if (!options)
        return;
    for (const struct option_spec *spec = NULL; (spec = table_next(options->command, spec));)
        field_clear(options, spec);
    for (size_t i = 0; i < options->path_count; i++)
        free(options->paths[i]);
    free(options->paths);
    for (size_t i = 0; i < options->key_count; i++)
        free(options->key_files[i]);
    sodium_memzero(options, sizeof *options);
    free(options);
}
