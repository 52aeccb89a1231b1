/* The end of a delivery, whether it has just happened or a crash cut it short: dress the folders,
 * record what was renamed into place, queue its hooks, and take back the rest. It can be repeated
 * any number of times. Failures are negative errno values. */
#ifndef DAEMON_RECV_CONCLUDE_H
#define DAEMON_RECV_CONCLUDE_H

#include "daemon/recv/delivery.h"

/* `whole`: nothing of the object is left to deliver, so that it can be remembered as done. A
 * folder that cannot be made for now is logged, unless `quietly`, and gives -EAGAIN. */
int conclude(struct deliveries *deliveries, struct intent *intent, bool whole, bool quietly);

/* Concludes a delivery that was left under way, if there is one. */
int conclude_pending(struct deliveries *deliveries);

/* Whether trying to place a name again can never help. */
bool conclude_is_final(int error);

#endif
