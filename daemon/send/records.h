/* What the sender remembers of each name, in its state folder: which version of the file it last
 * saw, the version number that it gave that, and whether it was sent in full. Any thread may use
 * it. */
#ifndef DAEMON_SEND_RECORDS_H
#define DAEMON_SEND_RECORDS_H

#include "daemon/send/listing.h"

struct records;

/* NULL, with the cause logged, on failure. */
struct records *records_open(const char *state_path);
void records_close(struct records *records);

/* If this very file has been sent in full, sets its version and returns true. */
bool records_was_sent(struct records *records, struct file *file);

/* Sets the version of each file that is to be sent: the same as before if the file is, and
 * otherwise above any that its name has had, even if an older file has taken the name or the
 * clock has gone back. */
void records_assign(struct records *records, struct listing *listing);

/* `now` is the stamp by which the version that was sent will be known from here on. */
void records_mark_sent(struct records *records, const struct file *file, const struct stamp *now);
void records_sync(struct records *records);

#endif
