/* Chooses the unknowns that are left to dense elimination. The fewer, the cheaper the finish. */
#ifndef LIB_INACTIVATE_H
#define LIB_INACTIVATE_H

#include "lib/trellis.h"

/* Assumes unknowns until the trellis is solved or `ceiling` of them are. Lists them in `chosen`,
 * and returns how many. */
uint32_t tc_inactivate(struct tc_trellis *trellis, uint16_t *chosen, uint32_t ceiling);

#endif
