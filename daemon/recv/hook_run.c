#include "daemon/recv/hook_run.h"

#include "daemon/base/clock.h"
#include "daemon/base/human.h"
#include "daemon/base/io.h"
#include "daemon/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define TERM_GRACE_MS 5000 /* from TERM to KILL; the time limit itself, if that is shorter */
#define STOP_GRACE_MS 1000 /* when the daemon stops: before TERM, and again before KILL */
#define START_TRIES 10
#define START_PAUSE_MS 1000

struct child {
    pid_t pid; /* also names its process group */
    int pid_fd;
};

bool hook_stop_within(int stop_fd, int wait_ms)
{
    struct pollfd stop = {.fd = stop_fd, .events = POLLIN};

    return poll(&stop, 1, wait_ms) > 0;
}

/* With these, the program could speak to systemd in the daemon's name, or be led to its keys. */
static bool is_private(const char *variable)
{
    static const char *const prefixes[] = {
        "NOTIFY_SOCKET=", "WATCHDOG_PID=", "WATCHDOG_USEC=", "CREDENTIALS_DIRECTORY="};

    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++) {
        if (strncmp(variable, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    }
    return false;
}

static char **public_environment(void)
{
    size_t count = 0;

    while (environ[count])
        count++;
    char **variables = calloc(count + 1, sizeof *variables);
    for (size_t i = 0, kept = 0; variables && i < count; i++) {
        if (!is_private(environ[i]))
            variables[kept++] = environ[i];
    }
    return variables;
}

/* 0 or a positive errno value. */
static int spawn(pid_t *pid, const char *program, const char *path)
{
    char *const arguments[] = {(char *)program, (char *)path, NULL};
    char **variables = public_environment();
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigset_t all;

    sigemptyset(&none);
    /* sigfillset() leaves out glibc's own two signals, which the child would find ignored. */
    memset(&all, 0xff, sizeof all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETPGROUP);
    posix_spawn_file_actions_init(&actions);

    int error = variables ? 0 : ENOMEM;
    if (error == 0)
        error = posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    if (error == 0)
        error = posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    if (error == 0)
        error = posix_spawn(pid, program, &actions, &attributes, arguments, variables);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    free(variables);
    return error;
}

static bool may_pass(int error)
{
    return error == EAGAIN || error == ENOMEM || error == EMFILE || error == ENFILE ||
           error == ETXTBSY;
}

/* Leaves the child unreaped, so that its group's id cannot pass to strangers. */
static bool has_ended(const struct child *child)
{
    siginfo_t info = {0};

    return waitid(P_PID, (id_t)child->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
           info.si_pid != 0;
}

/* Whether the child ends within `limit_ms`, and before `stop_fd`, unless negative, is readable. */
static bool ends_within(const struct child *child, uint64_t limit_ms, int stop_fd)
{
    const uint64_t start_ms = steady_clock_ms();
    const uint64_t nap_ms = child->pid_fd >= 0 ? 60000 : 5; /* Linux before 5.3 has no pidfd */
    struct pollfd fds[] = {{.fd = child->pid_fd, .events = POLLIN},
                           {.fd = stop_fd, .events = POLLIN}};

    while (!has_ended(child)) {
        const uint64_t spent_ms = steady_clock_ms() - start_ms;
        if (spent_ms >= limit_ms || fds[1].revents)
            return false;
        poll(fds, 2, (int)min_u64(limit_ms - spent_ms, nap_ms));
    }
    return true;
}

static void end_group(const struct child *child, uint64_t grace_ms)
{
    kill(-child->pid, SIGTERM);
    kill(-child->pid, SIGCONT);
    ends_within(child, grace_ms, -1);
    kill(-child->pid, SIGKILL);
    kill(child->pid, SIGKILL); /* in case it has left the group */
}

static int reap(struct child *child)
{
    int status = 0;

    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    io_close(&child->pid_fd);
    return status;
}

/* Shells and runtimes that catch a signal exit with 128 plus its number. */
static bool ended_by_term(int status)
{
    return WIFEXITED(status) ? WEXITSTATUS(status) == 128 + SIGTERM : WTERMSIG(status) == SIGTERM;
}

static enum hook_result judge(int status, const char *program, const char *path, int stop_fd)
{
    if (WIFEXITED(status) && WEXITSTATUS(status) == 0)
        return HOOK_SUCCEEDED;
    /* A service manager signals the whole unit, and the program may feel it before we do. */
    if (ended_by_term(status) && hook_stop_within(stop_fd, STOP_GRACE_MS))
        return HOOK_INTERRUPTED;
    if (WIFEXITED(status)) {
        log_warn("hook %s failed for %s: exit status %d", program, path, WEXITSTATUS(status));
        return HOOK_FAILED;
    }
    log_warn("hook %s failed for %s: ended by signal %d (%s)", program, path, WTERMSIG(status),
             strsignal(WTERMSIG(status)));
    return HOOK_FAILED;
}

enum hook_result hook_run(const char *program, const char *path, uint64_t timeout_ms, int stop_fd)
{
    struct child child = {0};

    int error = spawn(&child.pid, program, path);
    for (int tries = 1; may_pass(error) && tries < START_TRIES; tries++) {
        if (hook_stop_within(stop_fd, START_PAUSE_MS))
            return HOOK_INTERRUPTED;
        error = spawn(&child.pid, program, path);
    }
    if (error != 0) {
        log_warn("hook %s failed for %s: cannot start it: %s%s", program, path, strerror(error),
                 error == ENOEXEC ? "; a script needs a #! line" : "");
        return HOOK_FAILED;
    }
    child.pid_fd = (int)syscall(SYS_pidfd_open, child.pid, 0);

    const bool ended = ends_within(&child, timeout_ms ? timeout_ms : UINT64_MAX, stop_fd);
    const bool stopping = hook_stop_within(stop_fd, 0);
    if (ended || (stopping && ends_within(&child, STOP_GRACE_MS, -1)))
        return judge(reap(&child), program, path, stop_fd);

    const uint64_t grace_ms = timeout_ms < TERM_GRACE_MS ? timeout_ms : TERM_GRACE_MS;
    end_group(&child, stopping ? STOP_GRACE_MS : grace_ms);
    reap(&child);
    if (stopping)
        return HOOK_INTERRUPTED;
    log_warn("hook %s failed for %s: it passed its time limit of %s; --exec-timeout sets the limit",
             program, path, human_time((double)timeout_ms / 1000).text);
    return HOOK_FAILED;
}
