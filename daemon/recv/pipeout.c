#include "daemon/recv/pipeout.h"

#include "daemon/base/io.h"
#include "daemon/base/log.h"
#include "daemon/base/wait.h"
#include "daemon/recv/partial.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>
#include <uv.h>

#define PIECE_BYTES ((size_t)256 * KIB)

/* Breaks the thread out of a write that its reader may never finish. */
#define INTERRUPT SIGUSR2

struct pipeout {
    int partial_fd;
    void (*wake)(void *user);
    void *user;
    pthread_t thread;

    /* The engine's own. */
    bool chosen;
    bool announced;
    bool complete;
    bool failed;
    enum exit_status failure;
    struct object object;
    uint64_t content_bytes;
    uint64_t discharged_bytes;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    struct partial_name folder;
    uint32_t ready;
    bool exited;

    atomic_bool stopping;
    _Atomic uint32_t written;
    _Atomic uint64_t written_bytes;
    atomic_int read_error;
    atomic_int write_error;
    uint8_t piece[PIECE_BYTES];
};

static bool write_piece(struct pipeout *pipeout, size_t bytes)
{
    for (size_t done = 0; done < bytes;) {
        if (pipeout->stopping)
            return false;
        const ssize_t n = write(STDOUT_FILENO, pipeout->piece + done, bytes - done);
        if (n >= 0) {
            done += (size_t)n;
        } else if (errno == EAGAIN) {
            (void)poll(&(struct pollfd){.fd = STDOUT_FILENO, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            pipeout->write_error = errno;
            return false;
        }
    }
    pipeout->written_bytes += bytes;
    return true;
}

static bool write_block(struct pipeout *pipeout, struct partial_path path)
{
    int fd = partial_open(pipeout->partial_fd, path, O_RDONLY);
    ssize_t bytes = -1;

    while (fd >= 0 && (bytes = read(fd, pipeout->piece, PIECE_BYTES)) > 0)
        if (!write_piece(pipeout, (size_t)bytes))
            break;
    if (bytes < 0)
        pipeout->read_error = fd < 0 ? -fd : errno;
    io_close(&fd);
    (void)unlinkat(pipeout->partial_fd, path.text, 0);
    return bytes == 0;
}

static void *run(void *user)
{
    struct pipeout *pipeout = user;
    bool working = true;

    pthread_mutex_lock(&pipeout->lock);
    while (working && !pipeout->stopping) {
        if (pipeout->written == pipeout->ready) {
            wait_until(&pipeout->changed, &pipeout->lock, NEVER_NS);
            continue;
        }
        const struct partial_path path = partial_output(&pipeout->folder, pipeout->written);
        pthread_mutex_unlock(&pipeout->lock);
        working = write_block(pipeout, path);
        pipeout->written += working;
        pipeout->wake(pipeout->user);
        pthread_mutex_lock(&pipeout->lock);
    }
    pipeout->exited = true;
    pthread_cond_broadcast(&pipeout->changed);
    pthread_mutex_unlock(&pipeout->lock);
    return NULL;
}

static void on_interrupt(int signal_number)
{
    (void)signal_number;
}

struct pipeout *pipeout_start(int partial_fd, void (*wake)(void *user), void *user)
{
    struct pipeout *pipeout = calloc(1, sizeof *pipeout);

    if (pipeout) {
        pipeout->partial_fd = partial_fd;
        pipeout->wake = wake;
        pipeout->user = user;
        wait_init(&pipeout->changed, &pipeout->lock);
        sigaction(INTERRUPT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
        if (pthread_create(&pipeout->thread, NULL, run, pipeout) == 0)
            return pipeout;
    }
    log_error("cannot start a thread");
    free(pipeout);
    return NULL;
}

static void fail(struct pipeout *pipeout, enum exit_status status)
{
    if (!pipeout->failed || status == EXIT_FAILED)
        pipeout->failure = status;
    pipeout->failed = true;
}

/* The first object to have its first block is the one. */
static void take_block(struct pipeout *pipeout, const struct rx_event *event)
{
    const struct trailer *trailer = event->trailer;

    if (!pipeout->chosen && trailer->flags & TRAILER_MANY_FILES) {
        log_error("the sender is sending several files, and --stdout takes one file or stream; "
                  "receive into a folder instead");
        fail(pipeout, EXIT_FAILED);
    }
    if (pipeout->failed || !(trailer->flags & TRAILER_ONE_FILE) || event->view.blocks_ready == 0)
        return;
    struct partial *partial = event->view.stored;
    partial->draining = true;
    pipeout->chosen = true;
    pipeout->object = *event->view.object;

    pthread_mutex_lock(&pipeout->lock);
    pipeout->folder = partial->name;
    pipeout->ready = event->view.blocks_ready;
    pthread_cond_broadcast(&pipeout->changed);
    pthread_mutex_unlock(&pipeout->lock);
}

void pipeout_event(struct pipeout *pipeout, const struct rx_event *event)
{
    if (event->kind == RX_REJECTED ||
        (pipeout->chosen && !object_equal(event->view.object, &pipeout->object)))
        return;

    switch (event->kind) {
    case RX_BLOCK:
        take_block(pipeout, event);
        break;
    case RX_COMPLETE:
        pipeout->complete = pipeout->chosen;
        pipeout->content_bytes = ((const struct partial *)event->view.stored)->content_bytes;
        break;
    case RX_GAP:
        fail(pipeout, EXIT_INCOMPLETE);
        break;
    case RX_TOO_LARGE:
    case RX_EVICTED:
    case RX_EXPIRED:
        if (pipeout->chosen)
            fail(pipeout, EXIT_INCOMPLETE);
        break;
    default:
        break;
    }
}

bool pipeout_is_idle(struct pipeout *pipeout)
{
    return pipeout->written == pipeout->ready;
}

static bool is_whole(struct pipeout *pipeout)
{
    return pipeout->complete && pipeout_is_idle(pipeout) &&
           pipeout->written_bytes == pipeout->content_bytes;
}

static void notice_failure(struct pipeout *pipeout)
{
    if (pipeout->write_error != 0)
        log_error("cannot write to standard output: %s", strerror(pipeout->write_error));
    else if (pipeout->read_error != 0)
        log_error("cannot read a block back from the spool: %s", strerror(pipeout->read_error));
    else if (pipeout->complete && pipeout_is_idle(pipeout) && !is_whole(pipeout))
        log_error("a block was cut short while it waited in the spool");
    else
        return;
    fail(pipeout, EXIT_FAILED);
}

bool pipeout_step(struct pipeout *pipeout, struct rx *rx, enum exit_status *status)
{
    const uint64_t gone_bytes = pipeout->written_bytes + pipeout->written * RX_PASSING_BLOCK_BYTES;

    if (pipeout->chosen && !pipeout->announced)
        rx_keep_only(rx, &pipeout->object);
    pipeout->announced = pipeout->chosen;
    if (gone_bytes > pipeout->discharged_bytes)
        rx_discharge(rx, &pipeout->object, gone_bytes - pipeout->discharged_bytes);
    pipeout->discharged_bytes = gone_bytes;

    notice_failure(pipeout);
    *status = pipeout->failed ? pipeout->failure : EXIT_DONE;

    /* What came before a gap is good, and the reader gets all of it. */
    if (*status == EXIT_INCOMPLETE)
        return pipeout_is_idle(pipeout);
    return pipeout->failed || is_whole(pipeout);
}

void pipeout_count(struct pipeout *pipeout, uint64_t stats[STAT_COUNT])
{
    stats[STAT_FILES] += is_whole(pipeout);
    stats[STAT_FILE_BYTES] += pipeout->written_bytes;
}

void pipeout_stop(struct pipeout *pipeout, uint64_t stats[STAT_COUNT])
{
    if (!pipeout)
        return;
    pthread_mutex_lock(&pipeout->lock);
    pipeout->stopping = true;
    pthread_cond_broadcast(&pipeout->changed);
    while (!pipeout->exited) {
        pthread_kill(pipeout->thread, INTERRUPT);
        wait_until(&pipeout->changed, &pipeout->lock, uv_hrtime() + 10 * MS_NS);
    }
    pthread_mutex_unlock(&pipeout->lock);
    pthread_join(pipeout->thread, NULL);
    pipeout_count(pipeout, stats);
    free(pipeout);
}
