#include "daemon/send/emit.h"

#include "proto/interleave.h"

static uint32_t place_of(const struct strand *strand, uint32_t n)
{
    return strand->header.symbol == WIRE_LABEL ? 0 : share_place(&strand->share, n);
}

/* Seals `count` symbols that lie side by side, from `place` on. */
static int seal_span(struct emitter *emitter, const struct window *window,
                     const struct strand *strand, struct wire_header *header, uint32_t place,
                     uint32_t count, uint8_t *out)
{
    const size_t symbol_bytes = strand->share.symbol_bytes;
    const uint64_t at = strand->at + place * symbol_bytes;
    const uint8_t *symbols =
        window->extent.memory ? window->extent.memory + at : emitter->from_disk;

    if (!window->extent.memory) {
        const int error = stash_read(window->station->stash, &window->extent, at,
                                     emitter->from_disk, count * symbol_bytes);
        if (error != 0)
            return error;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (strand->header.symbol != WIRE_LABEL)
            header->symbol = share_index(&strand->share, place + i);
        out += wire_seal(&emitter->sealer, header, symbols + i * symbol_bytes, out);
    }
    return 0;
}

static void count_progress(const struct window *window, const struct strand *strand,
                           const struct run *run)
{
    const uint64_t datagrams = (uint64_t)strand->length * window->copies;
    const uint64_t before = (uint64_t)strand->length * window->copies_out + run->first;
    const uint64_t bytes = (before + run->count) * strand->payload_bytes / datagrams -
                           before * strand->payload_bytes / datagrams;

    strand->item->sent_bytes += bytes;
    window->station->done_bytes += bytes;
}

static int emit_run(struct emitter *emitter, const struct window *window, const struct run *run,
                    uint32_t oldest_block, struct crate *crate)
{
    const struct strand *strand = &window->strands[run->strand];
    struct wire_header header = strand->header;
    const uint32_t datagram_bytes =
        header.block.symbol_bytes + wire_overhead_bytes(header.object.keyed);
    struct row *row = crate_add(crate, run->count * datagram_bytes);

    row->datagram_bytes = datagram_bytes;
    header.horizon =
        (uint32_t)min_u64(WIRE_MAX_HORIZON, sub_or_zero(header.block.number, oldest_block));
    for (uint32_t done = 0, span = 0; done < run->count; done += span) {
        const uint32_t place = place_of(strand, run->first + done);
        for (span = 1; done + span < run->count; span++)
            if (place_of(strand, run->first + done + span) != place + span)
                break;
        const int error = seal_span(emitter, window, strand, &header, place, span,
                                    row->data + (size_t)done * datagram_bytes);
        if (error != 0)
            return error;
    }
    count_progress(window, strand, run);
    return 0;
}

int emit_window(struct emitter *emitter, struct window *window, uint32_t oldest_block, size_t bytes,
                struct crate *crate)
{
    const size_t longest =
        window->station->max_symbol_bytes + (size_t)window->station->overhead_bytes;
    struct run run;
    int error = 0;

    while (error == 0 && crate->used_bytes < bytes) {
        const size_t room = (size_t)min_u64(crate_room(crate), bytes - crate->used_bytes + longest);
        if (room < longest || !interleave_next(window->order, (uint32_t)(room / longest), &run))
            break;
        error = emit_run(emitter, window, &run, oldest_block, crate);
    }
    return error;
}
