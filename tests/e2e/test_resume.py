"""Work survives kills, restarts and reloads at either end, and damaged state does no harm."""

import itertools
import os
import random
import shutil
import signal
import subprocess
import time

import harness
import transfer
from transfer import FAST, MIB, locate, part


class ResumeCase(transfer.Case):
    def stored(self, receiver, datagrams):
        """Feeds a receiver, and waits until the last of it is on disk."""
        self.feed(receiver, datagrams)
        self.round_trip(receiver)
        time.sleep(0.2)
        self.round_trip(receiver)


class Restarts(ResumeCase):
    def setUp(self):
        super().setUp()
        self.datagrams = self.record(*FAST, self.file("f", 4 * MIB))

    def assert_the_rest_is_enough(self):
        receiver = self.play(part(self.datagrams, 0.6, 1), "--count", 1, "--timeout", "5s", "out")
        self.assertIn("resuming 1 unfinished transfer", receiver.log)
        self.assert_same_tree(self.path("f"), self.path("out/f"))
        self.assertEqual(os.listdir(self.path("out/.turbocast/partial")), [])

    def test_a_receiver_killed_at_60_percent_needs_only_the_rest(self):
        receiver = self.listen("out")
        self.stored(receiver, part(self.datagrams, 0, 0.6))
        receiver.kill()
        self.assertEqual(harness.delivered(self.path("out")), [])
        self.assert_the_rest_is_enough()

    def test_sigint_and_sigterm_keep_every_symbol(self):
        for number, start in ((signal.SIGINT, 0), (signal.SIGTERM, 0.3)):
            receiver = self.recv("out")
            harness.replay(part(self.datagrams, start, start + 0.3), receiver.address)
            receiver.stop(0, number)
        self.assert_the_rest_is_enough()

    def test_a_restarted_sender_adds_to_what_the_first_one_sent(self):
        again = self.record(*FAST, "f")
        self.assert_rebuilds(part(self.datagrams, 0, 0.6) + part(again, 0.6, 1), "f")

    def test_an_interrupted_sender_says_so(self):
        for number in (signal.SIGINT, signal.SIGTERM):
            sender = self.start("send", "--to", harness.free_address(), "--rate", "100k", "f")
            sender.wait_for_log("sending")
            self.assertIn("incomplete", sender.stop(3, number).log)

    def test_reloads_at_both_ends_keep_the_transfer(self):
        address = harness.free_address()
        self.write("recv.conf", f"from = {address}\n")
        self.write("send.conf", f"to = {address}\nrate = 8M\nloss = 1%\n")
        receiver = self.listen("--config", "recv.conf", "--count", 1, "out")
        sender = self.start("send", "--config", "send.conf", "f")
        for step in range(1, 4):
            harness.wait_until(lambda: receiver.status()["datagrams"] > 100 * step, "progress")
            self.write("recv.conf", f"from = {address}\nmax-spool = {step}G\n")
            receiver.signal(signal.SIGHUP)
        self.write("send.conf", f"to = {address}\nrate = 200M\nloss = 1%\n")
        sender.signal(signal.SIGHUP)
        sender.wait()
        receiver.wait()
        self.assert_same_tree(self.path("f"), self.path("out/f"))


class Kills(ResumeCase):
    def test_a_storm_of_kills_leaves_nothing_wrong_under_a_final_name(self):
        chance = random.Random(1)
        for number in range(60):
            self.file(f"in/{number % 7}/{number}", chance.randrange(4000), number)
        self.file("in/large", 3 * MIB)
        expected = harness.snapshot(self.path("in"))
        datagrams = self.record(*FAST, "in")

        for _ in range(3):
            out = self.fresh("out")
            for attempt in range(3):
                receiver = self.recv(out)
                harness.replay(datagrams, receiver.address, 2e9)
                time.sleep(chance.uniform(0, 0.02))
                receiver.kill()
                for name in harness.delivered(self.path(out)):
                    self.assertEqual(harness.snapshot(self.path(out) / name)[b""],
                                     expected[os.fsencode(name[len("in/"):])], (name, attempt))
            receiver = self.listen(out)
            self.feed(receiver, datagrams)
            harness.wait_until(
                lambda: not os.listdir(self.path(out) / ".turbocast/partial"), receiver.describe)
            self.round_trip(receiver, out)
            receiver.stop(0)
            self.assert_same_tree(self.path("in"), self.path(out) / "in")


def flip(path):
    data = bytearray(path.read_bytes())
    for at in range(len(data) - 1, 0, -max(13, len(data) // 20)):
        data[at] ^= 0x10
    path.write_bytes(data)


DAMAGE = {
    "flipped": flip,
    "cut": lambda path: os.truncate(path, path.stat().st_size // 2),
    "noise": lambda path: path.write_bytes(harness.noise(path.stat().st_size + 100)),
    "missing": os.unlink,
}


class DamagedState(ResumeCase):
    def test_damage_to_any_state_file_is_made_good_by_one_more_pass(self):
        # Block 0 is done, and block 1 has source and repair symbols.
        datagrams = self.record("--mtu", 9000, "--redundancy", "10%", *FAST,
                                self.file("f", 13 * MIB))
        receiver = self.listen("out")
        self.stored(receiver, [one for at, one in enumerate(datagrams)
                               if locate(one).block == 0 or at % 2])
        receiver.stop(0)

        first = f"partial/{0:016}-*"
        for patterns, hows in (((f"{first}/data", f"{first}/index", f"{first}/1-*"), DAMAGE),
                               (("delivered", "intent", "format"), ("noise",))):
            for pattern, how in itertools.product(patterns, hows):
                with self.subTest(pattern=pattern, how=how):
                    shutil.copytree(self.path("out"), self.path("copy"))
                    try:
                        self.mend(next(self.path("copy/.turbocast").glob(pattern)), DAMAGE[how],
                                  datagrams if "partial" in pattern else datagrams[::2])
                    finally:
                        shutil.rmtree(self.path("copy"))

    def mend(self, path, damage, datagrams):
        damage(path)
        receiver = self.play(datagrams, "--count", 1, "--timeout", "3s", "copy")
        self.assertTrue(self.path("copy/f").read_bytes() == self.path("f").read_bytes())
        if damage is flip and "partial" in path.parts:
            self.assertIn("damaged", receiver.log)

    def test_damage_while_running_is_noticed_before_delivery(self):
        datagrams = self.record(*FAST, self.file("f", 3 * MIB))
        receiver = self.listen("out")
        self.stored(receiver, part(datagrams, 0, 0.5))
        flip(next(self.path("out/.turbocast").glob("partial/*/data")))
        self.feed(receiver, part(datagrams, 0.5, 1))
        receiver.wait_for_log("collected again")
        self.assertEqual(harness.delivered(self.path("out")), [])
        self.feed(receiver, datagrams)
        self.arrives("f")

    def test_strays_in_the_state_folder_are_cleared_away(self):
        for name in ("partial/stray", "partial/folder/stray", "stage/0", "stage/folder/stray"):
            self.write(f"out/.turbocast/{name}", "stray")
        self.play(self.record(self.file("f", 100)), "--count", 1, "out")
        for name in ("partial", "stage"):
            self.assertEqual(os.listdir(self.path(f"out/.turbocast/{name}")), [])


class RemovedFolders(ResumeCase):
    def test_one_pass_is_enough_after_a_folder_has_gone(self):
        self.write("in/a", "a")
        self.write("in/b", "b")
        datagrams = self.record("in")
        for gone, remove in [(name, shutil.rmtree) for name in
                             ("state/partial", "state/stage", "state", "out")] + [
                                 ("out", lambda path: path.rename(f"{path}.old"))]:
            with self.subTest(gone):
                top = self.path(self.fresh("run"))
                receiver = self.recv("--state-dir", top / "state", "--count", 2, top / "out")
                remove(top / gone)
                time.sleep(0.05)
                harness.replay(datagrams, receiver.address)
                self.assertIn("afresh", receiver.wait().log)
                self.assert_same_tree(self.path("in"), top / "out/in")

    def test_a_carousel_makes_good_what_is_removed_in_mid_transfer(self):
        datagrams = self.record(*FAST, self.file("f", MIB))
        for gone in (".turbocast/partial/*/data", ".turbocast/partial/*/0-*", ".turbocast"):
            with self.subTest(gone):
                out = self.fresh("out")
                receiver = self.listen("--count", 1, out)
                self.feed(receiver, part(datagrams, 0, 0.3))
                receiver.signal(signal.SIGSTOP)
                subprocess.run(["rm", "-r", *self.path(out).glob(gone)], check=True)
                receiver.signal(signal.SIGCONT)
                sender = self.start("send", "--to", receiver.address, "--carousel", "f")
                receiver.wait()
                sender.stop(0)
                self.assert_same_tree(self.path("f"), self.path(out) / "f")


class StateFolder(transfer.Case):
    def refused(self):
        return self.turbocast("recv", "--from", harness.free_address(), "out", status=1).log

    def test_a_second_receiver_is_locked_out(self):
        first = self.recv("out")
        self.assertIn("another turbocast is using it", self.refused())
        self.round_trip(first)

    def test_a_newer_format_is_refused_and_left_alone(self):
        self.write("out/.turbocast/format", "turbocast receiver state 2\n")
        self.write("out/.turbocast/partial/future", "precious")
        self.assertRegex(self.refused(), "format 2, from a newer turbocast")
        self.assertEqual(self.path("out/.turbocast/partial/future").read_text(), "precious")


if __name__ == "__main__":
    harness.main()
