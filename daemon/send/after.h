/* --after-send: deletes or moves a file that has been sent, unless it has changed since. */
#ifndef DAEMON_SEND_AFTER_H
#define DAEMON_SEND_AFTER_H

#include "daemon/send/listing.h"
#include "daemon/send/station.h"

/* False, with the cause logged, on failure; the file then stays. The attempt may have changed its
 * ctime, and `now`, which starts as its stamp, follows that. */
bool after_send(const struct terms *terms, const struct file *file, struct stamp *now);

#endif
