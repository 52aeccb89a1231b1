"""What version 1 wrote must open for good, and what a later version writes is refused clearly."""

import os
import struct

import fixtures
import guarded
import harness
import wire


class Case(guarded.Case):
    def key(self, name):
        """A copy, since a checkout leaves the key open to every user."""
        path = self.write(name, (fixtures.FOLDER / name).read_bytes())
        path.chmod(0o600)
        return path


class Recordings(Case):
    def receive(self, recording, files, *options):
        datagrams = fixtures.load(recording)
        receiver = self.listen("--count", len(files), *options)
        harness.replay(datagrams, receiver.address)
        receiver.wait()
        self.assertEqual({name: (self.out / name).read_bytes()
                          for name in harness.delivered(self.out)}, files)

    def test_every_block_needs_repair(self):
        key = wire.Key.read(fixtures.FOLDER / "receiver.key")
        for name, its_key in ("plain", None), ("keyed", key), ("stream", None):
            datagrams = fixtures.load(name + ".datagrams")
            self.assertNotIn(0, [wire.read_datagram(each, its_key).index for each in datagrams])
            self.assertTrue(wire.receive(datagrams, its_key))

    def test_a_tree_without_a_key(self):
        self.receive("plain.datagrams", fixtures.TREE)
        info = (self.out / "tree/large").stat()
        self.assertEqual((info.st_mode & 0o777, info.st_mtime_ns), (0o640, fixtures.MTIME_NS))

    def test_a_file_with_a_key(self):
        self.receive("keyed.datagrams", {"secret": fixtures.SECRET}, "--key",
                     self.key("receiver.key"))

    def test_a_stream_into_a_folder_and_a_pipe(self):
        self.receive("stream.datagrams", {"stream": fixtures.STREAM})
        receiver = self.recv("--stdout")
        harness.replay(fixtures.load("stream.datagrams"), receiver.address)
        self.assertEqual(receiver.wait().output, fixtures.STREAM)

    def test_the_key_pair_carries_a_new_file(self):
        receiver = self.listen("--key", self.key("receiver.key"))
        self.send("--to", receiver.address, "--key", self.key("sender.key"), self.write("a", "new"))
        self.wait_for_file("a", b"new")


class State(Case):
    def setUp(self):
        super().setUp()
        fixtures.unpack("receiver.tar.gz", self.out)
        fixtures.unpack("sender.tar.gz", self.path("state"))
        self.hook = self.write("hook", '#!/bin/sh\nbasename "$1" >>hooked\n')
        self.hook.chmod(0o700)

    def test_a_receiver_goes_on_where_version_1_stopped(self):
        receiver = self.listen("--exec", self.hook)
        self.wait_for_figure(receiver, "hooks_run", 2)
        self.assertIn("half", [transfer["name"] for transfer in receiver.status()["transfers"]])
        self.play(receiver, fixtures.load("finish.datagrams"))
        self.wait_for_file("half", fixtures.HALF)
        self.wait_for_figure(receiver, "hooks_run", 3)
        self.assertEqual(self.path("hooked").read_text().split(), ["queued", "renamed", "half"])

        older = [wire.Entry(b"queued", b"old", version=1), wire.Entry(b"renamed", version=0)]
        self.play(receiver, wire.send(wire.make_object(older)))
        self.wait_for_figure(receiver, "files_stale", 2)
        self.assertEqual((self.out / "queued").read_bytes(), b"new")
        self.assertNotIn("damaged", receiver.log)

    def test_a_sender_keeps_its_versions_rising(self):
        datagrams = self.record("--state-dir", "state", self.write("file", "new"))
        [[block]] = wire.receive(datagrams).values()
        [entry] = wire.read_entries(block.payload)
        self.assertEqual(entry.version, fixtures.FUTURE_VERSION + 1)

    def test_each_newer_format_is_refused_and_left_alone(self):
        def text(data):
            return data.replace(b" 1\n", b" 2\n", 1)

        def stamp(data):
            return data[:8] + struct.pack("<Ii", 2, ~2) + data[16:]

        address = harness.free_address()
        recv = ("recv", "--from", address, "--exec", self.hook, "--key", self.key("receiver.key"),
                self.out)
        send = ("send", "--to", address, "--state-dir", "state", self.write("file"))
        state = self.out / harness.STATE_FOLDER
        [batch] = os.listdir(state / "hooks")
        for command, path, change in ((recv, self.path("receiver.key"), text),
                                      (recv, state / "format", text),
                                      (recv, state / "delivered", stamp),
                                      (recv, state / "hooks" / batch, stamp),
                                      (send, self.path("state/format"), text),
                                      (send, self.path("state/sent"), stamp)):
            with self.subTest(path.name):
                original = path.read_bytes()
                path.write_bytes(change(original))
                run = self.turbocast(*command, status=2 if path.suffix == ".key" else 1)
                self.assertIn("newer", run.log)
                self.assertEqual(path.read_bytes(), change(original))
                path.write_bytes(original)


if __name__ == "__main__":
    harness.main()
