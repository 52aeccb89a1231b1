#include "daemon/base/log.h"

#include "daemon/base/clock.h"
#include "daemon/base/text.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define MESSAGE_BYTES 9000 /* two paths of the greatest length, and words around them */
#define PROGRESS_BYTES 512
#define SITES 256
#define BLOCKED_MS 1000
#define ERASE_ROW "\r\033[K"

struct level {
    const char *journal_prefix; /* a syslog priority */
    const char *prefix;
    bool limited;
};

static const struct level ERROR = {"<3>", "error: ", true};
static const struct level WARNING = {"<4>", "warning: ", true};
static const struct level INFO = {"<6>", "", false};
static const struct level DEBUG = {"<7>", "", false};

/* The allowance of one format. */
struct site {
    const char *format;
    const struct level *level;
    uint64_t tokens;
    uint64_t refilled_s;
    uint64_t left_out;
    char last_left_out[120];
};

static atomic_bool is_quiet, is_verbose;
static pthread_once_t started = PTHREAD_ONCE_INIT;
static bool to_journal;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards the rest, and the writes */
static struct site sites[SITES];
static char progress[PROGRESS_BYTES];
static char line[MESSAGE_BYTES * TEXT_GROWTH + PROGRESS_BYTES + 32];

static void write_all(const char *data, size_t bytes)
{
    while (bytes > 0) {
        const ssize_t n = write(STDERR_FILENO, data, bytes);
        if (n > 0) {
            data += n;
            bytes -= (size_t)n;
        } else if (n < 0 && errno == EAGAIN) {
            /* Whoever shares the descriptor has made it non-blocking. */
            struct pollfd out = {.fd = STDERR_FILENO, .events = POLLOUT};
            if (poll(&out, 1, BLOCKED_MS) == 0)
                return;
        } else if (n == 0 || errno != EINTR) {
            return;
        }
    }
}

static void write_line(const struct level *level, const char *message)
{
    char *end = stpcpy(line, progress[0] ? ERASE_ROW : "");

    end = stpcpy(end, to_journal ? level->journal_prefix : level->prefix);
    end += text_escape(end, (size_t)MESSAGE_BYTES * TEXT_GROWTH, message);
    *end++ = '\n';
    end = stpcpy(end, progress);
    write_all(line, (size_t)(end - line));
}

static void confess(struct site *site)
{
    char message[sizeof site->last_left_out + 64];

    if (site->left_out == 0)
        return;
    snprintf(message, sizeof message, "left out %" PRIu64 " more like: %s", site->left_out,
             site->last_left_out);
    write_line(site->level, message);
    site->left_out = 0;
}

static void confess_all(void)
{
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < SITES; i++)
        confess(&sites[i]);
    pthread_mutex_unlock(&lock);
}

/* If the table ever fills, further formats share its last entry. */
static struct site *find_site(const char *format)
{
    struct site *site = sites;

    while (site < &sites[SITES - 1] && site->format && site->format != format)
        site++;
    return site;
}

static bool admit(const struct level *level, const char *format, const char *message)
{
    struct site *site = find_site(format);
    const uint64_t now_s = steady_clock_ms() / 1000;
    const uint64_t earned = site->format ? now_s - site->refilled_s : LOG_BURST;
    site->format = format;
    site->level = level;
    site->tokens = site->tokens + earned < LOG_BURST ? site->tokens + earned : LOG_BURST;
    site->refilled_s = now_s;
    if (site->tokens == 0) {
        site->left_out++;
        text_to_utf8(site->last_left_out, sizeof site->last_left_out, message);
        return false;
    }
    site->tokens--;
    confess(site);
    return true;
}

/* The variable alone proves nothing: a child inherits it even when its output goes elsewhere. */
static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    char ours[48];
    struct stat st;

    if (!stream || fstat(STDERR_FILENO, &st) != 0)
        return false;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)st.st_dev, (uintmax_t)st.st_ino);
    return strcmp(stream, ours) == 0;
}

static void start(void)
{
    to_journal = stderr_is_journal();
    atexit(confess_all);
}

__attribute__((format(printf, 2, 0))) static void say(const struct level *level, const char *format,
                                                      va_list arguments)
{
    const int saved_errno = errno;
    char message[MESSAGE_BYTES];

    if (vsnprintf(message, sizeof message, format, arguments) >= (int)sizeof message)
        memcpy(message + sizeof message - sizeof "...", "...", sizeof "...");
    pthread_once(&started, start);
    pthread_mutex_lock(&lock);
    if (!level->limited || admit(level, format, message))
        write_line(level, message);
    pthread_mutex_unlock(&lock);
    errno = saved_errno;
}

void log_configure(bool quiet, bool verbose)
{
    is_quiet = quiet;
    is_verbose = verbose;
}

void log_error(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say(&ERROR, format, arguments);
    va_end(arguments);
}

void log_warn(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say(&WARNING, format, arguments);
    va_end(arguments);
}

void log_info(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (!is_quiet)
        say(&INFO, format, arguments);
    va_end(arguments);
}

void log_debug(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (is_verbose)
        say(&DEBUG, format, arguments);
    va_end(arguments);
}

void log_progress(const char *text)
{
    const int saved_errno = errno;
    char next[PROGRESS_BYTES];

    text_escape(next, sizeof next, text ? text : "");
    pthread_mutex_lock(&lock);
    if (strcmp(next, progress) != 0) {
        memcpy(progress, next, sizeof progress);
        write_all(line, (size_t)snprintf(line, sizeof line, ERASE_ROW "%s", progress));
    }
    pthread_mutex_unlock(&lock);
    errno = saved_errno;
}
