/* A real receiver without its socket, delivering into the folder "out" of the working directory. */
#ifndef TESTS_FUZZ_SITE_H
#define TESTS_FUZZ_SITE_H

#include "daemon/recv/reception.h"
#include "tests/fuzz/sample.h"

#include <semaphore.h>

struct site {
    struct options options;
    struct arrears arrears;
    struct reception *reception;
    struct wire_sealer sealer;
    sem_t news;
};

/* `state_dir` may be NULL. False if the receiver refuses to start. */
bool site_open(struct site *site, bool keyed, const char *state_dir);
void site_close(struct site *site);

void site_feed(struct site *site, struct sealed *sealed, uint32_t index);

/* Works until nothing more can happen without a datagram. */
void site_settle(struct site *site);

/* Every source symbol, and then site_settle(). */
void site_send(struct site *site, const struct sample *sample);

/* Whether the file is there. If it is, it must be the sample's content. */
bool site_has(const char *path, const struct sample *sample);

/* Sends a small new file, which must arrive: whatever came before has not jammed the receiver. */
void site_require_working(struct site *site);

#endif
