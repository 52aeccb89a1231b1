"""With a key: what outsiders, other receivers and recordings cannot do, and what still works."""

import os
import signal
import socket
import subprocess
from dataclasses import replace

import guarded
import harness
import wire

REJECTIONS = ("foreign", "newer_version", "key_missing", "wrong_key", "unkeyed", "corrupt")


class Keyed(guarded.Case):
    def setUp(self):
        super().setUp()
        self.sender_key, self.receiver_key = self.keygen()
        self.key = wire.Key.read(self.sender_key)
        self.content = harness.noise(60_000)
        self.write("file", self.content)

    def recording(self, *arguments, **options):
        return self.record("--key", self.sender_key, *(arguments or ["file"]), **options)

    def keyed_receiver(self, *arguments):
        return self.listen("--key", self.receiver_key, *arguments)

    def assert_nothing_published(self, receiver):
        self.settle(receiver, self.key)
        self.assertEqual(os.listdir(self.out), [harness.STATE_FOLDER])

    def wait_until_closed(self, receiver, files):
        """A delivery ends, a moment after its file appears, by dropping without a word any older
        version that is under way."""
        def closed():
            figures = receiver.status()
            return figures["files"] == files and figures["objects_open"] == 0

        harness.wait_until(closed, receiver.describe)

    def rewrite(self, content):
        """Writes a new version of the file, at a later tick of the clock."""
        before = self.path("file").stat().st_ctime_ns
        harness.wait_until(lambda: self.write("file", content).stat().st_ctime_ns > before)


class Outsiders(Keyed):
    def test_a_capture_shows_no_content_and_no_name(self):
        self.write("confidential-folder/secret-name", b"attack at dawn. " * 500 + bytes(8000))
        telltales = (b"confidential", b"secret-name", b"at dawn", bytes(8))
        plain = b"".join(self.record("confidential-folder"))
        sealed = b"".join(self.recording("confidential-folder"))
        with self.path("confidential-folder/secret-name").open("rb") as source:
            sealed += b"".join(self.recording("--name", "secret-name", "-", stdin=source))
        for telltale in telltales:
            self.assertIn(telltale, plain)
            self.assertNotIn(telltale, sealed)

    def test_a_change_to_any_byte_is_dropped_and_counted(self):
        for datagram, options in ((self.recording()[0], ("--key", self.receiver_key)),
                                  (self.record("file")[0], ())):
            changed = [datagram[:at] + bytes([datagram[at] ^ mask]) + datagram[at + 1:]
                       for at in range(len(datagram))
                       for mask in (range(1, 256) if at < 3 else (1 << at % 8, 255))]
            changed += [datagram[:length] for length in range(len(datagram))] + [datagram + b"\0"]
            receiver = self.listen(*options, "--state-dir", f"state{len(options)}")
            figures = self.play(receiver, changed)
            self.assertEqual(sum(figures[name] for name in REJECTIONS), len(changed))
            self.assertEqual((figures["objects_open"], figures["symbols_used"]), (0, 0))
            self.assertEqual(self.play(receiver, [datagram])["objects_open"], 1)
            self.assertLess(len(receiver.stop().log.splitlines()), 15)

    def test_nothing_is_published_without_the_key_or_under_another(self):
        other_key, _ = self.keygen("other")
        unkeyed, foreign = self.record("file"), self.record("--key", other_key, "file")
        disguised = [each[:3] + self.key.id.to_bytes(4, "little") + each[7:] for each in foreign]
        receiver = self.keyed_receiver()
        figures = self.play(receiver, unkeyed + foreign + disguised)
        self.assertEqual([figures[name] for name in ("unkeyed", "wrong_key", "corrupt")],
                         [len(unkeyed), len(foreign), len(disguised)])
        self.assertEqual(figures["objects_open"], 0)
        self.assert_nothing_published(receiver)

    def test_no_nonce_repeats_across_restarts_changed_files_and_a_reload(self):
        datagrams = []
        for run in range(8):
            if run % 2:
                self.write("file", harness.noise(len(self.content), run))
            datagrams += self.recording("--passes", 2, "--state-dir", "sent", "file")
        for _ in range(2):
            with self.path("file").open("rb") as source:
                datagrams += self.recording("-", stdin=source)

        sender = None
        for _ in range(2):
            tap = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
            tap.bind(("127.0.0.1", 0))
            tap.settimeout(harness.DEADLINE_S)
            self.write("send.conf", "to = %s:%d\n" % tap.getsockname())
            if sender:
                sender.signal(signal.SIGHUP)
            else:
                sender = self.start("send", "--config", "send.conf", "--rate", "10M", "--key",
                                    self.sender_key, "--carousel", "file")
            datagrams += [tap.recv(65535) for _ in range(250)]

        self.assertGreater(len(datagrams), 1400)
        self.assertEqual(len(set(map(wire.nonce_of, datagrams))), len(datagrams))


class OtherReceivers(Keyed):
    """Each of them has the group secret, and signs with a key of its own making."""

    def setUp(self):
        super().setUp()
        self.forger = replace(wire.Key.read(self.receiver_key), sign=os.urandom(32))
        self.true_pass = self.recording()
        [[self.block]] = wire.receive(self.true_pass, self.forger).values()
        self.receiver = self.keyed_receiver()

    def test_their_own_objects_are_not_published(self):
        blocks = wire.make_object([wire.Entry(b"forged", b"x" * 3000)], self.forger)
        blocks += wire.make_stream(b"forged", [b"x" * 3000], self.forger)
        self.play(self.receiver, wire.send(blocks, self.forger))
        self.assertEqual(self.wait_for_figure(self.receiver, "blocks_spoiled", 3)["blocks"], 0)
        self.assert_nothing_published(self.receiver)

    def test_a_signed_block_holds_for_no_other_object_or_place(self):
        sealer = wire.Sealer(self.forger)
        first, second, _ = wire.make_stream(b"log", [b"a" * 900, b"b" * 900], self.key)
        moved = [replace(symbol, block=0, horizon=0) for symbol in second.symbols(self.key)]
        moved += [replace(symbol, identity=replace(first.identity, id=1))
                  for symbol in first.symbols(self.key)]
        self.play(self.receiver, list(map(sealer.seal, moved)))
        self.assertEqual(self.wait_for_figure(self.receiver, "blocks_spoiled", 2)["blocks"], 0)

    def spoil_and_recover(self, datagrams):
        self.play(self.receiver, datagrams)
        self.receiver.wait_for_log("failed its signature")
        self.assert_nothing_published(self.receiver)
        self.play(self.receiver, self.true_pass)
        self.wait_for_file("file", self.content)

    def forged_pass(self, repair=0):
        forged = replace(self.block, payload=harness.noise(len(self.block.payload), 9))
        return wire.send([forged], self.forger, repair)

    def test_the_pass_after_a_forged_one_delivers(self):
        self.spoil_and_recover(self.forged_pass())

    def test_forged_symbols_that_come_after_the_failure_do_not_spoil_the_next_pass(self):
        forged = self.forged_pass(repair=30)
        self.play(self.receiver, forged[:self.block.k])
        self.receiver.wait_for_log("failed its signature")
        self.spoil_and_recover(forged[self.block.k:])

    def test_the_pass_after_a_half_forged_one_delivers(self):
        half = self.block.k // 2
        late = [each for each in self.true_pass
                if half <= wire.read_datagram(each, self.forger).index < self.block.k]
        self.spoil_and_recover(late + self.forged_pass()[:half])


class Recordings(Keyed):
    def test_an_old_version_does_not_come_back_even_after_a_restart(self):
        never_heard = [self.recording()]
        for content in b"second", b"third":
            self.rewrite(content)
            never_heard.append(self.recording())
        delivered_before = never_heard.pop()
        self.rewrite(b"newest")
        receiver = self.keyed_receiver()
        self.play(receiver, delivered_before)
        self.wait_for_file("file", b"third")
        self.play(receiver, self.recording())
        self.wait_for_file("file", b"newest")
        self.wait_until_closed(receiver, files=2)

        for old in never_heard:
            self.play(receiver, old + delivered_before)
            self.settle(receiver, self.key)
            self.assertIn("older version", receiver.log)
            self.assertEqual((self.out / "file").read_bytes(), b"newest")
            receiver.kill()
            receiver = self.keyed_receiver()

    def test_a_recording_under_the_old_key_does_not_undo_the_new_one(self):
        old = self.recording()
        new_sender_key, new_receiver_key = self.keygen("new")
        self.rewrite(b"newest")
        receiver = self.keyed_receiver("--key", new_receiver_key)
        self.play(receiver, self.record("--key", new_sender_key, "file"))
        self.wait_for_file("file", b"newest")
        self.wait_until_closed(receiver, files=1)
        self.play(receiver, old)
        receiver.wait_for_log("older version")
        self.assertEqual((self.out / "file").read_bytes(), b"newest")

    def test_an_unsigned_version_from_the_future_holds_back_no_signed_file(self):
        receiver = self.listen()
        entry = wire.Entry(b"file", b"squatter", version=2**64 - 1)
        self.play(receiver, wire.send(wire.make_object([entry])))
        self.wait_for_file("file", b"squatter")
        receiver.stop()
        self.play(self.keyed_receiver(), self.recording())
        self.wait_for_file("file", self.content)


class Messages(Keyed):
    def test_each_mismatch_is_told_apart_and_once(self):
        other_key, _ = self.keygen("other")
        [block] = wire.make_object([wire.Entry(b"file", self.content)])
        newer = list(map(wire.Sealer(version=2).seal, block.symbols()))
        foreign = self.record("--key", other_key, "file")
        other_id = f"{wire.Key.read(other_key).id:08x}"

        def warnings(receiver):
            self.play(receiver, (foreign + self.record("file") + newer) * 3)
            lines = receiver.stop().log.splitlines()
            return [line for line in lines if line.startswith("warning")]

        wrong, unkeyed, version = warnings(self.keyed_receiver())
        self.assertRegex(wrong, f"wrong key.*{other_id}.*{self.key.id:08x}")
        self.assertIn("unkeyed traffic", unkeyed)
        self.assertIn("newer wire version (2)", version)
        missing, _ = warnings(self.listen())
        self.assertRegex(missing, f"keyed traffic.*{other_id}.*no key")

    def test_each_end_refuses_the_other_key_file_and_shows_no_secret(self):
        address = harness.free_address()
        sender = self.send("--to", address, "--key", self.receiver_key, "file", status=2)
        receiver = self.turbocast("recv", "--from", address, "--key", self.sender_key, self.out,
                                  status=2)
        self.assertEqual(sender.log.count("is a receiver key"), 1)
        self.assertEqual(receiver.log.count("is a sender key"), 1)
        for secret in self.key.group, self.key.sign:
            self.assertNotIn(secret.hex()[:16], sender.log + receiver.log)


class Rotation(Keyed):
    def test_keys_rotate_while_the_receiver_runs(self):
        new_sender_key, new_receiver_key = self.keygen("new")
        self.write("recv.conf", f"key = {self.receiver_key}\n")
        receiver = self.listen("--config", "recv.conf", "--from", harness.free_address())

        def reload(*keys):
            self.write("recv.conf", "".join(f"key = {key}\n" for key in keys))
            receiver.signal(signal.SIGHUP)
            # A key that is in force no longer adds to the count of wrong ones.
            for path in self.sender_key, new_sender_key:
                key = wire.Key.read(path)
                probe = wire.send(wire.make_object([], key), key)
                in_force = path.with_name("receiver.key") in keys
                harness.wait_until(lambda: (receiver.status()["wrong_key"] ==
                                            self.play(receiver, probe)["wrong_key"]) == in_force)

        old = self.recording()
        self.play(receiver, old[:20])
        reload(self.receiver_key, new_receiver_key)
        self.play(receiver, old[20:] + self.record("--key", new_sender_key, self.write("b", "b")))
        self.wait_for_file("file", self.content)
        self.wait_for_file("b", b"b")

        reload(new_receiver_key)
        self.play(receiver, self.recording(self.write("c", "c")))
        self.settle(receiver, wire.Key.read(new_sender_key))
        self.assertEqual(harness.delivered(self.out), ["b", "file"])

    def store_whole(self, receiver, datagrams):
        """Leaves an object whole in the state folder, by keeping it from its place."""
        (self.out / "file").mkdir()
        self.play(receiver, datagrams)
        receiver.wait_for_log("cannot deliver")
        receiver.stop()
        (self.out / "file").rmdir()

    def test_work_stored_under_a_removed_key_is_not_published(self):
        old_sender_key, old_receiver_key = self.keygen("old")
        self.store_whole(self.listen("--key", old_receiver_key),
                         self.record("--key", old_sender_key, "file"))
        receiver = self.keyed_receiver()
        self.assertIn("resuming 1", receiver.log)
        self.assert_nothing_published(receiver)
        receiver.stop()

        receiver = self.listen()
        self.settle(receiver)
        self.assertEqual(harness.delivered(self.out), [])
        receiver.stop()
        self.listen("--key", old_receiver_key)
        self.wait_for_file("file", self.content)

    def test_work_stored_without_a_key_is_not_published_once_there_is_one(self):
        self.store_whole(self.listen(), self.record("file"))
        receiver = self.keyed_receiver()
        self.assertIn("resuming 1", receiver.log)
        self.assert_nothing_published(receiver)


class StillWorks(Keyed):
    def test_a_late_joiner_finishes_a_carousel_through_loss(self):
        address = harness.free_address()
        self.start("send", "--to", address, "--rate", "20M", "--key", self.sender_key, "--carousel",
                   "file").wait_for_log("sending")
        self.keyed_receiver("--from", address, "--simulate-loss", "50%", "--count", 1).wait()
        self.assert_same_tree(self.path("file"), self.out / "file")

    def test_a_transfer_resumes_after_both_ends_restart(self):
        for part in slice(None, 30), slice(30, None):
            receiver = self.keyed_receiver()
            self.play(receiver, sorted(self.recording(), key=lambda each: wire.read_datagram(
                each, self.key).index)[part])
            if part.stop:
                receiver.stop()
                self.assertEqual(harness.delivered(self.out), [])
        self.wait_for_file("file", self.content)

    def test_a_stream_passes_through_loss(self):
        receiver = self.recv("--key", self.receiver_key, "--stdout", "--simulate-loss", "10%")
        sender = self.start("send", "--to", receiver.address, "--key", self.sender_key, "--loss",
                            "20%", "-", stdin=subprocess.PIPE)
        sender.popen.stdin.write(b"first")
        sender.popen.stdin.flush()
        harness.wait_until(lambda: receiver.output == b"first", "the first bytes")
        sender.popen.stdin.write(self.content)
        sender.popen.stdin.close()
        self.assertEqual(receiver.wait().output, b"first" + self.content)


if __name__ == "__main__":
    harness.main()
