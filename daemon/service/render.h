/* The whole state of a daemon, in the forms that people and programs read. Each function returns
 * text that the caller frees, or NULL if memory is short. `address` is the daemon's own. */
#ifndef DAEMON_SERVICE_RENDER_H
#define DAEMON_SERVICE_RENDER_H

#include "daemon/service/meter.h"

#define RENDER_JSON_FORMAT 1 /* raised only if a key changes its meaning or goes */

char *render_text(const struct meter *meter, const char *address);
char *render_json(const struct meter *meter, const char *address);

/* Prometheus's text format. `daemon` labels every sample. No file name appears. */
char *render_metrics(const struct meter *meter, const char *address, const char *daemon);

#endif
