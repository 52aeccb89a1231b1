/* Taking up what an earlier run left in the spool, without trusting it. */
#ifndef DAEMON_RECV_RESUME_H
#define DAEMON_RECV_RESUME_H

#include "daemon/recv/spool.h"
#include "proto/rx.h"

/* Tells `rx` of every object in the spool, and removes what is not one. It reads no payload:
 * blocks that were done are queued for an audit. Returns how many objects there are. */
size_t resume_objects(struct spool *spool, struct rx *rx, uint64_t now_ns);

/* Queues an audit of a complete object that has turned out wrong. If no block is to blame, the
 * whole object is forgotten. */
void resume_suspect(struct spool *spool, struct partial *partial);

/* Reads one done block again, and has it collected afresh if it is damaged. `workspace` has
 * BLOCK_MAX_BYTES. False if no audit was waiting. */
bool resume_audit(struct spool *spool, struct rx *rx, uint8_t *workspace);

#endif
