/* The datagram parser and the receive state machine, under honest, damaged and hostile traffic,
 * restarts, and failures of the store and of memory. The limits must hold, a true object must get
 * only its true bytes, and a clean transfer must succeed afterwards. */
#include "tests/fuzz/sample.h"
#include "tests/unit/heap.h"
#include "tests/unit/proto/memory_store.h"

#include <errno.h>
#include <stdlib.h>

#define SAMPLES 3
#define CLEAN_ID SAMPLES
#define FIRST_FALSE_ID (CLEAN_ID + 1)
#define MOST_STEPS 100000
#define MOST_DATAGRAMS 1500

/* A restart counts what it finds, and may round differently. */
#define SPOOL_SLACK_BYTES (64 * KIB)

struct world {
    struct reader in;
    struct rx_settings settings;
    struct rx *rx;
    struct key key;
    struct wire_sealer sealers[2];
    struct sample samples[SAMPLES + 1];
    uint64_t now_ns;
    unsigned fed;
    long starve_in; /* negative: allocations succeed */
    bool clean_arrived;
};

static struct memory_store store;
static uint8_t datagram[WIRE_MAX_BYTES + 1];

static void on_event(void *user, const struct rx_event *event)
{
    struct world *world = user;
    const struct object *object = event->view.object;

    if (event->kind != RX_BLOCK && event->kind != RX_COMPLETE)
        return;
    REQUIRE(event->view.stored && object->keyed == (world->settings.key_count > 0));
    if (event->kind == RX_COMPLETE && object->id < FIRST_FALSE_ID) {
        const struct sample *sample = &world->samples[object->id];
        REQUIRE(object_equal(object, &sample->object));
        REQUIRE(kept_equals(event->view.stored, sample->data, sample->bytes));
        world->clean_arrived |= object->id == CLEAN_ID;
    }
}

/* Allocations fail only in the code under test. */
static void enter(struct world *world)
{
    heap_fail_after(world->starve_in);
}

static void leave(struct world *world)
{
    if (heap_disarm())
        world->starve_in = -1;
    const struct rx_counts counts = rx_count(world->rx, world->now_ns);
    REQUIRE(counts.spool_bytes <= world->settings.max_spool_bytes + SPOOL_SLACK_BYTES);
    REQUIRE(counts.memory_bytes <= world->settings.max_memory_bytes + 2 * MIB);
    REQUIRE(store.object_count <= counts.objects_open);
}

static enum wire_verdict feed(struct world *world, const uint8_t *data, size_t bytes)
{
    uint8_t *copy = fuzz_copy(data, bytes);

    world->fed++;
    world->now_ns += 1000;
    enter(world);
    const enum wire_verdict verdict = rx_feed(world->rx, copy, bytes, 1, world->now_ns);
    leave(world);
    free(copy);
    return verdict;
}

static void work(struct world *world, bool busy)
{
    enter(world);
    for (unsigned steps = 0; rx_work(world->rx, busy, world->now_ns); steps++)
        REQUIRE(steps < MOST_STEPS);
    leave(world);
    REQUIRE(busy || rx_wake_ns(world->rx) > world->now_ns);
}

static struct wire_sealer *any_sealer(struct world *world)
{
    return &world->sealers[fuzz_below(&world->in, 2)];
}

static struct sealed any_block(struct world *world)
{
    const struct sample *sample = &world->samples[fuzz_below(&world->in, SAMPLES)];
    return sample_block(sample, fuzz_below(&world->in, sample_block_count(sample)));
}

/* Frees the block. */
static void send_symbols(struct world *world, struct sealed *sealed, uint8_t noise)
{
    struct wire_sealer *sealer = any_sealer(world);
    const uint32_t symbols = sealed_symbols(sealed);
    const uint32_t first = fuzz_below(&world->in, symbols);
    const uint32_t step = 1 + fuzz_below(&world->in, 4);
    const uint32_t count = 1 + fuzz_below(&world->in, 2 * sealed->header.block.k + 8);

    for (uint32_t i = 0; i < count; i++) {
        const size_t bytes =
            sealed_datagram(sealed, sealer, (first + i * step) % symbols, noise, datagram);
        REQUIRE(feed(world, datagram, bytes) == WIRE_OK);
    }
    sealed_free(sealed);
}

static void send_true(struct world *world)
{
    struct sealed sealed = any_block(world);

    sealed.header.horizon -= fuzz_below(&world->in, sealed.header.horizon + 1);
    send_symbols(world, &sealed, 0);
}

static void send_spoiled(struct world *world)
{
    struct sealed sealed = any_block(world);
    send_symbols(world, &sealed, 1);
}

/* A block whose proof holds for a trailer, and in a stream a number, that no sender would write. */
static void send_odd_trailer(struct world *world)
{
    struct reader *in = &world->in;
    struct sealed sealed = any_block(world);

    sealed.header.object.id += FIRST_FALSE_ID;
    if (sealed.header.object.stream) {
        sealed.header.block.number = (uint32_t)(fuzz_number(in) % STREAM_MAX_BLOCKS);
        sealed.header.horizon = min_u32(sealed.header.block.number, WIRE_MAX_HORIZON);
    }
    sealed.trailer.offset ^= fuzz_number(in);
    sealed.trailer.payload_bytes -= fuzz_below(in, sealed.trailer.payload_bytes + 1);
    sealed.trailer.content_bytes ^= (uint32_t)fuzz_number(in);
    sealed.trailer.flags ^= get_u32(in, 1);
    sealed_prove(&sealed, world->sealers[0].key);
    send_symbols(world, &sealed, 0);
}

static void send_flipped(struct world *world)
{
    struct sealed sealed = any_block(world);
    const size_t bytes = sealed_datagram(&sealed, any_sealer(world), 0, 0, datagram);
    const uint32_t at = fuzz_below(&world->in, (uint32_t)bytes);

    datagram[at] ^= (uint8_t)(1 + fuzz_below(&world->in, 255));
    REQUIRE(feed(world, datagram, bytes) != WIRE_OK);
    sealed_free(&sealed);
}

static void send_label(struct world *world)
{
    struct sealed sealed = any_block(world);
    const struct reader text = fuzz_piece(&world->in, SYMBOL_MIN_BYTES);
    uint8_t symbol[SAMPLE_MAX_SYMBOL_BYTES] = {0};

    memcpy(symbol, text.at, text.left);
    sealed.header.symbol = WIRE_LABEL;
    REQUIRE(feed(world, datagram, wire_seal(any_sealer(world), &sealed.header, symbol, datagram)) ==
            WIRE_OK);
    sealed_free(&sealed);
}

/* Any header, properly sealed, for a run of objects, blocks or symbols. */
static void send_made_up(struct world *world)
{
    static const uint8_t symbol[WIRE_MAX_BYTES];
    struct reader *in = &world->in;
    struct wire_header header = {.object.id = FIRST_FALSE_ID + get_u32(in, 1)};

    header.object.family = (enum tc_family)fuzz_below(in, 4);
    header.object.stream = fuzz_below(in, 2);
    header.object.bytes = fuzz_number(in);
    header.object.k = header.block.k = (uint32_t)fuzz_number(in);
    header.block.number = (uint32_t)fuzz_number(in);
    header.block.symbol_bytes = (uint32_t)(fuzz_number(in) % (WIRE_MAX_BYTES - 55));
    header.horizon = (uint32_t)fuzz_number(in);
    header.symbol = (uint32_t)fuzz_number(in);

    const uint32_t varies = fuzz_below(in, 3);
    const uint32_t count = 1 + fuzz_below(in, header.block.symbol_bytes < 2 * KIB ? 256 : 4);
    for (uint32_t i = 0; i < count; i++) {
        feed(world, datagram, wire_seal(&world->sealers[1], &header, symbol, datagram));
        header.object.id += varies == 0;
        header.block.number += varies == 1;
        header.symbol += varies == 2;
    }
}

static void send_raw(struct world *world)
{
    const struct reader bytes = fuzz_piece(&world->in, 255);
    feed(world, bytes.at, bytes.left);
}

static void pass_time(struct world *world)
{
    world->now_ns += MS_NS << fuzz_below(&world->in, 24);
    work(world, fuzz_below(&world->in, 4) == 3);
}

static void exhaust(struct world *world)
{
    enter(world);
    rx_exhaust(world->rx, world->now_ns);
    leave(world);
}

struct pick {
    uint32_t skip;
    bool found;
    struct rx_view view;
    struct object object;
};

static bool pick_object(void *user, const struct rx_view *view)
{
    struct pick *pick = user;

    pick->found = true;
    pick->view = *view;
    pick->object = *view->object;
    return pick->skip-- > 0;
}

/* What the daemon does after a delivery, or after finding damage. */
static void dispose(struct world *world)
{
    struct pick pick = {.skip = fuzz_below(&world->in, 4)};

    rx_visit(world->rx, pick_object, &pick);
    if (pick.found && pick.view.complete)
        rx_settle(world->rx, &pick.object);
    else if (pick.found)
        rx_forget(world->rx, &pick.object);
}

static void start(struct world *world)
{
    rx_free(world->rx);
    world->rx = rx_new(&world->settings);
    REQUIRE(world->rx);
    memory_store_restore(&store, world->rx, world->now_ns);
}

static void restart(struct world *world)
{
    world->fed += 100;
    start(world);
}

static void cause_trouble(struct world *world)
{
    static const int errors[] = {0, 0, -ENOSPC, -EIO};

    store.write_error = errors[fuzz_below(&world->in, COUNT_OF(errors))];
    world->starve_in = (long)fuzz_below(&world->in, 32) - 1;
}

static void set_up(struct world *world)
{
    static uint8_t workspace[BLOCK_MAX_BYTES];
    struct reader *in = &world->in;
    const bool keyed = fuzz_below(in, 4) == 1;

    world->key = *sample_key();
    key_drop_signing(&world->key);
    world->sealers[0].key = world->sealers[1].key = keyed ? sample_key() : NULL;
    world->sealers[1].sequence = UINT32_C(1) << 31;
    world->settings = (struct rx_settings){
        .keys = &world->key,
        .key_count = keyed,
        .max_memory_bytes = (64 * KIB) << fuzz_below(in, 6),
        .max_spool_bytes = (128 * KIB) << fuzz_below(in, 32),
        .max_file_bytes = KIB << fuzz_below(in, 50),
        .expire_ns = 7200 * SECOND_NS,
        .passes_through = fuzz_below(in, 2),
        .workspace = workspace,
        .store = memory_store_open(&store),
        .on_event = on_event,
        .user = world,
    };
    for (uint64_t id = 0; id < SAMPLES; id++)
        world->samples[id] = sample_file(in, id, keyed, "name", (size_t)64 * get_u32(in, 1));
    struct reader defaults = reader_of("", 0);
    world->samples[CLEAN_ID] = sample_file(&defaults, CLEAN_ID, keyed, "clean", 1000);
    start(world);
}

static bool find_complete(void *user, const struct rx_view *view)
{
    return view->complete && pick_object(user, view);
}

static void forget_all(struct world *world, bool (*choose)(void *, const struct rx_view *))
{
    for (struct pick pick = {0}; rx_visit(world->rx, choose, &pick), pick.found;
         pick = (struct pick){0})
        rx_forget(world->rx, &pick.object);
}

static void require_recovery(struct world *world)
{
    struct sealed sealed = sample_block(&world->samples[CLEAN_ID], 0);

    store.write_error = 0;
    world->starve_in = -1;
    world->now_ns += 100 * SECOND_NS;
    work(world, false);
    forget_all(world, find_complete);
    for (uint32_t i = 0; i < sealed.header.block.k; i++)
        feed(world, datagram, sealed_datagram(&sealed, &world->sealers[0], i, 0, datagram));
    work(world, false);
    REQUIRE(world->clean_arrived);
    sealed_free(&sealed);

    forget_all(world, pick_object);
    const struct rx_counts counts = rx_count(world->rx, world->now_ns);
    REQUIRE(counts.objects_open == 0 && counts.spool_bytes == 0 && store.object_count == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const steps[])(struct world *) = {
        send_true,    send_true,  send_true,    send_spoiled, send_odd_trailer,
        send_flipped, send_label, send_made_up, send_raw,     pass_time,
        pass_time,    exhaust,    dispose,      restart,      cause_trouble,
    };
    struct world world = {.in = reader_of(data, size), .starve_in = -1};

    set_up(&world);
    while (!world.in.overrun && world.fed < MOST_DATAGRAMS)
        steps[fuzz_below(&world.in, COUNT_OF(steps))](&world);
    require_recovery(&world);

    rx_free(world.rx);
    memory_store_close(&store);
    for (size_t i = 0; i < COUNT_OF(world.samples); i++)
        sample_free(&world.samples[i]);
    return 0;
}
