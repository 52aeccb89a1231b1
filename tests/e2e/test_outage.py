"""Blackouts, passes and carousels, and files that change on the way."""

import os
import shutil

import harness
import transfer
from transfer import FAST, LABEL, MIB, locate, part, thinned


class Blackouts(transfer.Case):
    def test_an_outage_of_two_seconds_at_any_moment_costs_no_file(self):
        # The tiny file and the middling one are echoed; the large one outlasts it by repair.
        taps = {self.file(name, size): self.tap()
                for name, size in (("tiny", 10), ("middling", 500_000), ("large", 3_600_000))}
        senders = [self.start("send", "--to", tap.address, "--outage", "2s", "--loss", "5%",
                              "--rate", "8M", name) for name, tap in taps.items()]
        for sender, (name, tap) in zip(senders, taps.items()):
            sender.wait()
            tap.close()
            for step in range(-1, 6):
                start_s = (tap.seconds - 2) * step / 4
                with self.subTest(name=name, start_s=start_s):
                    self.assert_rebuilds(thinned(tap.without(start_s, 2), 0.05, step), name)
        self.assertLess(sum(len(one) for _, one in taps["large"].heard), 1.8 * 3_600_000)

    def test_an_echo_keeps_its_distance_on_a_slow_link(self):
        tap = self.tap()
        self.send("--to", tap.address, "--outage", "600ms", "--loss", 0, "--rate", "50k",
                  self.file("f", 1200))
        tap.close()
        first_s, echo_s = (at_s for at_s, one in tap.heard if locate(one).index == 0)
        self.assertGreaterEqual(echo_s - first_s, 0.6)

    def test_30_percent_redundancy_survives_a_blackout_of_a_fifth_anywhere(self):
        datagrams = self.record("--redundancy", "30%", "--mtu", 576, *FAST, self.file("f", 9 * MIB))
        self.assertEqual({locate(one).block for one in datagrams}, {0, 1, 2})
        for start in (0, 0.45, 0.8):
            with self.subTest(start):
                self.assert_rebuilds(part(datagrams, 0, start) + part(datagrams, start + 0.2, 1),
                                     "f")


class Passes(transfer.Case):
    def test_three_passes_that_each_lose_55_percent_add_up(self):
        datagrams = self.record("--passes", 3, *FAST, self.file("f", 3 * MIB))
        self.assert_rebuilds(thinned(datagrams, 0.55), "f")

    def test_later_passes_bring_fresh_repair(self):
        places = map(locate, self.record("--passes", 3, *FAST, self.file("f", MIB)))
        repair = [place.index for place in places if place.k <= place.index < LABEL]
        self.assertGreater(len(repair), 700)
        self.assertEqual(len(repair), len(set(repair)))

    def test_periodic_loss_starves_no_block(self):
        datagrams = self.record("--mtu", 576, "--loss", "25%", *FAST, self.file("f", 9 * MIB))
        rounds = len(datagrams) // 384
        for period in (5, rounds):
            with self.subTest(period):
                self.assert_rebuilds(
                    [one for at, one in enumerate(datagrams) if at % period >= period / 5], "f")

    def test_a_late_joiner_wastes_next_to_nothing(self):
        datagrams = self.record("--carousel", *FAST, self.file("f", 3 * MIB), limit=9000)
        enough = int(1.02 * locate(datagrams[0]).k)
        for start, loss in ((700, 0), (2000, 0.3), (3100, 0.1), (5000, 0.3)):
            with self.subTest(start=start, loss=loss):
                self.assert_rebuilds(thinned(datagrams[start:], loss)[:enough], "f")


class Once(transfer.Case):
    def test_a_version_is_delivered_once_though_it_is_moved_away_and_the_receiver_restarts(self):
        self.file("in/large", 3 * MIB)
        self.write("in/sub/small", "small")
        datagrams = self.record(*FAST, "in")
        receiver = self.listen("out")
        self.feed(receiver, datagrams)
        self.arrives("in/large")
        self.arrives("in/sub/small")
        self.round_trip(receiver)
        shutil.rmtree(self.path("out/in"))

        for restart in (False, True):
            if restart:
                receiver.kill()
                receiver = self.listen("out")
            used = receiver.status()["symbols_used"]
            self.assertEqual(self.feed(receiver, datagrams)["symbols_used"], used)
            self.round_trip(receiver)
            self.assertEqual(os.listdir(self.path("out")), [".turbocast"])

        self.assertEqual(receiver.log.count("delivered before"), 1)

        # Another coding and other company make another object, but not another version.
        self.write("in/new", "new")
        self.send("--to", receiver.address, "--mtu", 1000, *FAST, "in")
        self.round_trip(receiver)
        self.assertEqual(harness.delivered(self.path("out")), ["in/new"])

    def test_an_older_version_never_replaces_a_newer_one(self):
        for size in (100, 3 * MIB):
            with self.subTest(size):
                name = f"f{size}"
                older = self.record(*FAST, self.file(name, size, seed=1))
                self.file(name, size, seed=2)
                os.utime(self.path(name), (1, 1))
                self.play(self.record(*FAST, name), "--count", 1, "out")
                receiver = self.listen("out")
                self.feed(receiver, older)
                receiver.wait_for_log("older version")
                self.assert_same_tree(self.path(name), self.path("out") / name)
                receiver.stop(0)

    def test_a_newer_version_clears_away_what_is_left_of_an_older(self):
        older = self.record(*FAST, self.file("f", 3 * MIB, seed=1))
        newer = self.record(*FAST, self.file("f", 3 * MIB, seed=2))
        self.play(part(older, 0, 0.5) + newer, *transfer.TIMEOUT, "out")
        self.assert_same_tree(self.path("f"), self.path("out/f"))
        self.assertEqual(os.listdir(self.path("out/.turbocast/partial")), [])

    def test_a_carousel_takes_up_changes_and_new_files(self):
        self.write("in/a", "first")
        receiver = self.recv("out")
        sender = self.start("send", "--to", receiver.address, "--carousel", "--rate", "1M", "in")
        self.arrives("in/a")
        self.write("in/a", "second")
        self.write("in/b", "new")
        self.arrives("in/a")
        self.arrives("in/b")
        shutil.rmtree(self.path("in"))
        self.write("in/c", "after the folder was gone")
        self.arrives("in/c")
        sender.stop(0)


class ChangingFiles(transfer.Case):
    def test_a_file_that_changes_arrives_whole_or_not_at_all(self):
        def append(path):
            with open(path, "ab") as file:
                file.write(b"more")

        def overwrite(path):
            with open(path, "r+b") as file:
                for at in (0, size - 4):
                    file.seek(at)
                    file.write(b"over")

        # Four windows, of which the sender has read two by the time that the first is heard.
        size = 13 * MIB
        before = harness.noise(size)
        changes = {"append": append, "overwrite": overwrite, "delete": os.unlink,
                   "truncate": lambda path: os.truncate(path, size // 4)}
        runs = []
        for name, change in changes.items():
            self.write(f"{name}/a", before)
            self.file(f"{name}/z", 3 * MIB)
            receiver = self.listen(f"out-{name}")
            sender = self.start("send", "--to", receiver.address, "--mtu", 576, "--window", "1M",
                                name)
            harness.wait_until(lambda: receiver.status()["datagrams"], "the first datagram")
            change(self.path(f"{name}/a"))
            runs.append((name, sender, receiver))

        for name, sender, receiver in runs:
            with self.subTest(name):
                sender.wait()
                self.arrives(f"{name}/z", f"out-{name}")
                path = self.path(f"out-{name}/{name}/a")
                harness.wait_until(path.exists, receiver.describe)
                self.assertTrue(path.read_bytes() in
                                (before, transfer.content(self.path(f"{name}/a"))))


if __name__ == "__main__":
    harness.main()
