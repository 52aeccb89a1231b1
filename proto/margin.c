#include "proto/margin.h"

#include "proto/rng.h"

#define PASS_OVER_NS SECOND_NS

static uint64_t tag_of(uint64_t object_id, uint32_t block)
{
    return rng_mix(object_id) + block;
}

void margin_start(struct margin *margin, uint64_t object_id, const struct block *block,
                  uint32_t symbols, uint64_t now_ns)
{
    const uint64_t tag = tag_of(object_id, block->number);

    margin->blocks[tag % MARGIN_BLOCKS] = (struct margin_block){
        .tag = tag, .heard_ns = now_ns, .k = block->k, .spare = symbols - block->k};
}

void margin_add(struct margin *margin, const struct wire_header *header, uint64_t now_ns)
{
    const uint64_t tag = tag_of(header->object.id, header->block.number);
    struct margin_block *block = &margin->blocks[tag % MARGIN_BLOCKS];
    const bool repair = header->symbol >= header->block.k;

    if (block->tag != tag || block->closed)
        return;
    block->closed = !repair && block->repair_seen;
    block->repair_seen |= repair;
    block->spare += !block->closed;
    block->heard_ns = now_ns;
}

double margin_least(const struct margin *margin, uint64_t now_ns)
{
    double least = -1;

    for (size_t i = 0; i < MARGIN_BLOCKS; i++) {
        const struct margin_block *block = &margin->blocks[i];
        if (block->k == 0 ||
            (!block->closed && sub_or_zero(now_ns, block->heard_ns) < PASS_OVER_NS))
            continue;
        const double share = block->spare / ((double)block->k + block->spare);
        if (least < 0 || share < least)
            least = share;
    }
    return least;
}
