/* A lossy link: a Gilbert-Elliott chain whose bad state loses all and whose good state none. */
#ifndef DAEMON_SIM_CHANNEL_H
#define DAEMON_SIM_CHANNEL_H

#include "proto/rng.h"

/* The chances of a loss. */
struct channel {
    double overall;
    double after_arrival;
    double after_loss;
};

/* The shortest mean burst that can add up to `loss`, which is below 1. */
double channel_shortest_burst(double loss);

/* `burst` is the mean length of a run of losses: at least the shortest, or 0 for independent
 * losses. */
struct channel channel_make(double loss, double burst);

/* Sends the indices 0 to count - 1 in order, starting from the chain's steady state. Writes those
 * that arrive to `survivors`, which has room for all, and returns their number. */
uint32_t channel_send(const struct channel *channel, uint64_t *rng, uint32_t count,
                      uint32_t *survivors);

#endif
