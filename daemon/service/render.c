#include "daemon/service/render.h"

#include "daemon/base/text.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define NAME_BYTES (TEXT_GROWTH * 256)

struct page {
    FILE *out;
    char *text;
    size_t bytes;
};

static bool page_open(struct page *page)
{
    page->text = NULL;
    page->out = open_memstream(&page->text, &page->bytes);
    return page->out != NULL;
}

static char *page_close(struct page *page)
{
    const bool failed = ferror(page->out);

    if (fclose(page->out) == 0 && !failed)
        return page->text;
    free(page->text);
    return NULL;
}

/* Jansson escapes every control character but DEL, which can only stand inside a string. */
static int put_json(const char *text, size_t bytes, void *out)
{
    for (size_t i = 0; i < bytes; i++) {
        if (text[i] == '\x7f')
            fputs("\\u007F", out);
        else
            fputc(text[i], out);
    }
    return 0;
}

static const char *command_of(const struct meter *meter)
{
    return meter->report.role == ROLE_SEND ? "send" : "recv";
}

static void print_transfer(FILE *out, const struct report_transfer *transfer,
                           const struct stride *stride)
{
    const double left_s = stride_left_s(stride, transfer->bytes);
    const double rate_bps = stride_rate_bps(stride);
    char name[NAME_BYTES];

    if (text_escape(name, sizeof name, transfer->name) == 0)
        snprintf(name, sizeof name, "object %016" PRIx64, transfer->id);
    fprintf(out, "  %s\n    %s, %s", name, transfer->state ? transfer->state : "open",
            human_bytes(transfer->done_bytes).text);
    if (transfer->bytes > 0)
        fprintf(out, " of %s (%.1f%%)", human_bytes(transfer->bytes).text,
                100 * (double)transfer->done_bytes / (double)transfer->bytes);
    if (!isnan(rate_bps))
        fprintf(out, ", %s", human_rate(rate_bps).text);
    if (!isnan(left_s))
        fprintf(out, ", %s left", human_time(left_s).text);
    fputc('\n', out);
}

char *render_text(const struct meter *meter, const char *address)
{
    const struct report *report = &meter->report;
    char escaped[NAME_BYTES];
    struct page page;

    if (!page_open(&page))
        return NULL;
    text_escape(escaped, sizeof escaped, address);
    fprintf(page.out, "turbocast " TURBOCAST_VERSION ", %s %s, pid %d, up %s\n",
            report->role == ROLE_SEND ? "sending to" : "receiving on", escaped, (int)getpid(),
            human_time(meter->uptime_s).text);
    for (const struct figure *row = NULL; (row = figure_next(row, report->role));) {
        const double value = meter->values[row->id];
        if (value > 0 || row->flags & FIGURE_ALWAYS)
            fprintf(page.out, "  %-20s %s\n", row->label, figure_text(row->unit, value).text);
    }
    fputs(report->transfer_count > 0 ? "transfers\n" : "no transfers\n", page.out);
    for (size_t i = 0; i < report->transfer_count; i++)
        print_transfer(page.out, &report->transfers[i], &meter->transfers[i]);
    return page_close(&page);
}

static json_t *json_of_name(const char *name)
{
    char valid[NAME_BYTES];

    return text_to_utf8(valid, sizeof valid, name) > 0 ? json_string(valid) : json_null();
}

static json_t *json_of_value(enum unit unit, double value)
{
    if (isnan(value))
        return json_null();
    if (unit == UNIT_FLAG)
        return json_boolean(value > 0);
    if (unit == UNIT_SECONDS || unit == UNIT_RATIO || value >= 0x1p63)
        return json_real(value);
    return json_integer((json_int_t)value);
}

static json_t *json_of_transfer(const struct report_transfer *transfer, const struct stride *stride)
{
    char id[17];

    /* As text, since many readers would round a 64-bit number. */
    snprintf(id, sizeof id, "%016" PRIx64, transfer->id);
    return json_pack("{ss so ss? so so so so}", "id", id, "name", json_of_name(transfer->name),
                     "state", transfer->state, "bytes",
                     json_of_value(UNIT_BYTES, transfer->bytes > 0 ? (double)transfer->bytes : NAN),
                     "done_bytes", json_of_value(UNIT_BYTES, (double)transfer->done_bytes),
                     "rate_bps", json_of_value(UNIT_BPS, stride_rate_bps(stride)), "left_seconds",
                     json_of_value(UNIT_SECONDS, stride_left_s(stride, transfer->bytes)));
}

char *render_json(const struct meter *meter, const char *address)
{
    const struct report *report = &meter->report;
    json_t *transfers = json_array();
    json_t *root =
        json_pack("{si ss ss so si sf}", "format", RENDER_JSON_FORMAT, "version", TURBOCAST_VERSION,
                  "role", command_of(meter), "address", json_of_name(address), "pid", (int)getpid(),
                  "uptime_seconds", meter->uptime_s);
    int rc = 0;
    struct page page;

    /* Jansson fails, and frees the value, if either side is NULL. */
    for (const struct figure *row = NULL; (row = figure_next(row, report->role));)
        rc |=
            json_object_set_new(root, row->name, json_of_value(row->unit, meter->values[row->id]));
    for (size_t i = 0; i < report->transfer_count; i++)
        rc |= json_array_append_new(transfers,
                                    json_of_transfer(&report->transfers[i], &meter->transfers[i]));
    rc |= json_object_set_new(root, "transfers", transfers);

    /* Plain ASCII keeps C1 controls and direction marks off a terminal. */
    const size_t style = JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(10);
    const bool is_open = rc == 0 && page_open(&page);
    if (is_open) {
        json_dump_callback(root, put_json, page.out, style);
        fputc('\n', page.out);
    }
    json_decref(root);
    return is_open ? page_close(&page) : NULL;
}

static void print_label(FILE *out, const char *name, const char *value)
{
    char escaped[NAME_BYTES];

    text_escape(escaped, sizeof escaped, value);
    fprintf(out, "%s=\"", name);
    for (const char *c = escaped; *c; c++) {
        if (*c == '"' || *c == '\\')
            fputc('\\', out);
        fputc(*c, out);
    }
    fputc('"', out);
}

/* Up to the labels' closing brace. */
static void start_metric(FILE *out, const char *command, const struct figure *row,
                         const char *daemon)
{
    const bool is_level = row->flags & FIGURE_LEVEL;
    char name[96];

    snprintf(name, sizeof name, "turbocast_%s_%s%s", command, row->name, is_level ? "" : "_total");
    fprintf(out, "# HELP %s %s\n# TYPE %s %s\n%s{", name, row->help, name,
            is_level ? "gauge" : "counter", name);
    print_label(out, "daemon", daemon);
}

char *render_metrics(const struct meter *meter, const char *address, const char *daemon)
{
    static const struct figure info = {
        .flags = FIGURE_LEVEL, .name = "info", .help = "The daemon's version and address."};
    struct page page;

    if (!page_open(&page))
        return NULL;
    start_metric(page.out, command_of(meter), &info, daemon);
    print_label(page.out, ",address", address);
    fputs(",version=\"" TURBOCAST_VERSION "\"} 1\n", page.out);
    for (const struct figure *row = NULL; (row = figure_next(row, meter->report.role));) {
        if (isnan(meter->values[row->id]))
            continue;
        start_metric(page.out, command_of(meter), row, daemon);
        fprintf(page.out, "} %.15g\n", meter->values[row->id]);
    }
    return page_close(&page);
}
