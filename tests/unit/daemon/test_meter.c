/* From reports to figures, and from figures to words. */
#include "daemon/service/headline.h"
#include "daemon/service/render.h"
#include "tests/unit/suite.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct meter meter;
static struct report report = {.role = ROLE_RECV, .repair_margin = -1};
static unsigned now_s;

/* Each second, 1000 datagrams are sent, and 1 MB of a 100 MB file is done. */
static void receive_for(unsigned seconds, uint64_t link_lost, uint64_t dropped)
{
    report.stats[STAT_LINK_UP] = 1;
    report.total_bytes = 100000000;
    report.transfer_count = 1;
    report.transfers[0].id = 7;
    report.transfers[0].bytes = report.total_bytes;
    report.transfers[0].state = "receiving";
    for (unsigned i = 0; i < seconds; i++) {
        report.stats[STAT_DATAGRAMS] += 1000 - link_lost - dropped;
        report.stats[STAT_MISSING] += link_lost + dropped;
        report.stats[STAT_KERNEL_DROPS] += dropped / 2;
        report.stats[STAT_QUEUE_DROPS] += dropped / 2;
        report.stats[STAT_WIRE_BYTES] += 1250000;
        report.done_bytes += 1000000;
        report.transfers[0].done_bytes += 1000000;
        meter_update(&meter, &report, ++now_s);
    }
}

static void expect_line(struct headline line, const char *text)
{
    ck_assert_str_eq(line.text, text);
}

START_TEST(drops_on_this_host_are_not_link_loss)
{
    receive_for(10, 100, 200);
    ck_assert_double_eq_tol(meter.values[FIGURE_LINK_LOSS], 0.1, 1e-9);
    report.stats[STAT_DATAGRAMS] += 5000; /* strangers must not dilute the loss */
    report.stats[STAT_FOREIGN] += 5000;
    receive_for(10, 300, 0);
    ck_assert_double_eq_tol(meter.values[FIGURE_LINK_LOSS], 0.2, 1e-9);
    ck_assert_double_eq_tol(meter.values[FIGURE_RECENT_LINK_LOSS], 0.3, 1e-9);

    report.stats[STAT_KERNEL_DROPS] += 1000000;
    receive_for(1, 0, 0);
    ck_assert_double_eq(meter.values[FIGURE_LINK_LOSS], 0);
}
END_TEST

START_TEST(progress_from_an_earlier_run_is_no_rate)
{
    report.done_bytes = report.transfers[0].done_bytes = 50000000;
    receive_for(10, 0, 0);
    ck_assert_double_eq_tol(stride_rate_bps(&meter.transfers[0]), 8e6, 1);
    ck_assert_double_eq_tol(meter.values[FIGURE_LEFT_S], 40, 1e-6);
}
END_TEST

START_TEST(a_transfer_keeps_its_rate_when_it_changes_places)
{
    receive_for(5, 0, 0);
    report.transfers[1] = report.transfers[0];
    report.transfers[1].done_bytes += 1000000;
    report.transfers[0].id = 8;
    report.transfer_count = 2;
    meter_update(&meter, &report, ++now_s);
    ck_assert(isnan(stride_rate_bps(&meter.transfers[0])));
    ck_assert_double_eq_tol(stride_rate_bps(&meter.transfers[1]), 8e6, 1);
}
END_TEST

START_TEST(the_headline_follows_the_work_and_fits_any_terminal)
{
    receive_for(50, 50, 0);
    expect_line(headline_with_bar(&meter, 80),
                "[##########----------] 50% of 95.4 MiB, 10.0 Mbit/s, loss 5.0%, 50.0 s left");
    for (unsigned columns = 1; columns < 300; columns++)
        require(strlen(headline_with_bar(&meter, columns).text) < columns);

    report.total_bytes = report.done_bytes = 0;
    report.stats[STAT_FILES] = 1;
    report.stats[STAT_FILE_BYTES] = 2048;
    report.stats[STAT_CORRUPT] = 3;
    for (int i = 0; i < 4; i++)
        meter_update(&meter, &report, ++now_s);
    expect_line(headline_now(&meter), "idle, received 1 file (2.0 KiB)");
    expect_line(headline_summary(&meter), "received 1 file (2.0 KiB) in 54.0 s; 59.6 MiB on the "
                                          "wire, link loss 5.0%; corrupt datagrams: 3");
}
END_TEST

START_TEST(each_figure_has_one_row)
{
    const struct figure *rows[FIGURE_COUNT] = {NULL};

    for (enum role role = ROLE_SEND; role <= ROLE_RECV; role++) {
        for (const struct figure *row = NULL; (row = figure_next(row, role));)
            rows[row->id] = row;
    }
    for (size_t i = 0; i < FIGURE_COUNT; i++) {
        require(rows[i] != NULL);
        for (size_t j = 0; j < i; j++)
            require(strcmp(rows[i]->name, rows[j]->name) != 0);
    }
}
END_TEST

START_TEST(any_name_leaves_each_form_valid)
{
    static const char name[] = "a\"\n\\\033\xff\xc3\xa9";

    receive_for(2, 0, 0);
    snprintf(report.transfers[0].name, sizeof report.transfers[0].name, "%s", name);
    report.stats[STAT_LONGEST_OUTAGE_MS] = 1500;
    meter_update(&meter, &report, ++now_s);
    char *text = render_text(&meter, name);
    char *json = render_json(&meter, name);
    char *metrics = render_metrics(&meter, "", name);
    json_t *root = json_loads(json, 0, NULL);
    const json_t *transfer = json_array_get(json_object_get(root, "transfers"), 0);

    ck_assert_pstr_eq(json_string_value(json_object_get(transfer, "name")),
                      "a\"\n\\\033\\xff\xc3\xa9");
    ck_assert(json_is_null(json_object_get(root, "repair_margin_ratio")));
    ck_assert_ptr_nonnull(strstr(text, "  a\"\\n\\\\x1b\\xff\xc3\xa9\n"));
    ck_assert_ptr_nonnull(strstr(metrics, "turbocast_recv_longest_outage_seconds{daemon="
                                          "\"a\\\"\\\\n\\\\\\\\x1b\\\\xff\xc3\xa9\"} 1.5\n"));
    ck_assert_ptr_null(strstr(metrics, "repair_margin"));
    json_decref(root);
    free(text);
    free(json);
    free(metrics);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, drops_on_this_host_are_not_link_loss);
    tcase_add_test(tests, progress_from_an_earlier_run_is_no_rate);
    tcase_add_test(tests, a_transfer_keeps_its_rate_when_it_changes_places);
    tcase_add_test(tests, the_headline_follows_the_work_and_fits_any_terminal);
    tcase_add_test(tests, each_figure_has_one_row);
    tcase_add_test(tests, any_name_leaves_each_form_valid);
}
