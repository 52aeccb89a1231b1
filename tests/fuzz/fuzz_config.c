/* The configuration reader and every kind of value. What is accepted must be within its range,
 * and a number that --check prints must read back as the same number. */
#include "daemon/cli/config.h"
#include "daemon/cli/field.h"
#include "tests/fuzz/fuzz.h"

#include <stdlib.h>

static bool is_whole(const struct option_spec *spec)
{
    return spec->kind == KIND_INTEGER || spec->kind == KIND_SIZE || spec->kind == KIND_RATE ||
           spec->kind == KIND_TIME;
}

static uint64_t whole_of(const struct options *options, const struct option_spec *spec)
{
    const void *field = (const char *)options + spec->offset;
    return spec->field_bytes == 4 ? *(const uint32_t *)field : *(const uint64_t *)field;
}

static void check_value(struct options *options, const struct option_spec *spec)
{
    struct settings again = {.command = options->command};
    char *text = NULL;
    size_t bytes = 0;
    FILE *out = open_memstream(&text, &bytes);

    REQUIRE(out);
    field_print(out, options, spec);
    fclose(out);
    if (is_whole(spec)) {
        const uint64_t value = whole_of(options, spec);
        REQUIRE((spec->word && value == spec->word_value) ||
                (value >= spec->least && value <= spec->most));
        REQUIRE(config_parse(&again, "printed", (const uint8_t *)text, bytes) && again.count == 1);
        REQUIRE(field_set(options, &again.items[0]) && whole_of(options, spec) == value);
    } else if (spec->kind == KIND_PERCENT) {
        const double share = *(const double *)(const void *)((const char *)options + spec->offset);
        REQUIRE(share >= 0 && share <= (double)spec->most / 100);
    }
    settings_free(&again);
    free(text);
}

static void try_file(enum command_id command, const void *data, size_t bytes)
{
    struct settings settings = {.command = command};
    struct options *options = calloc(1, sizeof *options);
    uint8_t *copy = fuzz_copy(data, bytes);

    REQUIRE(options);
    options->command = command;
    const bool parsed = config_parse(&settings, "fuzz.conf", copy, bytes);
    for (size_t i = 0; parsed && i < settings.count; i++) {
        const struct setting *setting = &settings.items[i];
        REQUIRE(!setting->spec->per_run && setting->place.line > 0);

        /* A key is a path, and no made-up path is to be opened. */
        if (setting->spec->kind != KIND_KEY && field_set(options, setting))
            check_value(options, setting->spec);
    }
    free(copy);
    options_free(options);
    settings_free(&settings);
}

/* Real names, with any values. */
static void try_lines(enum command_id command, struct reader *in)
{
    char text[2048];
    struct writer out = writer_of(text, sizeof text);

    while (!in->overrun && !out.overrun) {
        const struct option_spec *spec = table_next(command, NULL);
        for (uint32_t skip = fuzz_below(in, 40); skip > 0 && table_next(command, spec); skip--)
            spec = table_next(command, spec);
        const struct reader value = fuzz_piece(in, 255);
        if (value.left == 0)
            break;
        put_bytes(&out, spec->name, strlen(spec->name));
        put_bytes(&out, "=", 1);
        put_bytes(&out, value.at, value.left);
        put_bytes(&out, "\n", 1);
    }
    try_file(command, text, sizeof text - out.left);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader in = reader_of(data, size);
    const enum command_id command = (enum command_id)fuzz_below(&in, COMMAND_COUNT);

    if (fuzz_below(&in, 2))
        try_lines(command, &in);
    else
        try_file(command, in.at, in.left);
    return 0;
}
