/* The decoder's life. Under K symbols no block can be complete, so until then, or until someone
 * asks what is known, it is only a set of indices. Then a trellis follows each arrival, and after
 * a finish that fell short, a null space. Payloads are worked on apart from all that, by a plan. */
#include "lib/bits.h"
#include "lib/nullspace.h"
#include "lib/store.h"
#include "lib/trellis.h"

#include <stdlib.h>
#include <string.h>

enum stage {
    STAGE_OPEN,
    STAGE_DETERMINED, /* the symbols suffice, but the payloads are still to be solved */
    STAGE_COMPLETE,
};

struct tc_decoder {
    const struct tc_code *code;
    struct tc_store *store; /* NULL: structure alone */
    struct tc_trellis *trellis;
    struct tc_nullspace *nullspace; /* takes over from the trellis */
    enum stage stage;
    uint32_t count; /* of different symbols */
    uint32_t missing;
    uint32_t inactive;
    uint64_t *recovered; /* the source symbols that tc_decoder_recover() has put in place */
    uint64_t received[];
};

static size_t received_bytes(const struct tc_code *code)
{
    return bits_bytes(code->k + code->repair_limit);
}

int tc_decoder_new(struct tc_decoder **decoder, const struct tc_code *code, void *source,
                   size_t symbol_bytes)
{
    if (!decoder)
        return TC_EINVAL;
    *decoder = NULL;
    if (!code || (source ? !tc_symbol_bytes_valid(code, symbol_bytes) : symbol_bytes != 0))
        return TC_EINVAL;

    struct tc_decoder *made = calloc(1, sizeof *made + received_bytes(code));
    if (!made)
        return TC_ENOMEM;
    made->code = code;
    made->missing = code->k;
    if (source) {
        made->store = tc_store_new(code, source, symbol_bytes);
        if (!made->store) {
            free(made);
            return TC_ENOMEM;
        }
    }
    *decoder = made;
    return TC_OK;
}

static void stop_tracking(struct tc_decoder *decoder)
{
    tc_trellis_free(decoder->trellis);
    free(decoder->nullspace);
    free(decoder->recovered);
    decoder->trellis = NULL;
    decoder->nullspace = NULL;
    decoder->recovered = NULL;
}

void tc_decoder_free(struct tc_decoder *decoder)
{
    if (!decoder)
        return;
    stop_tracking(decoder);
    tc_store_free(decoder->store);
    free(decoder);
}

void tc_decoder_reset(struct tc_decoder *decoder)
{
    if (!decoder)
        return;
    stop_tracking(decoder);
    if (decoder->store)
        tc_store_clear(decoder->store);
    *decoder = (struct tc_decoder){
        .code = decoder->code, .store = decoder->store, .missing = decoder->code->k};
    memset(decoder->received, 0, received_bytes(decoder->code));
}

size_t tc_decoder_memory(const struct tc_decoder *decoder)
{
    if (!decoder)
        return 0;
    return sizeof *decoder + received_bytes(decoder->code) +
           (decoder->store ? tc_store_memory(decoder->store) : 0) +
           (decoder->trellis ? decoder->trellis->memory_bytes : 0) +
           (decoder->nullspace ? decoder->nullspace->memory_bytes : 0) +
           (decoder->recovered ? bits_bytes(decoder->code->k) : 0);
}

uint32_t tc_decoder_inactive(const struct tc_decoder *decoder)
{
    return decoder ? decoder->inactive : 0;
}

static bool start_tracking(struct tc_decoder *decoder)
{
    if (!decoder->trellis && !decoder->nullspace)
        decoder->trellis =
            tc_trellis_new(decoder->code, decoder->received, decoder->received, false);
    return decoder->trellis || decoder->nullspace;
}

static int make_plan(const struct tc_decoder *decoder, struct tc_plan *plan, uint32_t ceiling)
{
    const uint64_t *base =
        decoder->store ? tc_store_base(decoder->store, decoder->received) : decoder->received;

    return tc_plan_init(plan, decoder->code, base, decoder->received, ceiling);
}

/* Puts every known source symbol in its place. A finish has already passed the ceiling, and a few
 * more symbols must not undo that, so none applies here. */
static int solve_known(struct tc_decoder *decoder)
{
    const bool eliminate = decoder->stage == STAGE_DETERMINED || decoder->nullspace;
    struct tc_plan plan;
    int result = make_plan(decoder, &plan, eliminate ? UINT32_MAX : 0);

    if (result == TC_OK)
        result = tc_store_solve(decoder->store, &plan);
    tc_plan_release(&plan);
    return result;
}

static int complete(struct tc_decoder *decoder)
{
    stop_tracking(decoder);
    if (decoder->store)
        tc_store_clear(decoder->store);
    decoder->stage = STAGE_COMPLETE;
    return TC_OK;
}

/* For a block whose symbols suffice. */
static int conclude(struct tc_decoder *decoder)
{
    if (decoder->stage == STAGE_COMPLETE)
        return TC_OK;
    decoder->stage = STAGE_DETERMINED;

    const int result = decoder->store && decoder->missing > 0 ? solve_known(decoder) : TC_OK;
    return result == TC_OK ? complete(decoder) : result;
}

static int eliminate(struct tc_decoder *decoder)
{
    struct tc_plan plan;
    int result = make_plan(decoder, &plan, TC_MAX_INACTIVE);

    if (result == TC_OK && tc_plan_shortfall(&plan) > 0) {
        decoder->nullspace = tc_nullspace_new(&plan);
        result = decoder->nullspace ? TC_MORE : TC_ENOMEM;
    } else if (result == TC_OK && decoder->store) {
        result = tc_store_solve(decoder->store, &plan);
    }
    if (result >= 0) {
        decoder->inactive = plan.inactive_count;
        tc_trellis_free(decoder->trellis);
        decoder->trellis = NULL;
    }
    tc_plan_release(&plan);
    return result == TC_OK ? complete(decoder) : result;
}

int tc_decoder_finish(struct tc_decoder *decoder)
{
    if (!decoder)
        return TC_EINVAL;
    if (decoder->stage != STAGE_OPEN)
        return conclude(decoder);
    if (decoder->count < decoder->code->k || decoder->nullspace)
        return TC_MORE;
    return eliminate(decoder);
}

/* Takes a new symbol, or fails and leaves the set of received ones as it was. */
static int take(struct tc_decoder *decoder, uint32_t index, const void *symbol)
{
    const uint32_t k = decoder->code->k;
    const uint32_t missing = decoder->missing - (index < k);

    if (decoder->store && !tc_store_put(decoder->store, index, symbol))
        return TC_ENOMEM;
    if (decoder->count + 1 >= k && missing > 0 && !start_tracking(decoder))
        return TC_ENOMEM;
    if (decoder->nullspace && tc_nullspace_add(decoder->nullspace, index) != TC_OK)
        return TC_ENOMEM;
    if (decoder->trellis)
        tc_trellis_add(decoder->trellis, index);
    bits_set(decoder->received, index);
    decoder->count++;
    decoder->missing = missing;
    return TC_OK;
}

static bool determined(const struct tc_decoder *decoder)
{
    return decoder->missing == 0 || (decoder->trellis && decoder->trellis->unsolved == 0) ||
           (decoder->nullspace && decoder->nullspace->dimension == 0);
}

int tc_decoder_add(struct tc_decoder *decoder, uint32_t index, const void *symbol)
{
    if (!decoder || index >= decoder->code->k + decoder->code->repair_limit ||
        (decoder->store && !symbol))
        return TC_EINVAL;
    if (decoder->stage != STAGE_OPEN)
        return conclude(decoder);
    if (bits_test(decoder->received, index))
        return TC_MORE;

    const int result = take(decoder, index, symbol);
    if (result != TC_OK)
        return result;
    if (determined(decoder))
        return conclude(decoder);

    /* With no trellis there is nothing to wait for, and elimination takes microseconds. If it
     * runs out of memory, the next symbol or the caller's own finish tries again. */
    if (decoder->code->branches == 0)
        return tc_decoder_finish(decoder) == TC_OK ? TC_OK : TC_MORE;
    if (decoder->store && decoder->count == decoder->code->k)
        tc_store_anticipate(decoder->store, decoder->received, decoder->missing);
    return TC_MORE;
}

bool tc_decoder_knows(const struct tc_decoder *decoder, uint32_t index)
{
    if (!decoder || index >= decoder->code->k)
        return false;
    if (decoder->stage != STAGE_OPEN || bits_test(decoder->received, index))
        return true;

    /* Without repair nothing follows. The trellis is a cache of what `received` implies, so
     * building it leaves the decoder the same to its caller. */
    if (decoder->count == decoder->code->k - decoder->missing ||
        !start_tracking((struct tc_decoder *)decoder))
        return false;
    return decoder->nullspace ? tc_nullspace_knows(decoder->nullspace, index)
                              : tc_trellis_knows(decoder->trellis, index);
}

int tc_decoder_recover(struct tc_decoder *decoder, uint32_t index)
{
    if (!decoder || !decoder->store || index >= decoder->code->k)
        return TC_EINVAL;
    if (decoder->stage != STAGE_OPEN)
        return conclude(decoder);
    if (bits_test(decoder->received, index) ||
        (decoder->recovered && bits_test(decoder->recovered, index)))
        return TC_OK;
    if (!start_tracking(decoder))
        return TC_ENOMEM;
    if (!tc_decoder_knows(decoder, index))
        return TC_MORE;
    if (!decoder->recovered)
        decoder->recovered = malloc(bits_bytes(decoder->code->k));
    if (!decoder->recovered)
        return TC_ENOMEM;

    /* A solve that fails half way may have spoiled the earlier ones. */
    memset(decoder->recovered, 0, bits_bytes(decoder->code->k));

    const int result = solve_known(decoder);
    for (uint32_t i = 0; result == TC_OK && i < decoder->code->k; i++)
        if (tc_decoder_knows(decoder, i))
            bits_set(decoder->recovered, i);
    return result;
}

struct fetcher {
    tc_fetch_fn *fetch;
    void *user;
    uint32_t k;
};

static const uint8_t *fetch_repair(void *user, uint32_t repair, uint8_t *buffer)
{
    const struct fetcher *fetcher = user;

    return fetcher->fetch(fetcher->user, fetcher->k + repair, buffer) ? buffer : NULL;
}

int tc_decoder_rebuild(struct tc_decoder *decoder, void *source, size_t symbol_bytes,
                       tc_fetch_fn *fetch, void *user)
{
    if (!decoder || decoder->store || !source || !fetch ||
        !tc_symbol_bytes_valid(decoder->code, symbol_bytes))
        return TC_EINVAL;
    if (decoder->stage != STAGE_COMPLETE)
        return TC_MORE;
    if (decoder->missing == 0)
        return TC_OK;

    struct fetcher fetcher = {fetch, user, decoder->code->k};
    const struct tc_payloads payloads = {source, symbol_bytes, &fetcher, fetch_repair, NULL};
    struct tc_plan plan;
    int result = make_plan(decoder, &plan, UINT32_MAX);

    if (result == TC_OK)
        result = tc_solve(&plan, &payloads);
    tc_plan_release(&plan);
    return result;
}
