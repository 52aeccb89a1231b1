#include "daemon/base/human.h"
#include "daemon/base/log.h"
#include "daemon/send/parcel.h"
#include "daemon/send/sources.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct price {
    uint64_t files;
    uint64_t content_bytes;
    uint64_t blocks;
    uint64_t windows;
    uint64_t source_symbols;
    uint64_t repair_symbols;
    uint64_t datagrams;
    uint64_t wire_bytes;
    uint64_t largest_window_bytes;
    double seconds;
    double end_seconds; /* with the last echo */
    double loss;        /* the least that any block survives, in one pass */
    double blackout_bytes;
    bool echo;
};

struct pricer {
    struct price price;
    struct window_order order;
    struct share shares[PLAN_MAX_BLOCKS];
    struct slot slots[PLAN_MAX_BLOCKS];
};

/* What one pass alone survives. */
static void weigh_strength(struct pricer *pricer, uint64_t wire_bytes)
{
    struct price *price = &pricer->price;

    for (uint32_t i = 0; i < pricer->order.count; i++) {
        const struct share *share = &pricer->shares[i];
        if (i == 0 || share->k != share[-1].k)
            price->loss = fmin(price->loss, plan_loss_survived(pricer->order.protection.family,
                                                               share->k, share->trail));
        price->blackout_bytes =
            fmin(price->blackout_bytes, plan_blackout_survived(share) * (double)wire_bytes);
    }
    price->blocks += pricer->order.count;
    price->windows++;
}

static void price_window(struct pricer *pricer)
{
    struct price *price = &pricer->price;
    const struct window_order *order = &pricer->order;
    const struct protection *protection = &order->protection;
    struct plan plan = window_plan(order, pricer->shares);
    const uint64_t copies = plan.echo ? 2 : 1;
    uint64_t item_symbols = 0;

    for (uint32_t i = 0; i < order->count; i++) {
        const struct share *share = &pricer->shares[i];
        const bool ends_item =
            i + 1 == order->count || order->slots[i + 1].item != order->slots[i].item;
        item_symbols += share_symbols(share);
        const uint32_t labels = ends_item ? window_label_count(item_symbols, false) : 0;
        item_symbols = ends_item ? 0 : item_symbols;

        plan.wire_bytes += (uint64_t)labels * (share->symbol_bytes + protection->overhead_bytes);
        price->datagrams += copies * (share_symbols(share) + labels);
        price->source_symbols += copies * share->k;
        price->repair_symbols += copies * (share->lead + share->trail);
    }
    if (order->pass == 0)
        weigh_strength(pricer, plan.wire_bytes);
    price->wire_bytes += copies * plan.wire_bytes;
    price->largest_window_bytes = max_u64(price->largest_window_bytes, plan.wire_bytes);
    price->echo |= plan.echo;
    if (protection->rate_bps == 0)
        return;

    /* Later windows go out while an earlier one waits for its echo. */
    const double seconds = (double)plan.wire_bytes * 8 / (double)protection->rate_bps;
    price->seconds += seconds;
    if (plan.echo)
        price->end_seconds =
            fmax(price->end_seconds,
                 price->seconds + 1e-9 * (double)plan_echo_pause_ns(protection, &plan)) +
            seconds;
}

static void print_price(const struct price *price, const struct terms *terms, bool carousel)
{
    const struct protection *protection = &terms->protection;
    const double rate_bps = (double)protection->rate_bps;

    printf("files:           %" PRIu64 ", %s\n", price->files,
           human_bytes(price->content_bytes).text);
    printf("blocks:          %" PRIu64 ", in %" PRIu64 " window%s of up to %s\n", price->blocks,
           price->windows, price->windows == 1 ? "" : "s",
           human_bytes(price->largest_window_bytes).text);
    printf("passes:          %u%s%s\n", terms->passes,
           price->echo ? ", echoed after the outage" : "", carousel ? ", then a carousel" : "");
    printf("repair:          %.2f%%\n",
           100.0 * (double)price->repair_symbols / (double)price->source_symbols);
    printf("datagrams:       %" PRIu64 "\n", price->datagrams);
    printf("wire bytes:      %" PRIu64 " (%s)\n", price->wire_bytes,
           human_bytes(price->wire_bytes).text);
    if (rate_bps > 0)
        printf("duration:        %s at %s\n",
               human_time(fmax(price->end_seconds, (double)price->wire_bytes * 8 / rate_bps)).text,
               human_rate(rate_bps).text);
    else
        printf("duration:        as fast as the machine can send\n");

    const bool promised = protection->outage_ms > 0;
    printf("loss survived:   %.1f%% at random, in one pass%s\n",
           promised && protection->loss >= 0 ? 100 * protection->loss
                                             : floor(1000 * price->loss + 0.1) / 10,
           protection->family == TC_TURBO4 ? "" : " (an estimate: this code has an error floor)");
    if (promised)
        printf("outage survived: %s, %s\n", human_time((double)protection->outage_ms / 1000).text,
               protection->loss >= 0 ? "on top of that loss"
                                     : "on top of what --redundancy covers");
    else if (rate_bps > 0)
        printf("outage survived: %s, with no other loss\n",
               human_time(price->blackout_bytes * 8 / rate_bps).text);
    else
        printf("outage survived: %s of the link, with no other loss\n",
               human_bytes((uint64_t)price->blackout_bytes).text);
}

static void price_parcels(struct pricer *pricer, const struct parcels *parcels,
                          const struct terms *terms, uint64_t window_bytes)
{
    struct window_order *order = &pricer->order;

    pricer->price = (struct price){.loss = 1, .blackout_bytes = INFINITY};
    for (uint32_t i = 0; i < parcels->count; i++) {
        pricer->price.files += parcels->items[i].file_count;
        pricer->price.content_bytes += parcels->items[i].content_bytes;
    }
    *order = (struct window_order){.protection = terms->protection, .slots = pricer->slots};
    for (; order->pass < terms->passes; order->pass++) {
        struct cutter cutter = cutter_of(parcels, window_bytes);
        while ((order->count = cutter_next(&cutter, order->slots)) > 0)
            price_window(pricer);
    }
}

bool print_dry_run(struct station *station)
{
    const struct options *options = station->options;
    const struct terms terms = station_terms(station);
    struct listing listing = empty_listing(options, false);
    struct parcels parcels = {.items = NULL};
    struct pricer *pricer = malloc(sizeof *pricer);
    bool priced = false;

    listing_add_paths(&listing, options->paths, options->path_count);
    if (!pricer || !parcels_make(&parcels, station, &listing)) {
        log_error("out of memory");
    } else if (parcels.bytes == 0) {
        log_error("there is nothing to send");
    } else {
        price_parcels(pricer, &parcels, &terms, station_window_bytes(station, &terms));
        print_price(&pricer->price, &terms, options->carousel);
        priced = listing.failures == 0 && fflush(stdout) == 0;
    }
    parcels_clear(&parcels);
    listing_clear(&listing);
    free(pricer);
    return priced;
}
