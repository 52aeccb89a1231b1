#include "daemon/cli/config.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/base/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/typed.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <ini.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NAME_BYTES 64

/* inih cuts long lines in two, takes an indented line to continue the one above, and knows
 * neither quotes nor # after a value. So it is handed each line trimmed and without its value,
 * which waits here. */
struct reader {
    struct settings *settings;
    struct place place;
    char *rest;  /* the lines still to be read */
    char *value; /* of the current line; NULL if it is a bare name */
    bool failed;
};

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool is_comment(const char *text)
{
    return *text == '#' || *text == ';';
}

/* A comment starts the text or follows a space, so that a path may hold either mark. */
static char *strip_comment(char *text)
{
    for (char *at = text; *at; at++) {
        if ((at == text || typed_skip_space(at) != at) && is_comment(typed_skip_space(at))) {
            *at = '\0';
            break;
        }
    }
    return typed_trim(text);
}

/* The value without its quotes and comment. NULL if a quote is left open or text follows it. */
static char *unquote(char *value)
{
    static const char *const quotes[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}, {"\u201e", "\u201c"},
    };

    value = typed_trim(value);
    for (size_t i = 0; i < sizeof quotes / sizeof *quotes; i++) {
        if (!starts_with(value, quotes[i][0]))
            continue;
        value += strlen(quotes[i][0]);
        char *end = strstr(value, quotes[i][1]);
        if (!end || *strip_comment(end + strlen(quotes[i][1])))
            return NULL;
        *end = '\0';
        return value;
    }
    return strip_comment(value);
}

/* "--Max_Memory" and "max memory" are max-memory. */
static void normalise(char out[NAME_BYTES], const char *name)
{
    snprintf(out, NAME_BYTES, "%s", starts_with(name, "--") ? name + 2 : name);
    for (char *at = out; *at; at++)
        *at = (char)(*at == '_' || *at == ' ' ? '-' : tolower((unsigned char)*at));
}

static char *take_line(struct reader *reader)
{
    char *line = reader->rest;
    char *end = line + strcspn(line, "\r\n");

    reader->rest = end + (starts_with(end, "\r\n") ? 2 : *end != '\0');
    reader->place.line++;
    *end = '\0';
    return typed_trim(line);
}

static bool pass_section(struct reader *reader, char *line, char *out, size_t out_bytes)
{
    char *name = strip_comment(line + 1);
    char *end = strchr(name, ']');

    if (!end || end[1])
        return place_refuse(reader->place, "a section is written as [send] or [recv]");
    *end = '\0';
    name = typed_trim(name);
    if (commands_find(name) == COMMAND_COUNT)
        return place_refuse(reader->place, "unknown section [%.40s]; write [send], [recv] or none",
                            name);
    snprintf(out, out_bytes, "[%s]", name);
    return true;
}

static bool pass_setting(struct reader *reader, char *line, char *out, size_t out_bytes)
{
    char *mark = line + strcspn(line, "=:#;");
    const bool has_value = *mark == '=' || *mark == ':';

    *mark = '\0';
    reader->value = has_value ? mark + 1 : NULL;
    line = typed_trim(line);
    /* The line is not shown: it could be a secret that was pasted here. */
    if (*line == '\0' || strlen(line) >= NAME_BYTES || (!has_value && strpbrk(line, " \t")))
        return place_refuse(reader->place, "this line is not a setting; write name = value, or "
                                           "start a comment with #");
    snprintf(out, out_bytes, "%s =", line);
    return true;
}

static char *on_line(char *out, int out_bytes, void *user)
{
    struct reader *reader = user;

    if (reader->failed || *reader->rest == '\0')
        return NULL;

    char *line = take_line(reader);
    out[0] = '\0';
    if (*line == '[')
        reader->failed = !pass_section(reader, line, out, (size_t)out_bytes);
    else if (*line && !is_comment(line))
        reader->failed = !pass_setting(reader, line, out, (size_t)out_bytes);
    return out;
}

static bool add_value(struct reader *reader, const struct option_spec *spec)
{
    const char *value = reader->value             ? unquote(reader->value)
                        : spec->kind == KIND_FLAG ? "yes"
                                                  : "";

    if (!value)
        return place_refuse(reader->place, "the quotes of %s must enclose its whole value",
                            spec->name);
    if (!text_is_utf8(value))
        return place_refuse(reader->place,
                            "the value of %s is in an unknown encoding; save the file as UTF-8",
                            spec->name);

    /* Neither of two different values is clearly the one meant. */
    const struct settings *settings = reader->settings;
    const bool repeats = spec->kind == KIND_KEY || spec->kind == KIND_OPERAND;
    for (size_t i = 0; !repeats && i < settings->count; i++) {
        const struct setting *earlier = &settings->items[i];
        if (earlier->spec == spec && earlier->place.file)
            return strcmp(earlier->value, value) == 0 ||
                   place_refuse(reader->place, "%s is already set on line %u; remove one of them",
                                spec->name, earlier->place.line);
    }
    return settings_add(reader->settings, spec, value, reader->place);
}

static bool add_line(struct reader *reader, const char *section, const char *name)
{
    const enum command_id command = reader->settings->command;
    const struct option_spec *spec = table_find(command, name);

    if (spec && spec->per_run)
        return place_refuse(reader->place, "%s works only on the command line; remove it", name);

    /* status reads a daemon's file, to find its socket. */
    if (command == COMMAND_STATUS &&
        (table_find(COMMAND_SEND, name) || table_find(COMMAND_RECV, name)))
        return !spec || add_value(reader, spec);

    /* One file may serve several commands, with a section for each. */
    const enum command_id owner = *section ? commands_find(section) : command;
    if (owner == command && spec)
        return add_value(reader, spec);
    return table_find(owner, name) || place_refuse_name(reader->place, owner, name);
}

static int on_setting(void *user, const char *section, const char *name, const char *empty)
{
    struct reader *reader = user;
    char normal[NAME_BYTES];

    (void)empty;
    normalise(normal, name);
    reader->failed = !add_line(reader, section, normal);
    return !reader->failed;
}

static bool is_key_file(const uint8_t *data, size_t bytes)
{
    struct key key;
    const bool is_key = key_parse(&key, data, bytes) != KEY_FOREIGN;

    key_wipe(&key);
    return is_key;
}

bool config_parse(struct settings *settings, const char *path, const uint8_t *data, size_t bytes)
{
    if (is_key_file(data, bytes)) {
        log_error("%s is a key file, not a configuration file; give it to --key", path);
        return false;
    }

    char *text = typed_decode(data, bytes);
    if (!text) {
        log_error("%s: %s", path,
                  errno == EILSEQ ? "this is not a text file; save it as UTF-8" : strerror(errno));
        return false;
    }

    struct reader reader = {.settings = settings, .place = {path, 0}, .rest = text};
    const int bad_line = ini_parse_stream(on_line, &reader, on_setting, &reader);
    free(text);
    if (bad_line != 0 && !reader.failed)
        return place_refuse((struct place){path, (unsigned)bad_line}, "expected name = value");
    return !reader.failed;
}

bool config_read(struct settings *settings, const char *path)
{
    uint8_t *data = malloc(CONFIG_MAX_BYTES);
    int fd = data ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    const ssize_t bytes = fd >= 0 ? typed_read(fd, data, CONFIG_MAX_BYTES) : -errno;
    const bool ok = fd >= 0 && bytes >= 0 && config_parse(settings, path, data, (size_t)bytes);

    if (bytes == -EFBIG)
        log_error("%s is not a configuration file: those are under %u MiB", path,
                  CONFIG_MAX_BYTES >> 20);
    else if (bytes < 0)
        log_error("cannot read the configuration file %s: %s", path, strerror((int)-bytes));
    else
        sodium_memzero(data, (size_t)bytes); /* in case it was a key file */
    io_close(&fd);
    free(data);
    return ok;
}
