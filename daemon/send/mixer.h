/* Shares the link among the lanes. On a thread of its own it takes a little from each lane's
 * oldest window in turn, seals it, and puts it on the conveyor for the pump. */
#ifndef DAEMON_SEND_MIXER_H
#define DAEMON_SEND_MIXER_H

#include "daemon/base/conveyor.h"
#include "daemon/send/window.h"
#include "daemon/service/report.h"

#define MIXER_LANES 5

struct mixer;

/* Signals `news` when there is a crate, when it runs empty, and when it fails. NULL on failure. */
struct mixer *mixer_start(struct station *station, uv_async_t *news);

void mixer_set_rate(struct mixer *mixer, uint64_t rate_bps);

/* For lanes. Waits until the lane may build another window; false if the sender is stopping. */
bool mixer_await_room(struct mixer *mixer, uint32_t lane);

/* Takes over the window. */
void mixer_submit(struct mixer *mixer, uint32_t lane, struct window *window);

/* Whether a new window of this lane would be the next to go. */
bool mixer_lane_is_idle(struct mixer *mixer, uint32_t lane);

/* For the pump: the next crate, or NULL; and the same one back once the socket has taken it all. */
struct crate *mixer_take(struct mixer *mixer);
void mixer_sent(struct mixer *mixer, struct crate *crate);

/* Whether every window has been sent and released. */
bool mixer_is_empty(struct mixer *mixer);
bool mixer_has_failed(struct mixer *mixer);

/* Lists the objects that have a window in hand. */
void mixer_report(struct mixer *mixer, struct report *report);

/* Ends the thread and wakes the lanes, after station_stop(). */
void mixer_stop(struct mixer *mixer);

/* Once the lanes have ended. Windows that are left count as not sent. */
void mixer_free(struct mixer *mixer);

#endif
