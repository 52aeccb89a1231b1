"""send --watch: what it takes, when, and what becomes of it afterwards."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import harness

SETTLE_S = 0.05
MIB = 1 << 20


def content(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


class WatchCase(harness.Case):
    def setUp(self):
        super().setUp()
        self.path("in").mkdir()
        self.address = harness.free_address()
        self.markers = 0

    def listen(self, folder="out"):
        return self.recv("--from", self.address, folder)

    def watch(self, *arguments, **options):
        return self.start("send", "--to", self.address, "--watch", "--settle",
                          f"{SETTLE_S * 1000:.0f}ms", *arguments, "in", **options)

    def arrives(self, name, data):
        harness.wait_until(lambda: content(self.path("out") / name) == data,
                           lambda: f"{name}; there is {harness.delivered(self.path('out'))[:20]}")

    def disappears(self, name):
        harness.wait_until(lambda: not self.path(name).exists(), f"{name} to go")

    def round_trip(self):
        """Sends a new file, by when any small file that was due before it has arrived too."""
        self.markers += 1
        self.write(f"in/marker{self.markers}", b"marker")
        self.arrives(f"marker{self.markers}", b"marker")

    def delivered(self):
        return [name for name in harness.delivered(self.path("out"))
                if not name.startswith("marker")]

    def wait_for_progress(self, sender, size):
        """Until the sender has written `size` bytes to the link."""
        harness.wait_until(lambda: sender.control.exists()
                           and sender.status()["wire_bytes"] >= size, "the transfer")

    def skip_unless(self, wrapper):
        trial = subprocess.run(["env", *wrapper, "true"], capture_output=True, check=False)
        if trial.returncode != 0:
            self.skipTest(f"cannot run {wrapper[0]}: {trial.stderr.decode().strip()}")


class Finding(WatchCase):
    def setUp(self):
        super().setUp()
        self.listen()

    def test_files_at_the_start_renamed_in_linked_in_and_in_new_folders(self):
        self.write("in/old/file", harness.noise(100_000))
        self.path("in/empty").mkdir()
        self.watch()
        self.round_trip()

        self.write("file", b"renamed").rename(self.path("in/renamed"))
        self.write("tree/sub/file", b"in a renamed folder")
        self.path("tree").rename(self.path("in/tree"))
        os.link(self.write("original", b"linked"), self.path("in/linked"))
        for number in range(20):
            self.write(f"in/new/{number}/a/b/file", harness.noise(number * 500, number))
        self.round_trip()
        self.write("in/tree/sub/later", b"the renamed folder is watched")

        harness.wait_until(lambda: len(self.delivered()) == 25, self.delivered)
        self.assert_same_tree(self.path("in"), self.path("out"), metadata=False)
        self.assert_same_tree(self.path("in/old/file"), self.path("out/old/file"))

    def write_slowly(self, file):
        for _ in range(2):
            file.write(b"part")
            time.sleep(2 * SETTLE_S)
            self.round_trip()
            self.assertEqual(self.delivered(), [])
        file.close()
        self.arrives("slow", b"partpart")

    def test_a_writer_that_opened_before_the_start_is_waited_for(self):
        with open(self.path("in/slow"), "wb", buffering=0) as file:
            self.watch()
            self.round_trip()
            self.write_slowly(file)

    def test_a_slow_writer_is_waited_for_without_a_lease(self):
        if os.geteuid() != 0:
            self.skipTest("only root can make a file that another user owns")
        wrapper = ["setpriv", "--bounding-set=-lease", "--inh-caps=-lease"]
        self.skip_unless(wrapper)
        self.watch(wrapper=wrapper)
        self.round_trip()
        with open(self.path("in/slow"), "wb", buffering=0) as file:
            os.fchown(file.fileno(), 65534, 65534)
            self.write_slowly(file)

    def test_each_final_version_arrives_after_appends_and_rewrites(self):
        self.watch()
        path = self.write("in/log", b"first\n")
        self.arrives("log", b"first\n")
        for line in range(8):
            with open(path, "ab") as file:
                file.write(b"line %d\n" % line)
            time.sleep(SETTLE_S * line / 4)
        self.arrives("log", path.read_bytes())

        before = path.stat()
        path.write_bytes(path.read_bytes().upper())
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        self.arrives("log", path.read_bytes())

    def test_temporary_names_links_and_special_files_are_left_out(self):
        for name in ("a.part", "b.tmp", "c~", ".d.iso.Xk3fQ9", "e.partial/file", ".turbocast/x",
                     ".profile"):
            self.write(f"in/{name}", name)
        self.path("in/link").symlink_to(".profile")
        os.mkfifo(self.path("in/pipe"))
        sender = self.watch()
        self.round_trip()
        self.path("in/a.part").rename(self.path("in/a"))
        self.arrives("a", b"a.part")
        self.assertEqual(self.delivered(), [".profile", "a"])
        self.assertEqual(sorted(re.findall(r"skipping \S*in/(\w+)", sender.log)), ["link", "pipe"])

    def test_an_inotify_overflow_loses_nothing(self):
        self.write("in/changed", b"old")
        sender = self.watch()
        self.arrives("changed", b"old")
        sender.signal(signal.SIGSTOP)
        os.waitid(os.P_PID, sender.pid, os.WSTOPPED)
        for _ in range(int(Path("/proc/sys/fs/inotify/max_queued_events").read_text())):
            os.close(os.open(self.path("in/changed"), os.O_RDONLY))
        self.write("in/changed", b"new")
        self.write("in/sub/unseen", b"unseen")
        sender.signal(signal.SIGCONT)

        self.arrives("changed", b"new")
        self.arrives("sub/unseen", b"unseen")
        self.assertIn("overflowed", sender.log)

    def test_rescans_take_over_when_watches_run_out(self):
        # The limit belongs to the new user namespace; the host's is left alone.
        wrapper = ["unshare", "-r", "sh", "-c",
                   'echo 1 >/proc/sys/user/max_inotify_watches && exec "$@"', "sh"]
        self.skip_unless(wrapper)
        self.write("in/sub/first", b"1")
        sender = self.watch(wrapper=wrapper)
        self.arrives("sub/first", b"1")
        self.write("in/sub/second", b"2")
        self.arrives("sub/second", b"2")
        self.assertEqual(sender.log.count("sysctl -w fs.inotify.max_user_watches"), 1)

    def test_a_folder_that_is_deleted_and_made_again_is_followed(self):
        self.watch("--state-dir", "state")
        self.round_trip()
        self.path("in/marker1").unlink()
        self.path("in").rmdir()
        self.round_trip()
        self.round_trip()

    def test_a_small_file_overtakes_a_huge_one(self):
        self.write("in/huge", harness.noise(16 * MIB))
        self.wait_for_progress(self.watch("--rate", "2M", "--control", "control"), 20_000)
        self.round_trip()
        self.assertEqual(self.delivered(), [])


class Memory(WatchCase):
    def test_a_restart_sends_only_what_is_new_or_changed(self):
        receiver = self.listen("earlier")
        for name in ("same", "changed"):
            self.write(f"in/{name}", name)
        sender = self.watch("--control", "control")
        harness.wait_until(lambda: sender.control.exists()
                           and sender.status()["files"] == 2, "both files")
        sender.stop(0)
        receiver.stop()

        self.write("in/changed", b"while it was down")
        self.write("in/new", b"new")
        self.listen()
        self.watch()
        self.round_trip()
        self.assertEqual(self.delivered(), ["changed", "new"])

    def test_a_file_cut_off_by_a_kill_is_sent_again(self):
        data = harness.noise(2 * MIB)
        self.write("in/file", data)
        sender = self.watch("--rate", "1M", "--control", "control", "--after-send", "delete")
        self.wait_for_progress(sender, 10_000)
        sender.kill()
        self.listen()
        self.watch()
        self.arrives("file", data)

    def test_a_carousel_gives_a_late_receiver_the_folder_as_it_is_now(self):
        receiver = self.listen("earlier")
        for name in ("same", "changed", "removed"):
            self.write(f"in/{name}", name)
        self.watch("--carousel", "--rate", "5M")
        harness.wait_until(lambda: len(harness.delivered(self.path("earlier"))) == 3, "a pass")
        self.path("in/removed").unlink()
        self.write("in/changed", b"again")
        harness.wait_until(lambda: content(self.path("earlier/changed")) == b"again", "the change")
        receiver.stop()

        self.listen()
        self.arrives("same", b"same")
        self.arrives("changed", b"again")
        self.round_trip()
        self.assertEqual(self.delivered(), ["changed", "same"])


class AfterSend(WatchCase):
    def setUp(self):
        super().setUp()
        self.listen()

    def test_delete_empties_the_folder_and_a_name_can_be_used_again(self):
        self.watch("--after-send", "delete")
        for data in (b"one", b"two"):
            self.write("in/sub/file", data)
            self.arrives("sub/file", data)
            self.disappears("in/sub/file")

    def test_move_keeps_the_path_and_does_not_send_what_it_moved(self):
        self.watch("--after-send", "move:in/sent")
        self.write("in/sub/file", b"one")
        self.arrives("sub/file", b"one")
        self.disappears("in/sub/file")
        self.round_trip()
        self.round_trip()
        self.assertEqual(content(self.path("in/sent/sub/file")), b"one")
        self.assertEqual(self.delivered(), ["sub/file"])

    def test_a_file_that_cannot_be_moved_is_not_sent_over_and_over(self):
        self.path("sent/file/in the way").mkdir(parents=True)
        self.write("in/file", b"one")
        sender = self.watch("--after-send", "move:sent", "--settle", "300ms")
        sender.wait_for_log("cannot be moved")
        self.round_trip()
        self.disappears("in/marker1")
        self.assertEqual(sender.log.count('sent "file"'), 1)
        self.assertEqual(content(self.path("in/file")), b"one")

    def test_what_a_crash_left_aside_is_sent_and_deleted(self):
        path = self.write("in/sub/file", b"one")
        path.rename(path.with_name(f".turbocast-{path.stat().st_ino:016x}-file.tmp"))
        self.watch("--after-send", "delete")
        self.arrives("sub/file", b"one")
        harness.wait_until(lambda: not os.listdir(path.parent), "the file to go")

    def test_a_reload_may_not_move_files_to_where_they_would_be_sent_again(self):
        self.write("send.conf", "after-send = keep\n")
        sender = self.watch("--config", "send.conf")
        sender.wait_for_log("watching")
        self.write("send.conf", "after-send = move:inbox/sent\n")
        sender.signal(signal.SIGHUP)
        sender.wait_for_log("reloaded")
        self.round_trip()
        harness.wait_until(self.path("inbox/sent/marker1").exists, "the move")

        self.write("send.conf", "after-send = move:in/new/sent\n")
        sender.signal(signal.SIGHUP)
        sender.wait_for_log("needs a restart")
        self.round_trip()
        harness.wait_until(self.path("inbox/sent/marker2").exists, "the move")

    def start_a_slow_transfer(self, action):
        data = harness.noise(200_000)
        self.write("in/file", data)
        sender = self.watch("--rate", "4M", "--control", "control", "--after-send", action)
        self.wait_for_progress(sender, 1)
        return data

    def test_delete_spares_a_file_that_grew_after_it_was_read(self):
        data = self.start_a_slow_transfer("delete")
        with open(self.path("in/file"), "r+b") as file:
            file.seek(0, os.SEEK_END)
            file.write(b"more")
        self.arrives("file", data + b"more")
        self.disappears("in/file")

    def test_move_spares_a_file_that_was_replaced_after_it_was_read(self):
        self.start_a_slow_transfer("move:sent")
        self.write("next", b"replaced").rename(self.path("in/file"))
        self.arrives("file", b"replaced")
        self.disappears("in/file")
        self.assertEqual(content(self.path("sent/file")), b"replaced")

    def test_delete_spares_a_file_that_a_writer_has_opened_again(self):
        data = self.start_a_slow_transfer("delete")
        with open(self.path("in/file"), "ab") as file:
            self.arrives("file", data)
            self.round_trip()
            self.disappears("in/marker1")
            file.write(b"more")
        self.arrives("file", data + b"more")
        self.disappears("in/file")


if __name__ == "__main__":
    harness.main()
