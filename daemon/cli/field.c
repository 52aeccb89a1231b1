#include "daemon/cli/field.h"

#include "daemon/cli/address.h"
#include "daemon/cli/keyfile.h"
#include "daemon/cli/quantity.h"
#include "daemon/cli/typed.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MOVE_PREFIX "move:"

/* The kinds that are stored as whole numbers. */
static const struct {
    const char *(*read)(const char *text, uint64_t *value);
    struct quantity_text (*write)(uint64_t value);
} wholes[] = {
    [KIND_INTEGER] = {quantity_read_integer, quantity_write_integer},
    [KIND_SIZE] = {quantity_read_size, quantity_write_size},
    [KIND_RATE] = {quantity_read_rate, quantity_write_rate},
    [KIND_TIME] = {quantity_read_time, quantity_write_time},
};

static bool refuse_with_example(const struct setting *setting, const char *why)
{
    const struct option_spec *spec = setting->spec;

    /* After a remedy, the example would read as its result. */
    if (strchr(why, ';'))
        return setting_refuse(setting, "%s", why);
    return setting_refuse(setting, "%s; try %s", why,
                          spec->example ? spec->example : spec->fallback);
}

static bool set_flag(bool *field, const struct setting *setting)
{
    static const char *const yes[] = {"yes", "true", "on", "1", "y", NULL};
    static const char *const no[] = {"no", "false", "off", "0", "n", NULL};

    *field = typed_choose(yes, setting->value) != NULL;
    return *field || typed_choose(no, setting->value) ||
           setting_refuse(setting, "is neither yes nor no");
}

static bool set_whole(void *field, const struct setting *setting)
{
    const struct option_spec *spec = setting->spec;
    uint64_t value = spec->word_value;

    if (!spec->word || strcasecmp(setting->value, spec->word) != 0) {
        const char *why = wholes[spec->kind].read(setting->value, &value);
        if (why)
            return refuse_with_example(setting, why);
        if (value < spec->least)
            return setting_refuse(setting, "is too small; the least is %s",
                                  wholes[spec->kind].write(spec->least).text);
        if (value > spec->most)
            return setting_refuse(setting, "is too large; the most is %s",
                                  wholes[spec->kind].write(spec->most).text);
    }
    if (spec->field_bytes == sizeof(uint32_t))
        *(uint32_t *)field = (uint32_t)value;
    else
        *(uint64_t *)field = value;
    return true;
}

static bool set_real(double *field, const struct setting *setting)
{
    const struct option_spec *spec = setting->spec;
    const bool percent = spec->kind == KIND_PERCENT;
    double value;
    const char *why = percent ? quantity_read_percent(setting->value, &value)
                              : quantity_read_real(setting->value, &value);

    if (why)
        return refuse_with_example(setting, why);
    if (value < (double)spec->least || value > (double)spec->most)
        return setting_refuse(setting, "is out of range; choose from %" PRIu64 " to %" PRIu64 "%s",
                              spec->least, spec->most, percent ? "%" : "");
    *field = percent ? value / 100 : value;
    return true;
}

static bool set_string(char **field, const char *text, const struct setting *setting)
{
    free(*field);
    *field = strdup(text);
    return *field || place_refuse(setting->place, "out of memory");
}

static bool set_text(char **field, const struct setting *setting)
{
    const uint64_t most = setting->spec->most;

    if (most != 0 && strlen(setting->value) > most)
        return setting_refuse(setting, "is too long; the most is %" PRIu64 " bytes", most);
    return set_string(field, setting->value, setting);
}

static bool set_choice(char **field, const struct setting *setting)
{
    const char *const *choices = setting->spec->choices;
    const char *choice = typed_choose(choices, setting->value);
    char list[128] = "";

    if (choice)
        return set_string(field, choice, setting);
    for (size_t i = 0; choices[i]; i++) {
        const size_t used = strlen(list);
        snprintf(list + used, sizeof list - used, "%s%s", i ? ", " : "", choices[i]);
    }
    return setting_refuse(setting, "is unknown; choose from %s", list);
}

static bool set_address(struct address *field, const struct setting *setting)
{
    const char *why = address_read(field, setting->value, setting->spec->kind == KIND_ENDPOINT);
    return !why || refuse_with_example(setting, why);
}

static bool set_after_send(struct options *options, const struct setting *setting)
{
    const char *value = setting->value;
    const size_t prefix_bytes = strlen(MOVE_PREFIX);

    field_clear(options, setting->spec);
    if (strncasecmp(value, MOVE_PREFIX, prefix_bytes) == 0) {
        const char *dir = typed_skip_space(value + prefix_bytes);
        options->after_send = AFTER_SEND_MOVE;
        return *dir ? set_string(&options->move_dir, dir, setting)
                    : setting_refuse(setting, "names no folder; try move:sent");
    }
    if (strcasecmp(value, "delete") == 0)
        options->after_send = AFTER_SEND_DELETE;
    else if (strcasecmp(value, "keep") != 0)
        return setting_refuse(setting, "is unknown; choose from keep, delete, move:DIR");
    return true;
}

static bool set_rsc(struct options *options, const struct setting *setting)
{
    char feedback[4];
    char forward[4];
    char extra;

    if (sscanf(setting->value, " %3[0-7] , %3[0-7] %c", feedback, forward, &extra) == 2) {
        options->rsc_feedback = (uint32_t)strtoul(feedback, NULL, 8);
        options->rsc_forward = (uint32_t)strtoul(forward, NULL, 8);
        if (options->rsc_feedback != 0 && options->rsc_forward != 0)
            return true;
    }
    return refuse_with_example(setting, "is not a pair of polynomials in octal");
}

static bool add_key(struct options *options, const struct setting *setting)
{
    const bool for_sender = options->command == COMMAND_SEND;
    const size_t count = options->key_count;

    if (for_sender && count == 1)
        return setting_refuse(setting, "is a second key, but send signs with one; remove one");
    if (count == OPTIONS_MAX_KEYS)
        return setting_refuse(setting, "is one key too many; the most is %d", OPTIONS_MAX_KEYS);
    if (!keyfile_read(&options->keys[count], setting, for_sender))
        return false;
    options->key_count++;
    return set_string(&options->key_files[count], setting->value, setting);
}

static bool add_operand(struct options *options, const struct setting *setting)
{
    const size_t count = options->path_count;

    if (options->command != COMMAND_SEND && count == 1)
        return setting_refuse(setting, "is a second folder, after \"%s\"; name only one",
                              options->paths[0]);
    /* The list doubles each time that it reaches a power of two. */
    if ((count & (count - 1)) == 0) {
        char **paths = reallocarray(options->paths, 2 * count + 1, sizeof *paths);
        if (!paths)
            return place_refuse(setting->place, "out of memory");
        options->paths = paths;
    }
    options->paths[options->path_count++] = NULL;
    return set_string(&options->paths[count], setting->value, setting);
}

bool field_set(struct options *options, const struct setting *setting)
{
    void *field = (char *)options + setting->spec->offset;

    if (*setting->value == '\0')
        return setting_refuse(setting, "is empty; give it a value, or leave it out");

    switch (setting->spec->kind) {
    case KIND_FLAG:
        return set_flag(field, setting);
    case KIND_INTEGER:
    case KIND_SIZE:
    case KIND_RATE:
    case KIND_TIME:
        return set_whole(field, setting);
    case KIND_PERCENT:
    case KIND_REAL:
        return set_real(field, setting);
    case KIND_TEXT:
        return set_text(field, setting);
    case KIND_CHOICE:
        return set_choice(field, setting);
    case KIND_ENDPOINT:
    case KIND_HOST:
        return set_address(field, setting);
    case KIND_AFTER_SEND:
        return set_after_send(options, setting);
    case KIND_RSC:
        return set_rsc(options, setting);
    case KIND_KEY:
        return add_key(options, setting);
    case KIND_OPERAND:
        return add_operand(options, setting);
    }
    return false;
}

void field_clear(struct options *options, const struct option_spec *spec)
{
    void *field = (char *)options + spec->offset;

    if (spec->kind == KIND_TEXT || spec->kind == KIND_CHOICE)
        free(*(char **)field);
    if (spec->kind == KIND_AFTER_SEND) {
        free(options->move_dir);
        options->move_dir = NULL;
    }
    memset(field, 0, spec->field_bytes);
    if (spec->kind == KIND_PERCENT)
        *(double *)field = -1;
}

/* Quotes what the reader would otherwise trim, unquote or take for a comment. */
static void print_text(FILE *out, const char *name, const char *prefix, const char *text)
{
    const char *quote = !strpbrk(text, " \t#;'\"") ? "" : strchr(text, '"') ? "'" : "\"";

    fprintf(out, "%s = %s%s", name, quote, prefix);
    for (; *text; text++) {
        const unsigned char byte = (unsigned char)*text;
        if ((byte < ' ' && byte != '\t') || byte == 0x7f)
            fprintf(out, "\\x%02x", byte);
        else
            fputc(byte, out);
    }
    fprintf(out, "%s\n", quote);
}

static void print_whole(FILE *out, const void *field, const struct option_spec *spec)
{
    const uint64_t value =
        spec->field_bytes == sizeof(uint32_t) ? *(const uint32_t *)field : *(const uint64_t *)field;

    if (spec->word && value == spec->word_value)
        print_text(out, spec->name, "", spec->word);
    else if (value >= spec->least)
        print_text(out, spec->name, "", wholes[spec->kind].write(value).text);
}

static void print_real(FILE *out, double value, const struct option_spec *spec)
{
    const bool percent = spec->kind == KIND_PERCENT;
    char digits[64];

    if (value < (double)spec->least)
        return;
    /* %g would write small values with an exponent, which the reader does not take. */
    int end = snprintf(digits, sizeof digits, "%.9f", percent ? value * 100 : value);
    while (digits[end - 1] == '0')
        end--;
    end -= digits[end - 1] == '.';
    fprintf(out, "%s = %.*s%s\n", spec->name, end, digits, percent ? "%" : "");
}

void field_print(FILE *out, const struct options *options, const struct option_spec *spec)
{
    const void *field = (const char *)options + spec->offset;
    const char *text = NULL;

    switch (spec->kind) {
    case KIND_FLAG:
        text = *(const bool *)field ? "yes" : "no";
        break;
    case KIND_INTEGER:
    case KIND_SIZE:
    case KIND_RATE:
    case KIND_TIME:
        print_whole(out, field, spec);
        break;
    case KIND_PERCENT:
    case KIND_REAL:
        print_real(out, *(const double *)field, spec);
        break;
    case KIND_TEXT:
    case KIND_CHOICE:
        text = *(char *const *)field;
        break;
    case KIND_ENDPOINT:
    case KIND_HOST:
        text = ((const struct address *)field)->text;
        break;
    case KIND_AFTER_SEND:
        if (options->after_send == AFTER_SEND_MOVE)
            print_text(out, spec->name, MOVE_PREFIX, options->move_dir);
        else
            text = options->after_send == AFTER_SEND_KEEP ? "keep" : "delete";
        break;
    case KIND_RSC:
        if (options->rsc_feedback != 0)
            fprintf(out, "%s = %" PRIo32 ",%" PRIo32 "\n", spec->name, options->rsc_feedback,
                    options->rsc_forward);
        break;
    case KIND_KEY:
        for (size_t i = 0; i < options->key_count; i++) {
            fprintf(out, "# key id %08" PRIx32 "\n", options->keys[i].id);
            print_text(out, spec->name, "", options->key_files[i]);
        }
        break;
    case KIND_OPERAND:
        for (size_t i = 0; i < options->path_count; i++)
            print_text(out, spec->name, "", options->paths[i]);
        break;
    }
    if (text && *text)
        print_text(out, spec->name, "", text);
}
