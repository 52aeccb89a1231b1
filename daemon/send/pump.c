#include "daemon/send/pump.h"

/* At an unlimited rate the loop gets a turn this often. */
#define TURN_NS (5 * MS_NS)

/* A shorter lull is the mixer running late, and may be made up. */
#define IDLE_NS (50 * MS_NS)

void pump_init(struct pump *pump, struct mixer *mixer, uv_async_t *again)
{
    pump->mixer = mixer;
    pump->again = again;
    pump->timer.data = pump;
    uv_timer_init(again->loop, &pump->timer);
}

static bool unpack_crate(struct pump *pump)
{
    pump->crate = mixer_take(pump->mixer);
    pump->next = pump->count = 0;
    if (!pump->crate)
        return false;
    for (struct row *row = crate_next(pump->crate, NULL); row; row = crate_next(pump->crate, row))
        for (uint32_t at = 0; at < row->bytes; at += row->datagram_bytes)
            pump->datagrams[pump->count++] = (struct iovec){row->data + at, row->datagram_bytes};

    const uint64_t now_ns = uv_hrtime();
    if (now_ns > pump->busy_ns + IDLE_NS)
        pacer_resume(&pump->pacer, now_ns);
    return true;
}

static uint32_t packet_bytes(const struct pump *pump, size_t i)
{
    return (uint32_t)pump->datagrams[i].iov_len + pump->header_bytes;
}

static size_t count_allowed(struct pump *pump, uint64_t now_ns)
{
    const size_t most = (size_t)min_u64(OUTLET_MAX_BATCH, pump->count - pump->next);
    size_t count = 0;

    if (!pacer_allows(&pump->pacer, now_ns))
        return 0;
    for (struct pacer trial = pump->pacer; count < most && pacer_allows(&trial, now_ns); count++)
        pacer_spend(&trial, packet_bytes(pump, pump->next + count));
    return count;
}

/* Returns whether the socket took them all. */
static bool send_some(struct pump *pump, size_t count)
{
    const int sent = outlet_send(pump->outlet, pump->datagrams + pump->next, count);

    pump->failed = sent < 0;
    for (int i = 0; i < sent; i++, pump->next++) {
        pacer_spend(&pump->pacer, packet_bytes(pump, pump->next));
        pump->sent_bytes += packet_bytes(pump, pump->next);
        pump->sent_datagrams++;
    }
    return sent == (int)count;
}

static void on_timer(uv_timer_t *timer)
{
    struct pump *pump = timer->data;

    pump_run(pump);
    if (pump->failed)
        uv_async_send(pump->again);
}

void pump_run(struct pump *pump)
{
    const uint64_t start_ns = uv_hrtime();

    while (!pump->failed && (pump->crate || unpack_crate(pump))) {
        if (pump->next == pump->count) {
            mixer_sent(pump->mixer, pump->crate);
            pump->crate = NULL;
            continue;
        }
        const uint64_t now_ns = pump->busy_ns = uv_hrtime();
        if (now_ns > start_ns + TURN_NS) {
            uv_async_send(pump->again);
            return;
        }

        /* By the time at the start: what falls due meanwhile can go with the next batch. */
        const size_t count = count_allowed(pump, start_ns);
        if (count == 0) {
            uv_update_time(pump->timer.loop);
            uv_timer_start(&pump->timer, on_timer,
                           max_u64(1, sub_or_zero(pump->pacer.due_ns, now_ns) / MS_NS), 0);
            return;
        }
        if (!send_some(pump, count))
            return;
    }
}

void pump_close(struct pump *pump)
{
    if (pump->crate) {
        pump->crate->tag = NULL;
        mixer_sent(pump->mixer, pump->crate);
    }
    uv_close((uv_handle_t *)&pump->timer, NULL);
}
