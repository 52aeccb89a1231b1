"""One pass from send to recv: what arrives, under which names, and through what damage."""

import os
import random
import re
import socket

import harness
import transfer
from transfer import FAST, KIB, MIB, TIMEOUT, UNPRIVILEGED, locate

TRAILER_BYTES = 33


def table_bytes(name):
    return 41 + len(name) + 16


class DeliveryCase(transfer.Case):
    def deliver(self, count, *arguments, receiver=(), status=0, wrapper=(), **options):
        """Sends to out/, and returns the sender."""
        listener = self.recv("--count", count, *receiver, "out", wrapper=wrapper)
        sender = self.send("--to", listener.address, *FAST, *arguments, status=status,
                           wrapper=wrapper, **options)
        listener.wait()
        return sender

    def delivered(self):
        return harness.delivered(self.path("out"))


class Sizes(DeliveryCase):
    def test_files_around_a_symbol_arrive_alone(self):
        symbol = 1440
        fills_symbol = symbol - TRAILER_BYTES - table_bytes("0000")
        sizes = [0, 1] + [edge + step for edge in (fills_symbol, symbol) for step in (-1, 0, 1)]
        receiver = self.recv("--count", len(sizes), "--simulate-loss", "5%", "--seed", 1, "out")
        for size in sizes:
            self.send("--to", receiver.address, self.file(f"{size:04}", size))
        receiver.wait()
        for size in sizes:
            self.assert_same_tree(self.path(f"{size:04}"), self.path(f"out/{size:04}"))

    def test_files_around_a_block_and_the_limit_of_a_pack_arrive(self):
        block = 8192 * 512  # at an MTU of 576
        fills_block = block - TRAILER_BYTES - table_bytes("in") - 41 - len("in/0000000")
        sizes = [edge + step for edge in (2 * MIB, fills_block, block) for step in (-1, 0, 1)]
        for size in sizes:
            self.file(f"in/{size}", size, seed=size)
        plans = [self.send("--to", harness.free_address(), "--dry-run", "--mtu", 576,
                           self.file("f", size + fills_block + table_bytes("in") + 41 + 10
                                     - table_bytes("f"))).output for size in (0, 1)]
        self.assertEqual([re.search(rb"blocks: +(\d+)", plan)[1] for plan in plans], [b"1", b"2"])

        self.deliver(len(sizes), "--mtu", 576, "--loss", "10%", "in",
                     receiver=("--simulate-loss", "5%", "--seed", 1))
        self.assert_same_tree(self.path("in"), self.path("out/in"))

    def test_every_mtu_is_kept_to_and_works(self):
        self.file("f", 700_000)
        sender_key, receiver_key = self.keys()
        for mtu in (576, 1283, 9000, 65535):
            for keyed in (False, True):
                with self.subTest(mtu=mtu, keyed=keyed):
                    datagrams = self.record("--mtu", mtu, "--loss", "10%", *FAST,
                                            *sender_key * keyed, "f")
                    self.assertIn(max(map(len, datagrams)) + 28, range(mtu * 9 // 10, mtu + 1))
                    self.assert_rebuilds(transfer.thinned(datagrams, 0.1), "f",
                                         *receiver_key * keyed)

    def test_the_classic_codes_deliver(self):
        self.file("f", 2 * MIB)
        for code in ("classic-pr", "classic-qc"):
            with self.subTest(code):
                datagrams = self.record("--code", code, "--redundancy", "100%", *FAST, "f")
                self.assert_rebuilds(transfer.thinned(datagrams, 0.25), "f")


class Names(DeliveryCase):
    def test_odd_names_arrive(self):
        names = [b"x" * 255, b"two words ", b"line\nbreak", b"-dash", b"\xff\xfe\x80", b"%s%n",
                 b"back\\slash", b"...", b".hidden", "snow\u2603".encode(), b".turbocast"]
        for name in names:
            self.write(b"in/" + name, name)
        self.write(b"in/" + b"/".join([b"d" * 255] * 3 + [b"\n"] * 100), b"deep")
        self.write("-alone", "operand")
        self.deliver(len(names) + 2, "--", "in", "-alone")
        self.assert_same_tree(self.path("in"), self.path("out/in"))
        self.assertEqual(self.path("out/in/.turbocast").read_bytes(), b".turbocast")
        self.assert_same_tree(self.path("-alone"), self.path("out/-alone"))

    def test_paths_arrive_as_cp_would_put_them(self):
        for name in ("a/1", "b/2", "c/3", "d/e/4", "f/g/5", "f/6"):
            self.write(name, name)
        self.deliver(6, "a/", "b//", "c/.", self.path("d/e/4"), "f/g/..")
        self.assertEqual(self.delivered(), ["3", "4", "6", "a/1", "b/2", "g/5"])

    def test_a_dot_sends_what_the_folder_holds(self):
        self.write("in/sub/a", "a")
        self.deliver(1, ".", cwd=self.path("in"))
        self.assert_same_tree(self.path("in"), self.path("out"))

    def test_of_two_files_with_one_name_the_first_goes_and_the_other_is_named(self):
        for name in ("a/same", "b/same", "c/same", "a/dir/1", "b/dir/2"):
            self.write(name, name)
        sender = self.deliver(3, "a/same", "b/same", "c/same", "a/dir", "b/dir", status=1)
        self.assertEqual(self.delivered(), ["dir/1", "dir/2", "same"])
        self.assertEqual(self.path("out/same").read_text(), "a/same")
        self.assertIn('"b/same"', sender.log)
        self.assertIn('"c/same"', sender.log)

    def test_a_path_given_twice_is_sent_once(self):
        self.write("a", "a")
        self.assertIn("sent 1 file", self.deliver(1, "a", "./a").log)


class Trees(DeliveryCase):
    def make_tree(self):
        for number, mode in enumerate((0o644, 0o600, 0o400, 0o755, 0o777, 0o444)):
            os.chmod(self.write(f"in/modes/{number}", "x"), mode)
        os.chmod(self.path(self.file("in/shut/inner/large", 3 * MIB)), 0o400)
        self.write("in/shut/inner/small", "small")
        self.write("in/shut/nothing")
        self.path("in/empty/within/empty").mkdir(parents=True)
        times_ns = (0, 1_234_567_890_123_456_789, -86_400 * 10**9, 4_200_000_000 * 10**9)
        for number, path in enumerate(sorted(self.path("in").rglob("*"))):
            os.utime(path, ns=(0, times_ns[number % len(times_ns)]))
        for folder, mode in (("shut/inner", 0o500), ("shut", 0o555), ("empty/within", 0o550)):
            os.chmod(self.path("in") / folder, mode)
        return 9

    def test_modes_times_and_empty_folders_arrive_without_privileges(self):
        self.deliver(self.make_tree(), "in", wrapper=UNPRIVILEGED, umask=0o077)
        self.assert_same_tree(self.path("in"), self.path("out/in"))
        self.assertEqual(sorted(os.listdir(self.path("out"))), [".turbocast", "in"])

        self.write("in/shut/inner/small", "a second version, into a read-only folder")
        self.deliver(1, "in", wrapper=UNPRIVILEGED)
        self.assert_same_tree(self.path("in"), self.path("out/in"))

    def test_the_state_may_be_on_another_mount(self):
        self.small_disk("state", "16M")
        self.deliver(self.make_tree(), "in", receiver=("--state-dir", "state"),
                     wrapper=UNPRIVILEGED)
        self.assert_same_tree(self.path("in"), self.path("out/in"))
        self.assertEqual(os.listdir(self.path("state/partial")), [])

    def test_the_output_may_be_beside_the_parts_of_the_state_but_not_among_them(self):
        self.recv("--state-dir", "state", "state/staged").stop(0)
        for folder in ("state/stage", "state/partial/out"):
            run = self.turbocast("recv", "--from", harness.free_address(), "--state-dir", "state",
                                 folder, status=1)
            self.assertIn("where no file may be delivered", run.log)

    def test_receivers_with_their_state_on_another_mount_can_share_a_folder(self):
        self.small_disk("state", "8M")
        recordings = []
        for side in "ab":
            for number in range(300):
                self.write(f"{side}/{number}", f"{side}{number}")
            recordings.append(self.record(side))
        receivers = [self.recv("--state-dir", f"state/{side}", "--count", 300, "out")
                     for side in "ab"]
        for receiver, datagrams in zip(receivers, recordings):
            harness.replay(datagrams, receiver.address)
        for side, receiver in zip("ab", receivers):
            self.assertNotIn("error", receiver.wait().log)
            self.assert_same_tree(self.path(side), self.path("out") / side)

    def test_set_id_bits_are_dropped(self):
        os.chmod(self.write("in/program", "x"), 0o6755)
        os.chmod(self.path("in"), 0o3755)
        self.deliver(1, "in")
        for name in ("out/in", "out/in/program"):
            self.assertEqual(self.path(name).stat().st_mode & 0o7777, 0o755)

    def test_a_folder_with_no_files_arrives(self):
        self.path("in/empty").mkdir(parents=True)
        self.play(self.record("in"), *TIMEOUT, "out")
        self.assert_same_tree(self.path("in"), self.path("out/in"))

    def test_links_and_special_files_are_skipped_with_a_warning(self):
        self.write("in/real", "real")
        self.path("in/link").symlink_to("real")
        self.path("in/dangling").symlink_to("nowhere")
        os.mkfifo(self.path("in/fifo"))
        with socket.socket(socket.AF_UNIX) as unix:
            unix.bind(str(self.path("in/socket")))
        sender = self.deliver(1, "in")
        self.assertEqual(os.listdir(self.path("out/in")), ["real"])
        for name in ("link", "dangling", "fifo", "socket"):
            self.assertIn(f'skipped "in/{name}"', sender.log)

    def test_links_are_followed_on_request_but_not_round_a_loop(self):
        self.write("elsewhere/real", "real")
        self.path("in").mkdir()
        for name, target in (("file", "../elsewhere/real"), ("folder", "../elsewhere"),
                             ("loop", "."), ("dangling", "nowhere")):
            self.path(f"in/{name}").symlink_to(target)
        self.deliver(2, "--follow-symlinks", "in")
        self.assertEqual(self.delivered(), ["in/file", "in/folder/real"])
        self.assertFalse(self.path("out/in/file").is_symlink())

    def test_what_cannot_be_read_is_named_and_the_rest_is_sent(self):
        for name in ("in/good", "in/secret", "in/shut/file"):
            self.write(name, name)
        os.chmod(self.path("in/secret"), 0)
        os.chmod(self.path("in/shut"), 0)
        sender = self.deliver(1, "in", "missing", status=1, wrapper=UNPRIVILEGED)
        self.assertEqual(self.delivered(), ["in/good"])
        for name in ("in/secret", "in/shut", "missing"):
            self.assertIn(f'cannot send "{name}"', sender.log)

    def test_a_file_waits_until_the_folder_in_its_place_is_gone(self):
        self.write("out/name/mine", "the operator's")
        receiver = self.recv("--count", 1, "out")
        self.send("--to", receiver.address, self.file("name", 3 * MIB), *FAST)
        receiver.wait_for_log("a folder stands in its place")
        self.path("out/name").rename(self.path("out/moved"))
        receiver.wait()
        self.assert_same_tree(self.path("name"), self.path("out/name"))


class AfterSend(DeliveryCase):
    def setUp(self):
        super().setUp()
        self.file("in/large", 3 * MIB)
        self.write("in/sub/small", "small")
        self.before = harness.snapshot(self.path("in"))

    def assert_files_moved_to(self, folder):
        self.assertEqual(harness.delivered(self.path("in")), [])
        now = harness.snapshot(self.path(folder))
        for name in (b"large", b"sub/small"):
            self.assertEqual(now[name], self.before[name])

    def test_delete(self):
        self.deliver(2, "--after-send", "delete", "--passes", 2, "in")
        self.assert_files_moved_to("out/in")

    def test_move(self):
        self.deliver(2, "--after-send", "move:done", "in")
        self.assert_files_moved_to("done/in")

    def test_move_to_another_mount(self):
        self.small_disk("done", "8M")
        self.deliver(2, "--after-send", "move:done", "in")
        self.assert_files_moved_to("done/in")

    def test_a_move_that_fails_keeps_the_file(self):
        self.small_disk("done", "1M")
        sender = self.deliver(2, "--after-send", "move:done", "in", status=1)
        self.assertIn("cannot be moved", sender.log)
        self.assertEqual(harness.delivered(self.path("in")), ["large"])
        self.assertEqual(harness.delivered(self.path("done")), ["in/sub/small"])

    def test_what_a_crash_left_aside_is_put_back_and_sent(self):
        for path in (self.path("in/large"), self.path("in/sub/small")):
            path.rename(path.with_name(f".turbocast-{path.stat().st_ino:016x}-{path.name}.tmp"))
        half_copied = self.write(f"in/.turbocast-{0:016x}-other.tmp", "half")
        self.deliver(2, "--after-send", "move:done", "in/large", "in/sub")
        half_copied.unlink()
        self.assert_files_moved_to("out")

    def test_the_longest_name_can_be_set_aside(self):
        self.write("in/" + "n" * 255, "long")
        self.deliver(3, "--after-send", "delete", "in")
        self.assert_files_moved_to("out/in")

    def test_the_state_of_a_receiver_in_the_folder_is_neither_sent_nor_deleted(self):
        self.recv("in").stop(0)
        sender = self.deliver(2, "--after-send", "delete", "in")
        self.assertIn("own state", sender.log)
        self.assertTrue(self.path("in/.turbocast/delivered").exists())
        self.assertFalse(self.path("out/in/.turbocast").exists())

    def test_an_interrupted_sender_deletes_nothing(self):
        self.record("--after-send", "delete", "--rate", "1M", "in", limit=3)
        self.assertEqual(harness.snapshot(self.path("in")), self.before)


class DryRun(DeliveryCase):
    def test_the_price_is_what_goes_on_the_wire(self):
        self.file("in/large", 2_500_000)
        for number in range(30):
            self.file(f"in/small/{number}", number * KIB)
        for arguments in ((), ("--passes", 2, "--window", "1M"), ("--outage", "20ms"),
                          ("--outage", "200ms"), ("--mtu", 9000, *self.keys()[0])):
            with self.subTest(arguments):
                tap = self.tap()
                plan = self.send("--to", tap.address, "--dry-run", *FAST, *arguments, "in").output
                tap.close()
                self.assertEqual(tap.heard, [])
                datagrams = self.record(*FAST, *arguments, "in")
                self.assertRegex(plan.decode(), rf"datagrams: +{len(datagrams)}\n")
                self.assertRegex(plan.decode(),
                                 rf"wire bytes: +{sum(len(one) + 28 for one in datagrams)} ")


class Damage(DeliveryCase):
    def test_a_random_subset_of_1_035_times_the_size_is_enough(self):
        size = 11_000_000
        datagrams = self.record("--redundancy", "25%", *FAST, self.file("f", size))
        for seed in range(2):
            random.Random(seed).shuffle(datagrams)
            subset = datagrams[:int(1.035 * size) // max(map(len, datagrams))]
            self.assert_rebuilds(subset, "f")

    def test_reordering_duplicates_corruption_and_strangers_change_nothing(self):
        chance = random.Random(1)
        datagrams = self.record("--loss", "10%", *FAST, self.file("f", 3 * MIB))
        corrupt = []
        for datagram in chance.sample(datagrams, 300):
            flipped = bytearray(datagram)
            flipped[chance.randrange(len(flipped))] ^= 1 << chance.randrange(8)
            corrupt += [bytes(flipped), datagram[:chance.randrange(len(datagram))]]
        foreign = [chance.randbytes(chance.randrange(1500)) for _ in range(300)] + [b""]
        mixed = transfer.thinned(datagrams, 0.1) * 2 + corrupt + foreign
        chance.shuffle(mixed)
        self.assert_rebuilds(mixed, "f")
        self.assert_rebuilds(datagrams[::-1], "f")

    def test_the_first_and_last_hundred_are_not_special(self):
        datagrams = self.record("--loss", "10%", *FAST, self.file("f", 3 * MIB))
        self.assert_rebuilds(datagrams[100:-100], "f")
        self.assert_rebuilds([one for one in datagrams if locate(one).index != transfer.LABEL], "f")

    def test_too_much_loss_names_the_file_and_publishes_none_of_it(self):
        lost = self.record(*FAST, self.file("too lossy", 3 * MIB))
        whole = self.record(self.file("whole", 1000))
        receiver = self.play(transfer.thinned(lost, 0.3) + whole, *TIMEOUT, "out", status=3)
        self.assertRegex(receiver.log, r'incomplete: "too lossy", .* (6|7)\d% received')
        self.assertEqual(sorted(os.listdir(self.path("out"))), [".turbocast", "whole"])

    def test_two_senders_share_a_receiver(self):
        receiver = self.recv("--count", 2, "out")
        senders = [self.start("send", "--to", receiver.address, self.file(f"f{seed}", MIB, seed))
                   for seed in range(2)]
        for process in senders + [receiver]:
            process.wait()
        for name in ("f0", "f1"):
            self.assert_same_tree(self.path(name), self.path("out") / name)


if __name__ == "__main__":
    transfer.main()
