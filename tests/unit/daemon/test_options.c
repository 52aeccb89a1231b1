#include "daemon/cli/commands.h"
#include "daemon/cli/field.h"
#include "tests/unit/daemon/invoke.h"

#include <arpa/inet.h>
#include <string.h>
#include <sys/stat.h>

#define SEND "send --to 127.0.0.1:7700 "
#define RECV "recv --from 127.0.0.1:7700 "

START_TEST(the_defaults_are_the_documented_ones)
{
    const struct options *options = invoke(SEND "a");
    ck_assert_uint_eq(options->rate_bps, 100000000);
    ck_assert_double_eq(options->loss, 0.05);
    ck_assert_double_lt(options->redundancy, 0);
    ck_assert_uint_eq(options->passes, 1);
    ck_assert_uint_eq(options->settle_ms, 1000);
    ck_assert_uint_eq(options->max_memory_bytes, 256 << 20);
    ck_assert_uint_eq(options->max_spool_bytes, UINT64_MAX);
    ck_assert_str_eq(options->name, "stdin");

    options = invoke(RECV "in");
    ck_assert_uint_eq(options->exec_timeout_ms, 600000);
    ck_assert_uint_eq(options->max_file_bytes, UINT64_C(16) << 40);
    ck_assert(options->simulate_loss == 0 && options->seed == 0 && options->timeout_ms == 0);

    options = invoke("bench");
    ck_assert(options->symbols == 8192 && options->symbol_bytes == 1408);
    ck_assert(options->redundancy == 0.25 && options->loss == 0.1);

    options = invoke("sim");
    ck_assert(options->redundancy < 0 && options->loss < 0 && options->burst == 0);
}
END_TEST

START_TEST(every_example_that_an_error_offers_is_valid)
{
    for (enum command_id id = 0; id < COMMAND_COUNT; id++) {
        for (const struct option_spec *spec = NULL; (spec = table_next(id, spec));) {
            struct options options = {.command = id};
            const struct setting example = {.spec = spec, .value = (char *)spec->example};
            require(table_find(id, spec->name) == spec);
            require(!spec->example || field_set(&options, &example));
            require(spec->example || spec->fallback || spec->kind == KIND_FLAG ||
                    spec->kind == KIND_TEXT || spec->kind == KIND_KEY ||
                    spec->kind == KIND_OPERAND);
        }
    }
}
END_TEST

START_TEST(options_and_operands_mix_until_two_dashes)
{
    const struct options *options = invoke(
        SEND "a --rate=1M b -q --code Classic-QC --after-send move:done --rate 2M -- --watch -x");

    ck_assert_uint_eq(options->path_count, 4);
    ck_assert_str_eq(options->paths[1], "b");
    ck_assert_str_eq(options->paths[2], "--watch");
    ck_assert_uint_eq(options->rate_bps, 2000000);
    ck_assert_int_eq(options->family, TC_CLASSIC_QC);
    ck_assert_int_eq(options->after_send, AFTER_SEND_MOVE);
    ck_assert_str_eq(options->move_dir, "done");
    ck_assert(options->quiet && !options->watch);

    options = invoke("sim --rsc 13,15 --burst 2.5");
    ck_assert(options->rsc_feedback == 013 && options->rsc_forward == 015 && options->burst == 2.5);
}
END_TEST

START_TEST(a_mistake_is_named_with_its_remedy)
{
    invoke_refused(SEND "--rtae 1M a", "did you mean --rate?");
    invoke_refused(SEND "--memory 1G a", "did you mean --max-memory?");
    invoke_refused(SEND "-rate 1M a", "did you mean --rate?");
    invoke_refused(SEND "--exec x a", "--exec belongs to recv");
    invoke_refused(SEND "a --rate --watch", "--rate needs a value");
    invoke_refused(SEND "a --rate fast", "--rate \"fast\" is not a bit rate; try 200M");
    invoke_refused(SEND "a --rate 50MB", "multiply by 8, and drop the B\n");
    invoke_refused(SEND "a --code raptor", "choose from turbo4, classic-pr, classic-qc");
    invoke_refused("send a", "send needs --to ADDR");
    invoke_refused("send --to 127.0.0.1:1", "send needs a PATH");
    invoke_refused("bench 5", "takes only options");
    invoke_refused("sim --rsc 19,15", "in octal");
}
END_TEST

START_TEST(limits_include_their_ends)
{
    invoke(SEND "a --rate 1k --loss 60% --mtu 576 --window 64K --max-memory 32M --outage 24h");
    invoke(SEND "a --rate unlimited --redundancy 400% --mtu 65535 --window 32G --ttl 255");
    invoke_refused(SEND "a --rate 999", "the least is 1k");
    invoke_refused(SEND "a --rate 0", "the least is 1k");
    invoke_refused(SEND "a --loss 60.1%", "0 to 60%");
    invoke_refused(SEND "a --mtu 65536", "the most is 65535");
    invoke_refused(SEND "a --max-memory 31M", "the least is 32M");
    invoke_refused(SEND "a --passes 4294967296", "too large");
    invoke_refused(SEND "a --interface sixteen-letters-", "the most is 15 bytes");
    invoke_refused("send --to [::1]:1 --mtu 1279 a", "too small for IPv6");
}
END_TEST

START_TEST(options_that_clash_are_refused)
{
    invoke_refused(SEND "a --loss 1% --redundancy 5%", "cannot be combined with --loss");
    invoke_refused(SEND "a --redundancy 5% --loss 1%", "cannot be combined with --redundancy");
    invoke_refused(SEND "a -q -v", "cannot be combined with --quiet");
    invoke_refused(SEND "a --outage 1s --rate unlimited", "needs a rate");
    invoke_refused(SEND "- a", "must be the only path");
    invoke_refused(SEND "- --carousel", "--carousel cannot be used with standard input");
    invoke_refused(SEND "- --dry-run", "--dry-run cannot be used with standard input");
    invoke_refused(SEND "- --watch", "--watch needs a folder");
    invoke_refused(SEND "- --after-send delete", "applies to files");
    invoke_refused(SEND "a --name b", "names standard input only");
    invoke_refused(SEND "a b --watch", "exactly one folder");
    invoke_refused(RECV "a b", "second folder");
    invoke_refused(RECV "a --stdout", "takes the place of a folder");
    invoke_refused(RECV "--stdout --exec /bin/true", "needs a delivered file");
    invoke_refused(RECV "-", "use --stdout");
}
END_TEST

START_TEST(paths_are_checked)
{
    put_file("file", "");
    invoke(SEND "file missing");
    invoke_refused(SEND "--check missing file", "path \"missing\" cannot be sent");
    invoke_refused(SEND "--watch file", "is not a folder");
    invoke_refused(RECV "file", "is not a folder");
    invoke_refused(RECV "in --exec missing", "cannot be run");
    invoke_refused(RECV "in --exec .", "is not a file");
    ck_assert_int_eq(chmod("file", 0600), 0);
    invoke_refused(RECV "in --exec file", "chmod +x");
    ck_assert_int_eq(chmod("file", 0700), 0);
    ck_assert_str_eq(invoke(RECV "in --exec file")->exec, "file");
}
END_TEST

START_TEST(addresses_of_both_families_are_read)
{
    const struct options *options = invoke("recv --from 232.1.2.3:7700 --source 192.0.2.1 in");
    const struct sockaddr_in *v4 = (const struct sockaddr_in *)&options->from.socket;
    ck_assert(v4->sin_family == AF_INET && ntohs(v4->sin_port) == 7700);
    ck_assert_uint_eq(ntohl(v4->sin_addr.s_addr), 0xe8010203);
    ck_assert_int_eq(options->source.socket.ss_family, AF_INET);

    options = invoke("recv --from [ff02::77%later0]:1 --source fe80::1 in");
    ck_assert_int_eq(options->from.socket.ss_family, AF_INET6);
    ck_assert_str_eq(options->interface, "later0");

    /* A check asks no resolver. */
    options = invoke("recv --from nowhere.invalid:1 --check in");
    ck_assert_int_eq(options->from.socket.ss_family, AF_UNSPEC);
}
END_TEST

START_TEST(doubtful_addresses_are_refused)
{
    invoke_refused("send a --to 239.77.0.1", "has no port");
    invoke_refused("send a --to 239.77.0.1:65536", "port from 1 to 65535");
    invoke_refused("send a --to 239.77.1:7700", "neither an IP address nor a host name");
    invoke_refused("send a --to 0x7f.1:7700", "neither an IP address nor a host name");
    invoke_refused("send a --to ff05::77:7700", "needs brackets");
    invoke_refused("send a --to udp://239.77.0.1:7700", "is a URL");
    invoke_refused("send a --to 0.0.0.0:7700", "is no destination");
    invoke_refused("send a --to [ff02::1%a]:1 --interface b", "another interface");
    invoke_refused("recv a --from :7700", "has no host");
    invoke_refused(RECV "a --source 192.0.2.1", "from a multicast group");
    invoke_refused("recv a --from 232.1.2.3:1 --source ::1", "both be IPv4");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, playground_enter, playground_leave);
    tcase_add_test(tests, the_defaults_are_the_documented_ones);
    tcase_add_test(tests, every_example_that_an_error_offers_is_valid);
    tcase_add_test(tests, options_and_operands_mix_until_two_dashes);
    tcase_add_test(tests, a_mistake_is_named_with_its_remedy);
    tcase_add_test(tests, limits_include_their_ends);
    tcase_add_test(tests, options_that_clash_are_refused);
    tcase_add_test(tests, paths_are_checked);
    tcase_add_test(tests, addresses_of_both_families_are_read);
    tcase_add_test(tests, doubtful_addresses_are_refused);
}
