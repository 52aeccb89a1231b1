#include "daemon/watch/watch_writer.h"

#include "daemon/watch/watch.h"
#include "tests/unit/daemon/playground.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/inotify.h>
#include <unistd.h>

#define MINUTE_MS UINT64_C(60000)

START_TEST(events_show_a_writer)
{
    static const struct {
        uint32_t events[6];
        uint64_t suspected_ms;
    } cases[] = {
        {{IN_CREATE, IN_OPEN}, 60 * MINUTE_MS},
        {{IN_OPEN, IN_MODIFY, IN_OPEN, IN_CLOSE_NOWRITE}, 60 * MINUTE_MS},
        {{IN_MODIFY}, MINUTE_MS},                    /* opened before we looked, or truncate() */
        {{IN_CREATE}, 0},                            /* a hard link */
        {{IN_CREATE, IN_OPEN, IN_CLOSE_NOWRITE}, 0}, /* one that was read */
        {{IN_OPEN}, 0},
        {{IN_OPEN, IN_OPEN, IN_MODIFY, IN_CLOSE_WRITE}, 0}, /* a reader remains */
    };

    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct writer_clues clues = {0};
        const uint64_t end_ms = 1000 + cases[i].suspected_ms;
        for (const uint32_t *event = cases[i].events; *event; event++)
            writer_note(&clues, *event, 1000);
        ck_assert_msg(!writer_suspected(&clues, end_ms), "case %zu", i);
        if (cases[i].suspected_ms > 0)
            ck_assert_msg(writer_suspected(&clues, end_ms - 1), "case %zu", i);
    }
}
END_TEST

START_TEST(a_lease_tells_writers_from_readers)
{
    const int writer = open("file", O_WRONLY | O_CREAT, 0600);
    const int reader = open("file", O_RDONLY);

    ck_assert(watch_has_writer("file"));
    close(writer);
    ck_assert(!watch_has_writer("file"));
    ck_assert(!writer_present("file", &(struct writer_clues){.modified = true}, 0));
    ck_assert(!watch_has_writer("missing") && !watch_has_writer("."));
    close(reader);
}
END_TEST

static void *keep_asking(void *stop)
{
    while (!*(atomic_bool *)stop)
        watch_has_writer("file");
    return NULL;
}

START_TEST(a_broken_lease_does_not_end_the_process)
{
    atomic_bool stop = false;
    pthread_t asker;

    put_file("file", "");
    ck_assert_int_eq(pthread_create(&asker, NULL, keep_asking, &stop), 0);
    for (unsigned i = 0; i < 300; i++) {
        usleep(50);
        require(close(open("file", O_WRONLY)) == 0);
    }
    stop = true;
    pthread_join(asker, NULL);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, playground_enter, playground_leave);
    tcase_add_test(tests, events_show_a_writer);
    tcase_add_test(tests, a_lease_tells_writers_from_readers);
    tcase_add_test(tests, a_broken_lease_does_not_end_the_process);
}
