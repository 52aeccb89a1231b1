#include "tests/unit/daemon/playground.h"

#include "daemon/base/io.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LOG_FILE "captured.log"

static char folder[PATH_MAX];
static int real_stderr;

void playground_enter(void)
{
    /* In memory if possible: these tests sync often, and none can cut the power. */
    snprintf(folder, sizeof folder, "%s/turbocast-test-XXXXXX",
             access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    require(mkdtemp(folder) && chdir(folder) == 0);

    const int log_fd = open(LOG_FILE, O_WRONLY | O_CREAT | O_APPEND, 0600);
    real_stderr = dup(STDERR_FILENO);
    require(dup2(log_fd, STDERR_FILENO) == STDERR_FILENO);
    close(log_fd);
}

void playground_leave(void)
{
    dup2(real_stderr, STDERR_FILENO);
    close(real_stderr);
    if (logged("Sanitizer"))
        fputs(file_text(LOG_FILE), stderr);
    require(chdir("/") == 0 && io_remove(AT_FDCWD, folder) == 0);
}

void put_file(const char *path, const char *text)
{
    require(io_write_file(AT_FDCWD, path, text, strlen(text)) == 0);
}

void patch_file(const char *path, uint64_t offset, const void *data, size_t bytes)
{
    const int fd = open(path, O_WRONLY);

    require(io_write_at(fd, data, bytes, offset) == 0);
    close(fd);
}

const char *file_text(const char *path)
{
    static char text[65536];
    const int fd = open(path, O_RDONLY);
    const ssize_t bytes = fd < 0 ? 0 : read(fd, text, sizeof text - 1);

    text[bytes > 0 ? bytes : 0] = '\0';
    if (fd >= 0)
        close(fd);
    return text;
}

unsigned logged(const char *text)
{
    unsigned count = 0;

    for (const char *at = strstr(file_text(LOG_FILE), text); at; at = strstr(at + 1, text))
        count++;
    return count;
}

void sleep_ms(unsigned ms)
{
    usleep(ms * 1000);
}
