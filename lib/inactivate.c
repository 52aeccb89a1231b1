#include "lib/inactivate.h"

#include "lib/bits.h"

uint32_t tc_inactivate(struct tc_trellis *trellis, uint16_t *chosen, uint32_t ceiling)
{
    uint32_t count = 0;

    for (uint32_t i = 0; trellis->unsolved > 0 && count < ceiling; i++) {
        const uint32_t unknown = trellis->code->branches ? trellis->nodes[1 + i].unknown : i;

        if (!bits_test(trellis->solved, unknown)) {
            chosen[count++] = (uint16_t)unknown;
            tc_trellis_assume(trellis, unknown);
        }
    }
    return count;
}
