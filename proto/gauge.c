#include "proto/gauge.h"

#include "proto/arith.h"

/* No sender is faster than this, so a larger jump is a restart and not a loss. */
#define MIN_SPACING_NS 200
#define PLAUSIBLE_JUMP 65536

#define SPACING_WEIGHT (1.0 / 512)

static struct gauge_sender *find_sender(struct gauge *gauge, uint64_t sender)
{
    struct gauge_sender *oldest = &gauge->senders[0];

    for (struct gauge_sender *s = gauge->senders; s < gauge->senders + GAUGE_SENDERS; s++) {
        if (s->epoch && s->sender == sender)
            return s;
        if (oldest->epoch && (!s->epoch || s->heard_ns < oldest->heard_ns))
            oldest = s;
    }
    oldest->epoch = 0;
    return oldest;
}

/* Returns the earlier value. */
static bool set_awaited(struct gauge_sender *from, uint32_t sequence, bool awaited)
{
    uint64_t *word = &from->awaited[sequence % GAUGE_REORDER / 64];
    const uint64_t bit = UINT64_C(1) << (sequence % 64);
    const bool was = *word & bit;

    *word = awaited ? *word | bit : *word & ~bit;
    return was;
}

static void advance(struct gauge *gauge, struct gauge_sender *from, uint32_t step,
                    uint64_t elapsed_ns)
{
    for (uint32_t i = 1; i < min_u32(step, GAUGE_REORDER); i++)
        set_awaited(from, from->highest + step - i, true);
    from->highest += step;
    set_awaited(from, from->highest, false);
    gauge->missing += step - 1;

    /* Silence is an outage only for as long as the missing datagrams would have filled it: the
     * sender may also have had nothing to send. */
    if (step > 1) {
        const uint64_t filled_ns = (uint64_t)(4 * from->spacing_ns * step);
        gauge->longest_outage_ns =
            max_u64(gauge->longest_outage_ns, min_u64(elapsed_ns, filled_ns));
    }
    const double spacing_ns = (double)min_u64(elapsed_ns / step, SECOND_NS);
    from->spacing_ns +=
        (spacing_ns - from->spacing_ns) * (from->spacing_ns > 0 ? SPACING_WEIGHT : 1);
}

uint32_t gauge_add(struct gauge *gauge, uint64_t sender, uint32_t sequence, uint64_t now_ns)
{
    struct gauge_sender *from = find_sender(gauge, sender);
    const uint64_t elapsed_ns = sub_or_zero(now_ns, from->heard_ns);
    const uint32_t ahead = sequence - from->highest;
    const uint32_t behind = from->highest - sequence;

    if (from->epoch && behind < GAUGE_REORDER)
        gauge->missing -= set_awaited(from, sequence, false);
    else if (from->epoch && ahead < behind && ahead <= PLAUSIBLE_JUMP + elapsed_ns / MIN_SPACING_NS)
        advance(gauge, from, ahead, elapsed_ns);
    else
        *from = (struct gauge_sender){
            .epoch = ++gauge->epochs << 1 | 1, .sender = sender, .highest = sequence};
    from->heard_ns = now_ns;
    return from->epoch;
}
