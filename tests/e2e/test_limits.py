"""The limits on memory, spool and file size, and disks that fill up or fail."""

import os
import resource
import time
from pathlib import Path

import harness
import transfer
from transfer import FAST, MIB, TIMEOUT, disk_bytes, part

SANITIZED = any(name in Path(harness.PROGRAM).read_bytes() for name in (b"libasan", b"libtsan"))


class Memory(transfer.Case):
    def assert_within(self, limit_mib, *processes):
        for process in processes:
            if not SANITIZED:
                with self.subTest(process.command[1]):
                    self.assertLessEqual(process.peak_rss / MIB, limit_mib)

    def test_a_file_larger_than_the_memory_of_either_end_arrives_through_heavy_loss(self):
        sender_key, receiver_key = self.keys()
        limit = ("--max-memory", "32M")
        self.file("f", 36 * MIB - 100_000)
        for coding in (("--mtu", 65535), ("--code", "classic-pr", "--mtu", 9000)):
            out = self.fresh("out")
            receiver = self.recv(*limit, *receiver_key, "--count", 1, "--simulate-loss", "55%", out)
            sender = self.start("send", "--to", receiver.address, *limit, *sender_key, *coding,
                                "--loss", "60%", "--rate", "600M", "--carousel", "--state-dir",
                                "spool", "f")
            receiver.wait()
            sender.stop(0)
            self.assert_same_tree(self.path("f"), self.path(out) / "f")
            self.assert_within(32, sender, receiver)

    def test_many_small_files_fit_in_the_least_memory(self):
        for number in range(300):
            self.file(f"in/{number}", 40_000, number)
        limit = ("--max-memory", "32M")
        receiver = self.recv(*limit, "--count", 300, "--simulate-loss", "10%", "out")
        sender = self.start("send", "--to", receiver.address, *limit, *FAST, "--carousel", "in")
        receiver.wait()
        sender.stop(0)
        self.assert_same_tree(self.path("in"), self.path("out/in"))
        self.assert_within(32, sender, receiver)

    def test_a_stream_fits_in_the_least_memory(self):
        limit = ("--max-memory", "32M")
        receiver = self.recv(*limit, "--stdout")
        with open(self.path(self.file("f", 8 * MIB)), "rb") as file:
            sender = self.send("--to", receiver.address, *limit, "--loss", "20%", "-", stdin=file)
        self.assertTrue(receiver.wait().output == self.path("f").read_bytes())
        self.assert_within(32, sender, receiver)


class SenderSpool(transfer.Case):
    def test_windows_shrink_to_fit_the_spool(self):
        self.small_disk("spool", "30M")
        receiver = self.recv("--count", 1, "out")
        self.send("--to", receiver.address, "--max-memory", "32M", "--max-spool", "28M",
                  "--state-dir", "spool", "--rate", "400M", self.file("f", 40 * MIB))
        receiver.wait()
        self.assert_same_tree(self.path("f"), self.path("out/f"))

    def test_a_block_that_fits_nowhere_is_an_error(self):
        sender = self.send("--to", harness.free_address(), "--max-memory", "32M", "--max-spool", 0,
                           self.file("f", 11 * MIB), status=1)
        self.assertIn("--max-spool", sender.log)

    def test_a_full_spool_disk_is_an_error(self):
        self.small_disk("spool", "1M")
        sender = self.send("--to", harness.free_address(), "--max-memory", "32M", "--state-dir",
                           "spool", "--after-send", "delete", self.file("f", 11 * MIB), status=1)
        self.assertIn("No space left", sender.log)
        self.assertTrue(self.path("f").exists())


class ReceiverSpool(transfer.Case):
    def test_the_smaller_of_two_silent_transfers_gives_way(self):
        old, middle, new = (self.record(*FAST, self.file(name, size, len(name))) for name, size in
                            (("old", 5 * MIB // 2), ("middle", 3 * MIB), ("newest", 3 * MIB)))
        receiver = self.listen("--max-spool", "8M", "out")
        for datagrams in (part(old, 0, 0.6), part(middle, 0, 0.6), part(new, 0, 0.6)):
            self.assertLessEqual(self.feed(receiver, datagrams)["spool_bytes"], 8 * MIB)
            self.assertLessEqual(disk_bytes(self.path("out/.turbocast/partial")), 8 * MIB)
        self.assertIn('evicted the incomplete "old"', receiver.log)
        self.feed(receiver, part(new, 0.6, 1) + part(middle, 0.6, 1))
        self.arrives("newest")
        self.arrives("middle")
        self.feed(receiver, old)
        self.arrives("old")

    def test_an_evicted_file_is_incomplete_until_it_comes_again(self):
        old, new = (self.record(*FAST, self.file(name, MIB, len(name)))
                    for name in ("old", "newer"))
        squeezed = part(old, 0, 0.5) + new
        receiver = self.play(squeezed, "--max-spool", "1500K", *TIMEOUT, "first", status=3)
        self.assertIn('evicted the incomplete "old"', receiver.log)

        receiver = self.recv("--max-spool", "1500K", *TIMEOUT, "out")
        harness.replay(squeezed, receiver.address)
        self.arrives("newer")
        harness.wait_until(lambda: harness.replay(old, receiver.address)
                           or self.path("out/old").exists(), "the second try")
        self.assertIn('evicted the incomplete "old"', receiver.wait(0).log)

    def test_a_carousel_of_more_than_the_spool_holds_gets_through(self):
        for number in range(4):
            self.file(f"in/{number}", 3 * MIB, number)
        receiver = self.recv("--max-spool", "5M", "--count", 4, "--simulate-loss", "5%", "out")
        self.start("send", "--to", receiver.address, "--carousel", "in")
        receiver.wait()
        self.assert_same_tree(self.path("in"), self.path("out/in"))

    def test_a_file_larger_than_the_spool_is_refused_at_once(self):
        datagrams = self.record(*FAST, self.file("large", 3 * MIB), self.file("small", 100))
        receiver = self.play(datagrams, "--max-spool", "2M", *TIMEOUT, "out", status=3)
        self.assertEqual(receiver.log.count("larger than --max-spool"), 1)
        self.assertEqual(harness.delivered(self.path("out")), ["small"])

    def test_an_unfinished_transfer_expires(self):
        receiver = self.listen("--expire", "1s", "out")
        self.feed(receiver, part(self.record(*FAST, self.file("f", MIB)), 0, 0.5))
        receiver.wait_for_log('dropped the incomplete "f"')
        harness.wait_until(lambda: not os.listdir(self.path("out/.turbocast/partial")), "no spool")
        self.assertEqual(receiver.status()["spool_bytes"], 0)

    def test_restarts_do_not_put_off_expiry(self):
        datagrams = part(self.record(*FAST, self.file("f", MIB)), 0, 0.5)
        log = ""
        for _ in range(12):
            receiver = self.recv("--expire", "1s", "out")
            harness.replay(datagrams, receiver.address)
            datagrams = []
            time.sleep(0.4)
            log += receiver.kill().log
            if "dropped" in log:
                break
        self.assertIn('dropped the incomplete "f"', log)


class FileSize(transfer.Case):
    def test_the_limit_is_exact_and_raising_it_lets_the_file_in(self):
        for limit in (1000, 3 * MIB):
            self.file(f"in{limit}/at", limit)
            self.file(f"in{limit}/over", limit + 1)
            datagrams = self.record(*FAST, f"in{limit}")
            out = self.fresh("out")
            receiver = self.listen("--max-file-size", limit, out)
            self.feed(receiver, datagrams)
            receiver.wait_for_log("larger than --max-file-size")
            self.round_trip(receiver, out)
            self.assertEqual(harness.delivered(self.path(out)), [f"in{limit}/at"])
            receiver.stop()
            self.play(datagrams, "--count", 1, out)
            self.assert_same_tree(self.path(f"in{limit}"), self.path(f"{out}/in{limit}"))

    def test_a_huge_file_is_refused_before_any_of_it_is_stored(self):
        os.truncate(self.write("huge"), 20 * MIB)
        receiver = self.listen("--max-file-size", "1M", "out")
        status = self.feed(receiver, self.record(*FAST, "huge", limit=200))
        self.assertEqual((status["over_limit"], status["symbols_used"]), (200, 0))


class FailingDisks(transfer.Case):
    def fill(self, name, leave_bytes):
        disk = os.statvfs(self.path(name).parent)
        self.write(name, bytes(disk.f_bavail * disk.f_frsize - leave_bytes))

    def assert_recovers(self, receiver, names, cause, cure):
        """Sends new versions of files that have been delivered, against a fault."""
        before = harness.snapshot(self.path("disk/out"))
        for name in names:
            self.file(name, self.path(name).stat().st_size, seed=1)
        sender = self.start("send", "--to", receiver.address, "--carousel", *names)
        receiver.wait_for_log(cause)
        harness.wait_until(lambda: receiver.status()["disk_errors"] > 1, "another try")
        self.assertTrue(harness.snapshot(self.path("disk/out")) == before)
        self.assertLess(receiver.log.count(cause), 4, receiver.log)
        cure()
        for name in names:
            self.arrives(name, "disk/out")
        sender.stop()

    def deliver_first(self, names, *arguments):
        receiver = self.listen(*arguments, "disk/out")
        self.send("--to", receiver.address, *FAST, *names)
        self.round_trip(receiver, "disk/out")
        harness.wait_until(lambda: receiver.status()["objects_open"] == 0, receiver.describe)
        return receiver

    def test_a_full_disk_keeps_the_old_version_until_space_returns(self):
        self.small_disk("disk", "12M")
        receiver = self.deliver_first([self.file("f", 3 * MIB)])
        for leave_bytes in (MIB, 0):
            self.fill("disk/filler", leave_bytes)
            self.assert_recovers(receiver, ["f"], "No space left", self.path("disk/filler").unlink)
            receiver.stop(0)
            receiver = self.deliver_first([self.file("f", 3 * MIB)])

    def test_a_disk_that_fills_while_files_are_unpacked_loses_none(self):
        self.small_disk("disk", "12M")
        names = [self.file(f"f{number}", 500_000) for number in range(4)]
        receiver = self.deliver_first(names, "--state-dir", "state")
        self.fill("disk/filler", MIB)
        self.assert_recovers(receiver, names, "No space left", self.path("disk/filler").unlink)

    def test_a_receiver_starts_on_a_full_disk(self):
        self.small_disk("disk", "12M")
        self.deliver_first([self.file("f", MIB)]).stop(0)
        self.fill("disk/filler", 0)
        self.assert_recovers(self.listen("disk/out"), ["f"], "No space left",
                             self.path("disk/filler").unlink)

    def test_a_write_error_is_reported_and_outlived(self):
        receiver = self.deliver_first([self.file("f", 3 * MIB)])
        _, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(receiver.pid, resource.RLIMIT_FSIZE, (MIB, hard))
        self.assert_recovers(
            receiver, ["f"], "File too large",
            lambda: resource.prlimit(receiver.pid, resource.RLIMIT_FSIZE, (hard, hard)))


if __name__ == "__main__":
    transfer.main()
