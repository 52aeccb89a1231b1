#include "daemon/service/headline.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define WORDS_COLUMNS 60 /* kept for the words, so that the bar holds still as they change */
#define NARROWEST_BAR 8
#define WIDEST_BAR 40

__attribute__((format(printf, 2, 3))) static void add(struct headline *line, const char *format,
                                                      ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line->text + line->length, sizeof line->text - line->length, format, arguments);
    va_end(arguments);
    line->length = strlen(line->text);
}

static void add_files(struct headline *line, const struct report *report)
{
    const uint64_t files = report->stats[STAT_FILES];

    add(line, "%s %ju file%s (%s)", report->role == ROLE_SEND ? "sent" : "received",
        (uintmax_t)files, files == 1 ? "" : "s", human_bytes(report->stats[STAT_FILE_BYTES]).text);
}

static double share_done(const struct report *report)
{
    return report->done_bytes < report->total_bytes
               ? (double)report->done_bytes / (double)report->total_bytes
               : 1;
}

struct headline headline_now(const struct meter *meter)
{
    const struct report *report = &meter->report;
    const double *values = meter->values;
    const bool is_busy = values[FIGURE_RATE_BPS] > 0;
    struct headline line = {.length = 0};

    if (!report->stats[STAT_LINK_UP])
        add(&line, "waiting for the link, ");
    else if (!is_busy)
        add(&line, "idle, ");

    /* Round down: 100% must mean done. */
    if (report->total_bytes > 0)
        add(&line, "%d%% of %s", (int)(100 * share_done(report)),
            human_bytes(report->total_bytes).text);
    else if (report->done_bytes > 0 && is_busy)
        add(&line, "%s so far", human_bytes(report->done_bytes).text);
    else
        add_files(&line, report);
    if (!is_busy)
        return line;

    add(&line, ", %s", human_rate(values[FIGURE_RATE_BPS]).text);
    if (report->role == ROLE_RECV)
        add(&line, ", loss %s", figure_text(UNIT_RATIO, values[FIGURE_RECENT_LINK_LOSS]).text);
    if (!isnan(values[FIGURE_LEFT_S]))
        add(&line, ", %s left", human_time(values[FIGURE_LEFT_S]).text);
    return line;
}

struct headline headline_with_bar(const struct meter *meter, unsigned columns)
{
    struct headline line = {.length = 0};

    if (meter->report.total_bytes > 0 && columns >= WORDS_COLUMNS + NARROWEST_BAR) {
        const unsigned room = columns - WORDS_COLUMNS;
        const unsigned width = room < WIDEST_BAR ? room : WIDEST_BAR;
        const unsigned filled = (unsigned)(width * share_done(&meter->report));

        add(&line, "[");
        for (unsigned i = 0; i < width; i++)
            add(&line, i < filled ? "#" : "-");
        add(&line, "] ");
    }
    add(&line, "%s", headline_now(meter).text);

    /* A row that wraps cannot be erased. */
    if (columns > 0 && line.length >= columns) {
        line.length = columns - 1;
        line.text[line.length] = '\0';
    }
    return line;
}

struct headline headline_summary(const struct meter *meter)
{
    const struct report *report = &meter->report;
    const double *values = meter->values;
    struct headline line = {.length = 0};

    add_files(&line, report);
    add(&line, " in %s; %s on the wire", human_time(meter->uptime_s).text,
        human_bytes(report->stats[STAT_WIRE_BYTES]).text);
    if (report->role == ROLE_SEND && meter->uptime_s > 0)
        add(&line, " at %s", human_rate(8 * values[STAT_WIRE_BYTES] / meter->uptime_s).text);
    if (report->role == ROLE_RECV && !isnan(values[FIGURE_LINK_LOSS]))
        add(&line, ", link loss %s", figure_text(UNIT_RATIO, values[FIGURE_LINK_LOSS]).text);
    if (values[STAT_LONGEST_OUTAGE_MS] > 0)
        add(&line, ", longest outage %s", human_time(values[STAT_LONGEST_OUTAGE_MS]).text);
    if (report->role == ROLE_RECV && !isnan(values[FIGURE_REPAIR_MARGIN]))
        add(&line, ", repair margin %s",
            figure_text(UNIT_RATIO, values[FIGURE_REPAIR_MARGIN]).text);
    for (const struct figure *row = NULL; (row = figure_next(row, report->role));) {
        if (row->flags & FIGURE_TROUBLE && values[row->id] > 0)
            add(&line, "; %s: %.0f", row->label, values[row->id]);
    }
    return line;
}
