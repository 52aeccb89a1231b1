#include "proto/meter.h"

#include "proto/arith.h"

/* No sender is faster than this, so a larger jump is a restart and not a loss. */
#define MIN_SPACING_NS 200
#define PLAUSIBLE_JUMP 65536

#define SPACING_WEIGHT (1.0 / 512)

static struct meter_sender *find_sender(struct meter *meter, uint64_t sender)
{
    struct meter_sender *oldest = &meter->senders[0];

    for (struct meter_sender *s = meter->senders; s < meter->senders + METER_SENDERS; s++) {
        if (s->epoch && s->sender == sender)
            return s;
        if (oldest->epoch && (!s->epoch || s->heard_ns < oldest->heard_ns))
            oldest = s;
    }
    oldest->epoch = 0;
    return oldest;
}

/* Returns the earlier value. */
static bool set_awaited(struct meter_sender *from, uint32_t sequence, bool awaited)
{
    uint64_t *word = &from->awaited[sequence % METER_REORDER / 64];
    const uint64_t bit = UINT64_C(1) << (sequence % 64);
    const bool was = *word & bit;

    *word = awaited ? *word | bit : *word & ~bit;
    return was;
}

static void advance(struct meter *meter, struct meter_sender *from, uint32_t step,
                    uint64_t elapsed_ns)
{
    for (uint32_t i = 1; i < min_u32(step, METER_REORDER); i++)
        set_awaited(from, from->highest + step - i, true);
    from->highest += step;
    set_awaited(from, from->highest, false);
    meter->missing += step - 1;

    /* Silence is an outage only for as long as the missing datagrams would have filled it: the
     * sender may also have had nothing to send. */
    if (step > 1) {
        const uint64_t filled_ns = (uint64_t)(4 * from->spacing_ns * step);
        meter->longest_outage_ns =
            max_u64(meter->longest_outage_ns, min_u64(elapsed_ns, filled_ns));
    }
    const double spacing_ns = (double)min_u64(elapsed_ns / step, SECOND_NS);
    from->spacing_ns +=
        (spacing_ns - from->spacing_ns) * (from->spacing_ns > 0 ? SPACING_WEIGHT : 1);
}

uint32_t meter_add(struct meter *meter, uint64_t sender, uint32_t sequence, uint64_t now_ns)
{
    struct meter_sender *from = find_sender(meter, sender);
    const uint64_t elapsed_ns = sub_or_zero(now_ns, from->heard_ns);
    const uint32_t ahead = sequence - from->highest;
    const uint32_t behind = from->highest - sequence;

    if (from->epoch && behind < METER_REORDER)
        meter->missing -= set_awaited(from, sequence, false);
    else if (from->epoch && ahead < behind && ahead <= PLAUSIBLE_JUMP + elapsed_ns / MIN_SPACING_NS)
        advance(meter, from, ahead, elapsed_ns);
    else
        *from = (struct meter_sender){
            .epoch = ++meter->epochs << 1 | 1, .sender = sender, .highest = sequence};
    from->heard_ns = now_ns;
    return from->epoch;
}
