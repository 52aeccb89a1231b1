#include "proto/pacer.h"

bool pacer_allows(struct pacer *pacer, uint64_t now_ns)
{
    pacer->due_ns = max_u64(pacer->due_ns, sub_or_zero(now_ns, PACER_SLACK_NS));
    return pacer->rate_bps == 0 || pacer->due_ns <= now_ns;
}

void pacer_spend(struct pacer *pacer, uint32_t packet_bytes)
{
    if (pacer->rate_bps == 0)
        return;
    const uint64_t scaled = (uint64_t)packet_bytes * 8 * SECOND_NS + pacer->remainder;
    pacer->due_ns += scaled / pacer->rate_bps;
    pacer->remainder = scaled % pacer->rate_bps;
}

void pacer_resume(struct pacer *pacer, uint64_t now_ns)
{
    pacer->due_ns = max_u64(pacer->due_ns, now_ns);
}
