#include "daemon/watch/watch.h"

#include "daemon/base/io.h"
#include "tests/unit/daemon/playground.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SETTLE_MS 20
#define MAX_NAMES 64

static struct watch *watch;
static struct watch_settings settings;

/* What has been announced since the last expect(). Holding the lock stalls the watch. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char heard[MAX_NAMES][64];
static atomic_size_t heard_count;
static atomic_uint batches;

static void on_ready(void *user, const char *const *names, size_t count)
{
    (void)user;
    batches++;
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < count && heard_count < MAX_NAMES; i++)
        snprintf(heard[heard_count++], sizeof *heard, "%s", names[i]);
    pthread_mutex_unlock(&lock);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

/* Exactly these names, sorted and each followed by a space, must be announced. */
static void expect(const char *names)
{
    char text[sizeof heard] = "";
    size_t count = 0;

    for (const char *at = names; *at; at++)
        count += *at == ' ';
    if (count == 0)
        sleep_ms(5 * SETTLE_MS);
    eventually(heard_count >= count);
    pthread_mutex_lock(&lock);
    qsort(heard, heard_count, sizeof *heard, compare_names);
    for (size_t i = 0, at = 0; i < heard_count; i++)
        at += (size_t)snprintf(text + at, sizeof text - at, "%s ", heard[i]);
    heard_count = 0;
    pthread_mutex_unlock(&lock);
    ck_assert_str_eq(text, names);
}

static void count_name(void *user, const char *name)
{
    char path[128];

    snprintf(path, sizeof path, "in/%s", name);
    *(unsigned *)user += access(path, F_OK) == 0 ? 1 : 1000;
}

static unsigned count_listed(void)
{
    unsigned count = 0;

    watch_list(watch, count_name, &count);
    return count;
}

static void make_folder(const char *path)
{
    require(close(io_open_path(path, 0700)) == 0);
}

static void start(void)
{
    watch = watch_start(&settings);
    require(watch);
}

/* Returns once the watch is known to be in place. */
static void start_and_wait(void)
{
    put_file("in/first", "1");
    start();
    expect("first ");
}

static void set_up(void)
{
    playground_enter();
    make_folder("in");
    settings = (struct watch_settings){.root = "in", .settle_ms = SETTLE_MS, .on_ready = on_ready};
    watch = NULL;
    heard_count = 0;
    batches = 0;
}

static void tear_down(void)
{
    watch_stop(watch);
    playground_leave();
}

START_TEST(what_is_there_at_the_start_comes_together)
{
    make_folder("in/a/empty");
    put_file("in/a/file", "1");
    put_file("in/.dotfile", "");
    settings.settle_ms = 200;
    start();
    expect(".dotfile a/empty a/file ");
    ck_assert_uint_eq(batches, 1);
    ck_assert_uint_eq(count_listed(), 3);
}
END_TEST

START_TEST(a_missing_root_is_refused)
{
    settings.root = "missing";
    ck_assert_ptr_null(watch_start(&settings));
    ck_assert_uint_eq(logged("cannot watch missing: No such file"), 1);
}
END_TEST

START_TEST(files_and_folders_arrive_by_rename_and_link)
{
    start_and_wait();
    make_folder("tree/sub");
    put_file("tree/sub/deep", "1");
    put_file("moved", "1");
    put_file("linked", "1");
    require(rename("tree", "in/tree") == 0 && rename("moved", "in/moved") == 0);
    require(link("linked", "in/linked") == 0);
    expect("linked moved tree/sub/deep ");

    require(rename("in/tree", "in/renamed") == 0);
    expect("renamed/sub/deep ");
    put_file("in/renamed/sub/later", "1");
    expect("renamed/sub/later ");
    require(rename("in/renamed", "gone") == 0 && unlink("in/moved") == 0);
    put_file("gone/sub/outside", "1");
    eventually(count_listed() == 2);
    expect("");
}
END_TEST

START_TEST(a_paused_writer_is_waited_for)
{
    const int early = open("in/early", O_WRONLY | O_CREAT, 0600);

    start_and_wait();
    const int late = open("in/late", O_WRONLY | O_CREAT, 0600);
    require(write(early, "1", 1) == 1 && write(late, "1", 1) == 1);
    expect("");
    require(close(early) == 0 && close(late) == 0);
    expect("early late ");
}
END_TEST

START_TEST(a_change_is_announced_but_a_read_is_not)
{
    struct stat st;

    start_and_wait();
    ck_assert_str_eq(file_text("in/first"), "1");
    expect("");
    patch_file("in/first", 1, "2", 1);
    expect("first ");

    require(stat("in/first", &st) == 0);
    const int fd = open("in/first", O_WRONLY);
    require(write(fd, "3", 1) == 1);
    require(futimens(fd, (struct timespec[]){st.st_atim, st.st_mtim}) == 0);
    eventually(count_listed() == 0);
    close(fd);
    expect("first ");
}
END_TEST

START_TEST(what_is_left_out_is_warned_of_once)
{
    make_folder("in/.turbocast/x");
    make_folder("in/copy.part/x");
    put_file("in/a.part", "1");
    require(symlink("first", "in/link") == 0 && mkfifo("in/pipe", 0600) == 0);
    settings.skip_dirs[1] = "./in/sent";
    start_and_wait();
    make_folder("in/sent");
    put_file("in/sent/old", "1");
    require(chmod("in/pipe", 0644) == 0 && rename("in/a.part", "in/a") == 0);
    expect("a ");
    expect("");
    ck_assert_uint_eq(logged("in/link: it is a symbolic link"), 1);
    ck_assert_uint_eq(logged("in/pipe: it is neither"), 1);
    ck_assert_uint_eq(logged("skipping"), 2);
}
END_TEST

START_TEST(links_are_followed_but_not_in_circles)
{
    make_folder("shared");
    put_file("shared/a", "1");
    put_file("target", "1");
    require(symlink("../shared", "in/one") == 0 && symlink("../shared", "in/two") == 0);
    require(symlink("../in", "shared/loop") == 0 && symlink("self", "in/self") == 0);
    require(symlink("../target", "in/file") == 0);
    settings.follow_symlinks = true;
    start();
    expect("file one/a two/a ");
    ck_assert(logged("loops back") == 2 && logged("leads nowhere") == 1);

    put_file("shared/b", "1");
    put_file("target", "2");
    expect("file one/b two/b ");
    put_file("fresh", "3");
    require(unlink("in/one") == 0 && rename("fresh", "target") == 0);
    put_file("shared/c", "1");
    expect("file two/c ");
}
END_TEST

START_TEST(a_replaced_root_is_followed)
{
    start_and_wait();
    make_folder("next");
    put_file("next/second", "1");
    require(renameat2(AT_FDCWD, "next", AT_FDCWD, "in", RENAME_EXCHANGE) == 0);
    expect("second ");
    put_file("next/outside", "1");
    put_file("in/third", "1");
    expect("third ");
    ck_assert_uint_eq(count_listed(), 2);
}
END_TEST

START_TEST(a_retry_is_announced_unchanged)
{
    start_and_wait();
    watch_retry(watch, "no/such");
    watch_retry(watch, "first");
    watch_retry(watch, "first");
    expect("");
    ck_assert_uint_eq(count_listed(), 1);
    expect("first ");
}
END_TEST

START_TEST(an_overflow_misses_nothing)
{
    const long limit = strtol(file_text("/proc/sys/fs/inotify/max_queued_events"), NULL, 10);

    put_file("in/first", "1");
    put_file("in/doomed", "1");
    start();
    expect("doomed first ");
    const unsigned before = batches;
    pthread_mutex_lock(&lock);
    put_file("in/stall", "1");
    eventually(batches > before);
    for (long events = 0; events <= limit; events += 2)
        close(open("in/stall", O_RDONLY));
    make_folder("in/sub");
    put_file("in/sub/unseen", "1");
    put_file("in/first", "22");
    require(unlink("in/doomed") == 0);
    pthread_mutex_unlock(&lock);

    expect("first stall sub/unseen ");
    ck_assert_uint_eq(logged("overflowed"), 1);
    ck_assert_uint_eq(count_listed(), 3);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, what_is_there_at_the_start_comes_together);
    tcase_add_test(tests, a_missing_root_is_refused);
    tcase_add_test(tests, files_and_folders_arrive_by_rename_and_link);
    tcase_add_test(tests, a_paused_writer_is_waited_for);
    tcase_add_test(tests, a_change_is_announced_but_a_read_is_not);
    tcase_add_test(tests, what_is_left_out_is_warned_of_once);
    tcase_add_test(tests, links_are_followed_but_not_in_circles);
    tcase_add_test(tests, a_replaced_root_is_followed);
    tcase_add_test(tests, a_retry_is_announced_unchanged);
    tcase_add_test(tests, an_overflow_misses_nothing);
}
