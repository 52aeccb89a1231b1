#include "proto/rx_state.h"

#include <errno.h>

/* A block gets its decoder after this many symbols, so that strays cost little. */
#define DECODER_AFTER_SYMBOLS 32

#define RETRY_NS SECOND_NS
#define NEVER_FINISH UINT32_MAX

void rx_decode_release(struct rx *rx, struct rx_block *block)
{
    tc_decoder_free(block->decoder);
    if (block->code)
        codes_put(&rx->codes, block->code);
    block->decoder = NULL;
    block->code = NULL;
    block->decodable = false;
    block->finish_at = 0;
}

/* Takes what the decoder answered. One that ran out of memory is rebuilt later from `have`. */
static void note_result(struct rx *rx, struct rx_block *block, int result, uint64_t now_ns)
{
    if (result < 0) {
        rx_decode_release(rx, block);
    } else if (result == TC_OK && !block->decodable) {
        block->decodable = true;
        margin_start(&rx->margin, block->object->id.id, &block->shape, rx_block_symbols(block),
                     now_ns);
    }
}

static void start_decoder(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    block->code = codes_get(&rx->codes, block->object->id.family, block->shape.k);
    int result = block->code ? tc_decoder_new(&block->decoder, block->code, NULL, 0) : TC_ENOMEM;

    if (result == TC_OK)
        result = TC_MORE;
    for (uint32_t i = 0; i < block->have_bits && result == TC_MORE; i++)
        if (bit_get(block->have, i))
            result = tc_decoder_add(block->decoder, i, NULL);
    note_result(rx, block, result, now_ns);
}

void rx_decode_symbol(struct rx *rx, struct rx_block *block, uint32_t index, uint64_t now_ns)
{
    const uint32_t symbols = rx_block_symbols(block);
    const uint32_t k = block->shape.k;

    /* When memory is short the decoder can wait, as no block decodes from fewer than K. */
    if (block->decoder)
        note_result(rx, block, tc_decoder_add(block->decoder, index, NULL), now_ns);
    else if (symbols >= k || (symbols >= DECODER_AFTER_SYMBOLS && rx_room_for_decoder(rx)))
        start_decoder(rx, block, now_ns);

    const bool worth_a_try = block->decodable || (symbols >= k && symbols >= block->finish_at);
    if (worth_a_try && !list_linked(&block->in_work))
        list_append(&rx->due, &block->in_work);
}

static void retry_later(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    block->retry_ns = now_ns + RETRY_NS;
    list_append(&rx->retry, &block->in_work);
}

/* Returns whether the symbols determine the block. */
static bool solve_structure(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    if (!block->decoder)
        start_decoder(rx, block, now_ns);
    if (block->decoder && !block->decodable) {
        const int result = tc_decoder_finish(block->decoder);
        if (result == TC_ELIMIT) {
            block->finish_at = rx_block_symbols(block) + block->shape.k / 64 + 1;
        } else {
            /* After TC_MORE the decoder keeps its system, and completes by itself. */
            block->finish_at = NEVER_FINISH;
            note_result(rx, block, result, now_ns);
        }
    }
    if (!block->decoder)
        retry_later(rx, block, now_ns);
    rx_room_count_block(rx, block);
    return block->decodable;
}

static void spoil(struct rx *rx, struct rx_block *block)
{
    rx->counts.blocks_spoiled++;
    rx_object_emit(rx, block->object, (struct rx_event){.kind = RX_SPOILED});
    if (block->journal_epoch > block->journal_from) {
        block->journal_from = block->journal_epoch;
        rx_block_cool(rx, block);
        list_append(&rx->due, &block->in_work);
    } else {
        rx_block_discard(rx, block);
    }
    block->suspect = true;
}

static bool is_too_large(const struct rx *rx, const struct rx_object *object,
                         const struct trailer *trailer)
{
    /* A stream's table starts where its content ends, so its offset too is a file's length. */
    const bool tells_length =
        object->id.stream || (trailer->flags & TRAILER_ONE_FILE && trailer->content_bytes > 0);

    return tells_length && trailer->offset + trailer->content_bytes > rx->settings.max_file_bytes;
}

static void keep(struct rx *rx, struct rx_block *block, const struct trailer *trailer,
                 uint64_t now_ns)
{
    const struct rx_store *store = &rx->settings.store;
    struct rx_object *object = block->object;
    const uint32_t number = block->shape.number;

    if (is_too_large(rx, object, trailer)) {
        rx_object_drop(rx, object, RX_TOO_LARGE);
        return;
    }

    /* A block that the store counts as done, and we do not, could be overwritten by a forger. */
    if (!ranges_reserve(&object->done, number)) {
        rx_block_discard(rx, block);
        rx_block_free(rx, block);
        return;
    }
    const int error = store->commit(store->user, object->stored, &block->shape, trailer,
                                    rx->settings.workspace, block->have);
    if (error != 0) {
        retry_later(rx, block, now_ns);
        rx_room_store_failed(rx, object, error, now_ns);
        return;
    }
    rx_block_free(rx, block);
    if (!rx_object_mark_done(rx, object, number, trailer))
        return;
    rx->counts.blocks++;
    rx_object_emit(rx, object, (struct rx_event){.kind = RX_BLOCK, .trailer = trailer});
    rx_object_check_complete(rx, object);
}

static void solve_values(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    const struct rx_store *store = &rx->settings.store;
    struct rx_object *object = block->object;
    uint8_t *data = rx->settings.workspace;
    struct trailer trailer;

    int error = store->load(store->user, object->stored, &block->shape, data);
    int result = TC_EFETCH;
    if (error == 0)
        result = tc_decoder_rebuild(block->decoder, data, block->shape.symbol_bytes, store->fetch,
                                    store->user);

    if (result == TC_ENOMEM || error == -ENOMEM || error == -EMFILE || error == -ENFILE) {
        retry_later(rx, block, now_ns);
        rx_room_store_failed(rx, object, error != 0 ? error : -ENOMEM, now_ns);
    } else if (result == TC_OK && trailer_verify(&object->id, &block->shape,
                                                 rx_object_key(rx, object), data, &trailer)) {
        keep(rx, block, &trailer, now_ns);
    } else {
        spoil(rx, block);
    }
}

void rx_decode_block(struct rx *rx, struct rx_block *block, uint64_t now_ns)
{
    if (!rx_object_trusted(rx, block->object))
        return;
    if (!rx_block_warm(rx, block)) {
        retry_later(rx, block, now_ns);
        return;
    }
    if (rx_block_symbols(block) < block->shape.k || !solve_structure(rx, block, now_ns))
        return;

    /* A batch that the store refuses is disowned, and the block waits for more. */
    if (rx_block_flush(rx, block, now_ns))
        solve_values(rx, block, now_ns);
}
