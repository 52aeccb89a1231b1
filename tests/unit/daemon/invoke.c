#include "tests/unit/daemon/invoke.h"

#include "daemon/cli/commands.h"

#include <stdio.h>
#include <string.h>

#define MAX_WORDS 64

static struct options *last;

static struct options *read_line(const char *line)
{
    static char text[1024];
    static char *words[MAX_WORDS + 1];
    char *rest = text;

    snprintf(text, sizeof text, "%s", line);
    for (size_t i = 0; i < MAX_WORDS; i++)
        words[i] = strsep(&rest, " ");
    options_free(last);
    last = options_read(commands_find(words[0]), words + 1, &(enum exit_status){EXIT_DONE});
    return last;
}

const struct options *invoke(const char *line)
{
    ck_assert_msg(read_line(line), "refused: %s", line);
    return last;
}

void invoke_refused(const char *line, const char *cause)
{
    const unsigned before = logged(cause);

    ck_assert_msg(!read_line(line), "accepted: %s", line);
    ck_assert_msg(logged(cause) > before, "\"%s\" was not said of: %s", cause, line);
}
