#include "tests/unit/proto/rig.h"

#include "proto/interleave.h"
#include "proto/rng.h"
#include "tests/unit/heap.h"
#include "tests/unit/suite.h"

#include <stdlib.h>

static void *allocate(size_t bytes)
{
    const bool was = heap_suspend(true);
    void *memory = calloc(1, bytes);

    heap_suspend(was);
    if (!memory)
        abort();
    return memory;
}

static void encode(struct cargo *cargo, struct cargo_block *block, const struct trailer *trailer)
{
    const struct block *shape = &block->shape;
    const uint32_t repair = tc_repair_limit(TC_TURBO4, shape->k);
    struct tc_code *code = NULL;

    block->symbols = allocate((size_t)(shape->k + repair) * shape->symbol_bytes);
    memcpy(block->symbols, cargo->data + trailer->offset, trailer->payload_bytes);
    trailer_seal(&cargo->object, shape, trailer, cargo->sealer.key, block->symbols);
    require(tc_code_new(&code, TC_TURBO4, shape->k) == TC_OK);
    require(tc_encode(code, block->symbols, shape->symbol_bytes, 0, repair,
                      block->symbols + block_bytes(shape)) == TC_OK);
    tc_code_free(code);
}

struct cargo *cargo_new(size_t bytes, uint64_t seed, const struct key *key,
                        uint32_t stream_block_bytes)
{
    struct cargo *cargo = allocate(sizeof *cargo);
    struct object *object = &cargo->object;
    uint64_t rng = seed;

    cargo->bytes = bytes;
    cargo->data = allocate(bytes + 8);
    for (size_t at = 0; at < bytes; at += 8)
        memcpy(cargo->data + at, &(uint64_t){rng_next(&rng)}, 8);
    cargo->sealer.key = key;
    cargo_restart(cargo, seed);

    *object = (struct object){.id = seed, .keyed = key != NULL, .key_id = key ? key->id : 0};
    object->stream = stream_block_bytes > 0;
    object->bytes = object->stream ? 0 : bytes;
    require(object->stream || object_cut(object, RIG_SYMBOL_BYTES));
    cargo->block_count = stream_block_bytes > 0 ? (uint32_t)div_up(bytes, stream_block_bytes)
                                                : object_block_count(object);
    require(cargo->block_count <= RIG_MAX_BLOCKS);

    for (uint32_t i = 0, offset = 0; i < cargo->block_count; i++) {
        struct cargo_block *block = &cargo->blocks[i];
        const uint32_t piece = (uint32_t)min_u64(stream_block_bytes, bytes - offset);
        block->shape = object->stream ? object_stream_block(object, i, piece, RIG_SYMBOL_BYTES)
                                      : object_block(object, i);
        const uint32_t payload = object->stream ? piece : block->shape.payload_bytes;
        const uint32_t flags = TRAILER_ONE_FILE | (i + 1 == cargo->block_count ? TRAILER_LAST : 0);
        encode(cargo, block, &(struct trailer){offset, payload, payload, flags});
        offset += payload;
    }
    return cargo;
}

void cargo_free(struct cargo *cargo)
{
    for (uint32_t i = 0; i < cargo->block_count; i++)
        free(cargo->blocks[i].symbols);
    free(cargo->data);
    free(cargo);
}

void cargo_restart(struct cargo *cargo, uint64_t seed)
{
    const uint64_t random[2] = {rng_mix(seed + 1), rng_mix(seed + 2)};
    wire_sealer_init(&cargo->sealer, cargo->sealer.key, (const uint8_t *)random);
}

static void on_event(void *user, const struct rx_event *event)
{
    struct rig *rig = user;

    rig->events[event->kind]++;
    if (event->kind >= RX_TOO_LARGE)
        rig->last_gone = *event->view.object;
}

struct rig *rig_new(void)
{
    struct rig *rig = allocate(sizeof *rig);

    rig->now_ns = SECOND_NS;
    rig->settings = (struct rx_settings){
        .max_memory_bytes = 64 * MIB,
        .max_spool_bytes = UINT64_MAX,
        .max_file_bytes = UINT64_MAX,
        .expire_ns = NEVER_NS,
        .workspace = allocate(BLOCK_MAX_SYMBOLS * (size_t)RIG_SYMBOL_BYTES),
        .store = memory_store_open(&rig->store),
        .on_event = on_event,
        .user = rig,
    };
    rig_restart(rig);
    return rig;
}

void rig_free(struct rig *rig)
{
    rx_free(rig->rx);
    memory_store_close(&rig->store);
    free(rig->settings.workspace);
    free(rig);
}

void rig_restart(struct rig *rig)
{
    rx_free(rig->rx);
    rig->rx = rx_new(&rig->settings);
    if (!rig->rx) /* the one allocation that heap_fail_after() fails */
        rig->rx = rx_new(&rig->settings);
    require(rig->rx);
    memory_store_restore(&rig->store, rig->rx, rig->now_ns);
}

void rig_wait(struct rig *rig, uint64_t ns)
{
    const uint64_t until_ns = rig->now_ns + ns;

    for (int steps = 0; !rig->busy && rx_wake_ns(rig->rx) <= until_ns; steps++) {
        rig->now_ns = max_u64(rig->now_ns, rx_wake_ns(rig->rx));
        require(rx_work(rig->rx, false, rig->now_ns) && steps < 1000000);
    }
    rig->now_ns = until_ns;
    if (rig->busy)
        rx_work(rig->rx, true, rig->now_ns);
}

void rig_send_raw(struct rig *rig, struct wire_sealer *sealer, const struct wire_header *header,
                  const uint8_t *symbol)
{
    uint8_t datagram[RIG_SYMBOL_BYTES + 64];
    const size_t bytes = wire_seal(sealer, header, symbol, datagram);

    if (!rig->loses || !rig->loses(rig))
        rx_feed(rig->rx, datagram, bytes, 1, rig->now_ns);
    rig->sent++;
    rig_wait(rig, 0);
}

void rig_send(struct rig *rig, struct cargo *cargo, uint32_t block, uint32_t first, uint32_t count)
{
    const struct cargo_block *from = &cargo->blocks[block];

    for (uint32_t i = first; i < first + count; i++) {
        const struct wire_header header = {cargo->object, from->shape, i, block};
        rig_send_raw(rig, &cargo->sealer, &header,
                     from->symbols + (size_t)i * from->shape.symbol_bytes);
    }
}

void rig_send_label(struct rig *rig, struct cargo *cargo, const char *name, uint64_t version)
{
    const struct label label = label_make(name, version, 1);
    const struct wire_header header = {cargo->object, cargo->blocks[0].shape, WIRE_LABEL, 0};
    uint8_t symbol[RIG_SYMBOL_BYTES];

    label_pack(&label, symbol, sizeof symbol);
    rig_send_raw(rig, &cargo->sealer, &header, symbol);
}

static bool send_copy(struct rig *rig, struct cargo *cargo, const struct share *shares,
                      struct interleave *order)
{
    const unsigned complete = rig->events[RX_COMPLETE];

    for (struct run run; rig->events[RX_COMPLETE] == complete && interleave_next(order, 1, &run);) {
        const struct share *share = &shares[run.strand];
        if (!pacer_allows(&cargo->pacer, rig->now_ns))
            rig_wait(rig, cargo->pacer.due_ns - rig->now_ns);
        pacer_spend(&cargo->pacer, share->symbol_bytes + RIG_OVERHEAD_BYTES);
        rig_send(rig, cargo, run.strand, share_index(share, share_place(share, run.first)), 1);
    }
    return rig->events[RX_COMPLETE] > complete;
}

bool rig_send_pass(struct rig *rig, struct cargo *cargo, const struct protection *protection,
                   uint64_t pass)
{
    struct share shares[RIG_MAX_BLOCKS];
    uint32_t lengths[RIG_MAX_BLOCKS];

    for (uint32_t i = 0; i < cargo->block_count; i++)
        shares[i] = (struct share){.k = cargo->blocks[i].shape.k,
                                   .symbol_bytes = cargo->blocks[i].shape.symbol_bytes};
    const struct plan plan = plan_window(protection, pass, shares, cargo->block_count);
    for (uint32_t i = 0; i < cargo->block_count; i++)
        lengths[i] = share_symbols(&shares[i]);

    const bool was = heap_suspend(true);
    struct interleave *order = interleave_new(lengths, cargo->block_count, cargo->object.id + pass);
    heap_suspend(was);
    cargo->pacer.rate_bps = protection->rate_bps;
    bool complete = send_copy(rig, cargo, shares, order);
    if (!complete && plan.echo) {
        rig_wait(rig, plan_echo_pause_ns(protection, &plan));
        interleave_rewind(order);
        complete = send_copy(rig, cargo, shares, order);
    }
    interleave_free(order);
    return complete;
}

struct search {
    const struct cargo *cargo;
    bool found;
};

static bool look(void *user, const struct rx_view *view)
{
    struct search *search = user;
    const struct cargo *cargo = search->cargo;

    search->found = view->complete && object_equal(view->object, &cargo->object) &&
                    kept_equals(view->stored, cargo->data, cargo->bytes);
    return !search->found;
}

bool rig_has(struct rig *rig, const struct cargo *cargo)
{
    struct search search = {cargo, false};

    rx_visit(rig->rx, look, &search);
    return search.found;
}

bool rig_loses_at_random(struct rig *rig)
{
    return rng_chance(&rig->rng, rig->loss);
}
