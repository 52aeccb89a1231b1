#include "daemon/recv/aging.h"

#include "daemon/base/io.h"
#include "proto/checksum.h"

#include <fcntl.h>

#define RECORD_BYTES (8 + CHECKSUM_BYTES)
#define STEPS_PER_EXPIRY 16
#define LONGEST_STEP_NS (60 * SECOND_NS)
#define EXPIRIES_PER_STEP 64

struct round {
    const struct aging *aging;
    uint64_t now_ns;
    size_t count;
    struct object expired[EXPIRIES_PER_STEP];
};

static uint64_t step_ns(uint64_t expire_ns)
{
    return min_u64(LONGEST_STEP_NS, expire_ns / STEPS_PER_EXPIRY);
}

/* A record that is missing or damaged only keeps the object for longer. */
static uint64_t read_age(const struct spool *spool, const struct partial *partial)
{
    uint8_t record[RECORD_BYTES];
    struct reader in = reader_of(record, sizeof record);
    int fd = partial_open(spool->fd, partial_file(&partial->name, PARTIAL_UNHEARD), O_RDONLY);
    const bool sound = fd >= 0 && io_read_at(fd, record, sizeof record, 0) == 0 &&
                       checksum_holds(record, sizeof record);

    io_close(&fd);
    return sound ? get_uint(&in, 8) : 0;
}

static void write_age(const struct spool *spool, const struct partial *partial, uint64_t age_ns)
{
    uint8_t record[RECORD_BYTES];
    struct writer out = writer_of(record, sizeof record);
    int fd =
        partial_open(spool->fd, partial_file(&partial->name, PARTIAL_UNHEARD), O_WRONLY | O_CREAT);

    put_uint(&out, age_ns, 8);
    checksum_stamp(record, sizeof record);
    if (fd >= 0)
        (void)io_write_at(fd, record, sizeof record, 0);
    io_close(&fd);
}

struct aging aging_start(const struct spool *spool, struct rx *rx, uint64_t expire_ns,
                         uint64_t resumed_ns)
{
    for (struct list *node = list_first(&spool->partials); node;
         node = list_after(&spool->partials, node)) {
        struct partial *partial = LIST_ITEM(node, struct partial, in_spool);
        partial->unheard_before_ns = min_u64(expire_ns, read_age(spool, partial));
    }
    return (struct aging){spool, rx, expire_ns, resumed_ns, resumed_ns + step_ns(expire_ns)};
}

static bool age_object(void *user, const struct rx_view *view)
{
    struct round *round = user;
    const struct aging *aging = round->aging;
    const struct partial *partial = view->stored;

    if (!partial || view->complete)
        return true;
    const uint64_t age_ns = sub_or_zero(round->now_ns, view->heard_ns) +
                            (view->heard_ns == aging->resumed_ns ? partial->unheard_before_ns : 0);
    write_age(aging->spool, partial, age_ns);
    if (age_ns >= aging->expire_ns && round->count < EXPIRIES_PER_STEP)
        round->expired[round->count++] = *view->object;
    return true;
}

void aging_step(struct aging *aging, uint64_t now_ns)
{
    if (now_ns < aging->due_ns)
        return;

    struct round round = {.aging = aging, .now_ns = now_ns};
    rx_visit(aging->rx, age_object, &round);
    for (size_t i = 0; i < round.count; i++)
        rx_expire(aging->rx, &round.expired[i]);
    aging->due_ns = now_ns + step_ns(aging->expire_ns);
}
