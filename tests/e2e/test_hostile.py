"""A receiver without a key, and a sender that means harm: names, sizes and floods."""

import contextlib
import os
import pty
import random
import stat
from dataclasses import replace

import flood
import guarded
import harness
import wire
from flood import MIB

ESCAPES = b"a\x1b]0;title\x07\x1b[31m\r\nerror: forged\x08\x7f\xc2\x9b\x9b\xe2\x80\xae"


class Names(guarded.Case):
    def offer(self, receiver, names):
        """Each name as a lone file, as a file among others, as a folder and as a stream."""
        blocks = []
        for name in names:
            file = wire.Entry(name, b"harm", mode=0o777)
            blocks += wire.make_object([file])
            blocks += wire.make_object([wire.Entry(b"fine", b"fine"), replace(file, version=2)])
            blocks += wire.make_object([wire.Entry(name, type=wire.FOLDER, mode=0o777)])
            blocks += wire.make_stream(name, [b"harm"])
        self.play(receiver, wire.send(blocks))
        self.settle(receiver)

    def assert_no_harm(self):
        for parent, folders, files in os.walk(self.folder):
            for name in folders + files:
                path = self.path(parent) / name
                with contextlib.suppress(FileNotFoundError):  # the receiver is still tidying up
                    mode = path.lstat().st_mode
                    self.assertTrue(stat.S_ISLNK(mode) or mode & 0o777 != 0o777, path)
        self.assertEqual((self.out / "fine").read_bytes(), b"fine")

    def test_no_name_leaves_the_output_folder_or_enters_the_state(self):
        victim = os.fsencode(self.write("outside/victim", "safe"))
        before = harness.snapshot(self.path("outside"))
        names = [b"", b".", b"..", b"../escaped", b"../outside/victim", b"a/../../escaped", victim,
                 b"a//b", b"a/", b"./a", b"a\0b", b"..\0/escaped", b".turbocast", b"x" * 256,
                 b".turbocast/format", b".turbocast/hooks/0000000000000001", b"./.turbocast/lock",
                 b"a/" * 256 + b"a", b"/".join([b"x" * 200] * 21)]
        receiver = self.listen()
        self.offer(receiver, names)

        self.assertEqual(self.wait_for_figure(receiver, "files", 2)["files_failed"], 4 * len(names))
        self.assert_no_harm()
        self.assertEqual(sorted(os.listdir(self.out)), [harness.STATE_FOLDER, "fine"])
        self.assertEqual(sorted(os.listdir(self.folder)), ["control", "out", "outside"])
        self.assertEqual(harness.snapshot(self.path("outside")), before)

    def test_no_link_is_followed(self):
        self.write("outside/victim", "safe")
        before = harness.snapshot(self.path("outside"))
        (self.out / "sub").mkdir(parents=True)
        for name, target in (("link", "../outside"), ("sub/link", "../../outside"),
                             ("inward", ".turbocast"), ("leaf", "../outside/victim")):
            (self.out / name).symlink_to(target)
        receiver = self.listen()
        self.offer(receiver, [b"link/victim", b"link/new/file", b"sub/link/victim",
                              b"inward/format"])
        self.assertIn("symbolic link", receiver.log)
        self.assert_no_harm()

        self.play(receiver, wire.send(wire.make_object([wire.Entry(b"leaf", b"new")])))
        self.wait_for_file("leaf", b"new")
        self.assertFalse((self.out / "leaf").is_symlink())
        self.assertEqual(harness.snapshot(self.path("outside")), before)

    def test_a_state_folder_under_another_name_is_as_safe(self):
        receiver = self.listen("--state-dir", "out/work/state")
        self.offer(receiver, [b"work/state", b"work/state/format", b"work/state/partial/new"])
        self.assert_no_harm()
        self.assertIn("it leads into the state folder", receiver.log)
        harness.wait_until(lambda: receiver.status()["objects_open"] == 0, "nothing to be kept")

    def test_names_at_the_limits_arrive_and_set_id_bits_do_not(self):
        names = [b"x" * 255, b"d/" * 255 + b"f", b"sub/.turbocast", b"...", b"-rf", b"\xff\xfe"]
        entries = [wire.Entry(name, name, mode=0o7755) for name in names]
        self.play(self.listen(), wire.send(wire.make_object(entries)))
        for name in names:
            self.wait_for_file(name, name)
            self.assertEqual((self.out / os.fsdecode(name)).stat().st_mode & 0o7777, 0o755)

    def test_control_characters_reach_no_terminal(self):
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        receiver = self.start("recv", "--from", harness.free_address(), "--control", "control",
                              "--verbose", "--exec", "/bin/false", self.out, stderr=terminal,
                              env={"TERM": "xterm"})
        self.addCleanup(os.close, terminal)
        os.set_blocking(screen, False)
        shown = bytearray()

        def shows(text):
            with contextlib.suppress(BlockingIOError):
                shown.extend(os.read(screen, 65536))
            return text in shown

        harness.wait_until(lambda: shows(b"listening"), shown.decode)
        [symbol] = wire.make_object([wire.Entry(b"spoiled")])[0].symbols()
        label = replace(symbol, index=wire.LABEL, data=wire.make_label(b"label" + ESCAPES, 256))
        entries = [wire.Entry(b"good" + ESCAPES), wire.Entry(b"../bad" + ESCAPES)]
        spoiled = list(map(wire.Sealer().seal, [label, replace(symbol, data=bytes(256))]))
        self.play(receiver, spoiled + wire.send(wire.make_object(entries)))
        self.wait_for_figure(receiver, "hooks_failed", 1)
        status = self.turbocast("status", "--control", "control").output
        as_json = self.turbocast("status", "--control", "control", "--json").output
        receiver.stop()
        os.write(terminal, b"the end")
        harness.wait_until(lambda: shows(b"the end"), shown.decode)

        self.assertEqual(harness.delivered(self.out), [os.fsdecode(b"good" + ESCAPES)])
        for name in b"gooda", b"bada", b"labela":
            self.assertIn(name + rb"\x1b]0;title\x07", shown)
        self.assertIn(b"labela", status)
        self.assertIn(b"labela", as_json)
        for text in bytes(shown), status, as_json:
            self.assertNotRegex(text, rb"\x1b\]|\[31m\r|\nerror: forged|[\x07\x08\x7f\x9b\xae]")


class Sizes(flood.Case):
    def test_a_flood_stays_within_the_limits(self):
        self.flood(3000, memory_bytes=32 * MIB, spool_bytes=4 * MIB)

    def test_tiny_blocks_far_apart_stay_within_the_spool(self):
        """Each is a few bytes long, and takes a whole page of the disk."""
        spool_bytes = 2 * MIB
        scattered = wire.make_object([wire.Entry(b"file", bytes(1_900_000))], None, 64, k=1)
        stream = [replace(block, offset=block.number * 8192)
                  for block in wire.make_stream(b"log", [b"x"] * 1000, None, 64)[:-1]]
        receiver = self.listen("--max-spool", spool_bytes)
        with self.peaks(receiver) as peaks:
            for blocks in scattered[::140], stream:
                for at in range(0, len(blocks), 100):
                    self.play(receiver, wire.send(blocks[at:at + 100]))
            self.settle(receiver)
        self.assertLessEqual(peaks["disk"], spool_bytes)

    def test_a_stream_with_holes_is_not_published(self):
        """Three datagrams would otherwise fill megabytes, and a few thousand the disk."""
        first, last = wire.make_stream(b"holes", [b"x"])
        table = wire.make_table([wire.Entry(b"holes", b"x".ljust(8 * MIB, b"\0"))])
        receiver = self.listen()
        self.play(receiver, wire.send([first, replace(last, offset=8 * MIB, payload=table)]))
        self.settle(receiver)
        self.assertEqual(harness.delivered(self.out), [])

    def test_a_stream_block_past_the_largest_file_is_refused_at_once(self):
        _, last = wire.make_stream(b"far", [b"x"])
        receiver = self.listen()
        self.play(receiver, wire.send([replace(last, number=2**32 - 2, offset=2**55)]))
        self.settle(receiver)
        self.assertIn("--max-file-size", receiver.log)
        self.assertEqual(receiver.status()["disk_errors"], 0)

    def test_what_is_past_a_stated_limit_is_malformed(self):
        good = wire.Symbol(wire.Identity(1, 100_000, 100, 64), 0, 100, 0, bytes(64))
        stream = replace(good, identity=wire.Identity(2, stream=True), block=5, horizon=5)
        bad = [replace(good, identity=replace(good.identity, **change))
               for change in ({"k": 0}, {"k": 8193}, {"length": 0}, {"code": 3},
                              {"k": 1, "length": 31 * 2**24 + 1})]
        bad += [replace(good, **change)
                for change in ({"data": bytes(63)}, {"data": bytes(65473)}, {"block": 16},
                               {"index": 900})]
        bad += [replace(stream, **change)
                for change in ({"horizon": 6}, {"block": 2**32 - 1}, {"k": 0},
                               {"k": 8192, "data": bytes(1537)})]
        receiver = self.listen()
        sealer = wire.Sealer()
        figures = self.play(receiver, list(map(sealer.seal, bad)))
        self.assertEqual((figures["malformed"], figures["objects_open"]), (len(bad), 0))
        edges = [replace(good, block=14, index=899), replace(stream, k=8192, data=bytes(1536))]
        figures = self.play(receiver, list(map(sealer.seal, edges)))
        self.assertEqual((figures["malformed"], figures["symbols_used"]), (len(bad), 2))

    def test_noise_of_any_length_is_counted(self):
        chance = random.Random(1)
        noise = [(wire.MAGIC + b"\x10" + chance.randbytes(length))[:length]
                 for length in (*range(100), 1472, 9000, 65507)]
        receiver = self.listen()
        figures = self.play(receiver, noise)
        self.assertEqual(figures["foreign"] + figures["corrupt"], len(noise))
        self.settle(receiver)


if __name__ == "__main__":
    harness.main()
