/* The outlet and the inlet, joined over loopback, with a kernel that can be made to refuse. */
#include "daemon/net/bundle.h"
#include "daemon/net/inlet.h"
#include "daemon/net/outlet.h"
#include "proto/arith.h"
#include "tests/unit/daemon/playground.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LONGEST 1472

static uv_loop_t loop;
static struct options options;
static struct outlet *outlet;
static struct inlet *inlet;
static unsigned readies, pauses;
static bool close_on_train;

static uint8_t bytes[OUTLET_MAX_BATCH * (LONGEST + 1)];
static struct iovec batch[OUTLET_MAX_BATCH];
static size_t heard, trains;

static int gso_error, send_error;
static unsigned gso_calls;

/* Takes the place of the C library's. */
int sendmmsg(int fd, struct mmsghdr *vmessages, unsigned vlen, int flags)
{
    const bool is_gso = vmessages[0].msg_hdr.msg_controllen > 0;

    gso_calls += is_gso;
    errno = is_gso && gso_error ? gso_error : send_error;
    return errno ? -1 : (int)syscall(SYS_sendmmsg, fd, vmessages, vlen, flags);
}

static void on_train(void *user, const struct train *train)
{
    uint32_t at = 0;

    (void)user;
    trains++;
    do {
        const uint32_t left = train->bytes - at;
        const uint32_t length = left < train->datagram_bytes ? left : train->datagram_bytes;
        const struct iovec *expected = &batch[heard++ % OUTLET_MAX_BATCH];
        require(length == expected->iov_len);
        require(memcmp(train->data + at, expected->iov_base, length) == 0);
        at += length;
    } while (at < train->bytes);
    if (close_on_train) {
        inlet_close(inlet);
        inlet = NULL;
    }
}

static void on_pause(void *user)
{
    (void)user;
    pauses++;
}

static void on_ready(void *user)
{
    (void)user;
    readies++;
}

static const struct inlet_events events = {on_train, on_pause, NULL};

static void choose_port(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    const int fd = socket(AF_INET, SOCK_DGRAM, 0);

    require(bind(fd, (struct sockaddr *)&address, size) == 0);
    require(getsockname(fd, (struct sockaddr *)&address, &size) == 0);
    close(fd);
    memcpy(&options.to.socket, &address, sizeof address);
    snprintf(options.to.text, sizeof options.to.text, "127.0.0.1:%u", ntohs(address.sin_port));
    options.from = options.to;
}

static void fill_evenly(size_t length)
{
    for (size_t i = 0; i < OUTLET_MAX_BATCH; i++)
        batch[i] = (struct iovec){bytes + i * length, length};
}

static void set_up(void)
{
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(i * 2654435761U >> 16);
    fill_evenly(100);
    uv_loop_init(&loop);
    choose_port();
    inlet = inlet_open(&loop, &options, &events);
    outlet = outlet_open(&loop, &options, on_ready, NULL);
    require(inlet && outlet && readies == 0);
    uv_run(&loop, UV_RUN_NOWAIT);
    require(readies == 1 && outlet_is_up(outlet) && inlet_is_up(inlet));
}

static void tear_down(void)
{
    outlet_close(outlet);
    inlet_close(inlet);
    uv_run(&loop, UV_RUN_DEFAULT);
    require(uv_loop_close(&loop) == 0);
}

#define run_until(condition) eventually((uv_run(&loop, UV_RUN_NOWAIT), (condition)))

/* In small parts, which fit the smallest usual socket buffer. */
static void pass_batch(void)
{
    const size_t part = 64;

    for (size_t at = 0; at < OUTLET_MAX_BATCH; at += part) {
        const size_t goal = heard + part;
        require(outlet_send(outlet, batch + at, part) == (int)part);
        run_until(heard == goal);
    }
}

START_TEST(datagrams_of_any_lengths_arrive_as_they_were_sent)
{
    static const size_t lengths[] = {0, 1, 99, 100, 1400, LONGEST};
    uint32_t state = 1;

    for (unsigned round = 0; round < 12; round++) {
        size_t length = LONGEST;
        uint8_t *at = bytes;
        for (size_t i = 0; i < OUTLET_MAX_BATCH; i++) {
            state = state * 1664525 + 1013904223;
            if ((state >> 8) % 32 < round)
                length = lengths[(state >> 16) % 6];
            batch[i] = (struct iovec){at, length};
            at += length + (state >> 29 == 0);
        }
        pass_batch();
    }
    ck_assert_uint_gt(pauses, 0);
    ck_assert_uint_eq(logged("listening"), 1);
    ck_assert_uint_eq(logged("offload"), 0);
}
END_TEST

START_TEST(neighbouring_datagrams_become_one_piece_within_the_limits_of_gso)
{
    static struct bundle bundle;
    union ip_address to = ip_from(&options.to);

    bundle_pack(&bundle, &to, batch, OUTLET_MAX_BATCH, true);
    ck_assert_uint_eq(bundle.count, div_up(OUTLET_MAX_BATCH, BUNDLE_MAX_SEGMENTS));
    fill_evenly(1400);
    bundle_pack(&bundle, &to, batch, 47, true);
    ck_assert_uint_eq(bundle.datagrams[0], 46);
    ck_assert_uint_eq(bundle.messages[0].msg_hdr.msg_iovlen, 1);
    ck_assert_uint_eq(bundle.messages[1].msg_hdr.msg_controllen, 0);
}
END_TEST

static const int gso_refusals[] = {EIO, EINVAL, EOPNOTSUPP};

START_TEST(a_refusal_of_gso_loses_nothing_and_is_remembered)
{
    gso_error = gso_refusals[_i];
    pass_batch();
    ck_assert_uint_eq(gso_calls, 1);
    ck_assert_uint_eq(logged("sending without it"), 1);
}
END_TEST

static const int passing_errors[] = {EAGAIN, ENOBUFS, EPERM, ENETUNREACH, EIO};

START_TEST(a_failed_send_counts_nothing_and_calls_back)
{
    send_error = passing_errors[_i];
    ck_assert_int_eq(outlet_send(outlet, batch, 10), 0);
    run_until(readies == 2);
    send_error = 0;
    pass_batch();
    ck_assert_uint_lt(trains, heard); /* GSO was not blamed */
}
END_TEST

START_TEST(a_datagram_that_is_too_long_is_fatal)
{
    batch[0].iov_len = 65535;
    ck_assert_int_eq(outlet_send(outlet, batch, 1), -1);
    ck_assert_uint_eq(logged("--mtu"), 1);
}
END_TEST

START_TEST(icmp_errors_do_not_hold_up_the_sender)
{
    inlet_close(inlet);
    inlet = NULL;
    for (int i = 0; i < 20; i++)
        require(outlet_send(outlet, batch, OUTLET_MAX_BATCH) == OUTLET_MAX_BATCH);
    ck_assert(outlet_is_up(outlet));
    ck_assert_uint_eq(logged("error"), 0);
}
END_TEST

START_TEST(kernel_drops_are_counted_in_datagrams)
{
    const size_t rounds = 400; /* more than the largest buffer that is asked for */
    const size_t run = 32;

    for (size_t i = 0; i < OUTLET_MAX_BATCH; i++)
        batch[i] = (struct iovec){bytes, 1400};
    for (size_t sent = 0; sent < rounds * OUTLET_MAX_BATCH; sent += run)
        require(outlet_send(outlet, batch, run) == (int)run);
    inlet_drain(inlet);
    ck_assert_uint_gt(inlet_kernel_drops(inlet), 0);
    ck_assert_uint_eq(heard + inlet_kernel_drops(inlet), rounds * OUTLET_MAX_BATCH);
}
END_TEST

START_TEST(a_unicast_port_is_not_shared)
{
    ck_assert_ptr_null(inlet_open(&loop, &options, &events));
    ck_assert_uint_eq(logged("Address already in use"), 1);
}
END_TEST

START_TEST(no_callback_follows_a_close_from_within_one)
{
    close_on_train = true;
    for (size_t i = 0; i < 3; i++)
        require(outlet_send(outlet, batch + i, 1) == 1);
    run_until(!inlet);
    ck_assert_uint_eq(trains, 1);
    ck_assert_uint_eq(pauses, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, playground_enter, playground_leave);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, datagrams_of_any_lengths_arrive_as_they_were_sent);
    tcase_add_test(tests, neighbouring_datagrams_become_one_piece_within_the_limits_of_gso);
    tcase_add_loop_test(tests, a_refusal_of_gso_loses_nothing_and_is_remembered, 0, 3);
    tcase_add_loop_test(tests, a_failed_send_counts_nothing_and_calls_back, 0, 5);
    tcase_add_test(tests, a_datagram_that_is_too_long_is_fatal);
    tcase_add_test(tests, icmp_errors_do_not_hold_up_the_sender);
    tcase_add_test(tests, kernel_drops_are_counted_in_datagrams);
    tcase_add_test(tests, a_unicast_port_is_not_shared);
    tcase_add_test(tests, no_callback_follows_a_close_from_within_one);
}
