#include "daemon/sim/channel.h"

double channel_shortest_burst(double loss)
{
    /* At least one symbol arrives between two bursts. */
    return loss > 0.5 ? loss / (1 - loss) : 1;
}

struct channel channel_make(double loss, double burst)
{
    if (burst <= 0)
        return (struct channel){.overall = loss, .after_arrival = loss, .after_loss = loss};

    /* In the steady state bursts begin as often as they end. */
    return (struct channel){
        .overall = loss,
        .after_arrival = loss / ((1 - loss) * burst),
        .after_loss = 1 - 1 / burst,
    };
}

uint32_t channel_send(const struct channel *channel, uint64_t *rng, uint32_t count,
                      uint32_t *survivors)
{
    double chance = channel->overall;
    uint32_t arrived = 0;

    for (uint32_t index = 0; index < count; index++) {
        const bool lost = chance > 0 && rng_chance(rng, chance);

        survivors[arrived] = index;
        arrived += !lost;
        chance = lost ? channel->after_loss : channel->after_arrival;
    }
    return arrived;
}
