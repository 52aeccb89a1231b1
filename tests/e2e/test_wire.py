"""The program against the second implementation in wire.py, in both directions."""

import os
import random
import unittest

import guarded
import harness
import turbo4
import wire


def lose(datagrams, share, seed=1):
    chance = random.Random(seed)
    return [datagram for datagram in datagrams if chance.random() >= share]


class Code(unittest.TestCase):
    def test_the_page_gives_the_frozen_symbols(self):
        text = (harness.ROOT / "tests/fixtures/symbols-v1.txt").read_text()
        rows = [line.split() for line in text.splitlines() if line.startswith("turbo4 ")]
        rows = [row for row in rows if int(row[1]) <= 8192]
        self.assertGreater(len(rows), 10)
        for _, k, count, *symbols, digest in rows:
            generator = turbo4.SplitMix64(int(k))
            source = [int.from_bytes(bytes(generator.next() & 255 for _ in range(8)), "big")
                      for _ in range(int(k))]
            repair = turbo4.encode(source)
            self.assertEqual([len(repair), repair[0], repair[4], repair[-1]],
                             [int(count)] + [int(symbol, 16) for symbol in symbols], k)
            fnv = 0xCBF29CE484222325
            for byte in b"".join(symbol.to_bytes(8, "big") for symbol in repair):
                fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
            self.assertEqual(fnv, int(digest, 16), k)


class Plain(guarded.Case):
    def setUp(self):
        super().setUp()
        self.send_options = self.recv_options = ()
        self.sender_key = self.receiver_key = None

    def read(self, datagrams):
        """The entries of every object, each checked against what its blocks say of it."""
        entries = []
        for identity, blocks in wire.receive(datagrams, self.receiver_key).items():
            data = b""
            for block in blocks:
                self.assertEqual(block.offset, len(data))
                self.assertEqual(bool(block.flags & wire.LAST), block is blocks[-1])
                data += block.payload
            found = wire.read_entries(data)
            table = wire.make_table(found)
            files = sum(entry.type == wire.FILE for entry in found)
            self.assertEqual({block.flags & ~wire.LAST for block in blocks}, {2 * min(files, 2)})
            self.assertEqual(sum(block.content_bytes for block in blocks), len(data) - len(table))
            if identity.stream:
                self.assertEqual(blocks[-1].payload, table)
            else:
                self.assertEqual(identity, identity.with_id_of(table))
                self.assertEqual(identity.length, len(data))
            entries += found
        return entries

    def test_we_read_a_tree_through_loss(self):
        for name, size in ("in/a", 0), ("in/b", 3000), ("in/deep/c", 400_000):
            self.write(name, harness.noise(size, size)).chmod(0o640)
        self.path("in/empty").mkdir()
        entries = self.read(lose(self.record(*self.send_options, "--loss", "30%", "in"), 0.25))

        self.assertEqual({entry.name for entry in entries},
                         {b"in", b"in/a", b"in/b", b"in/deep", b"in/deep/c", b"in/empty"})
        for entry in entries:
            path = self.path(entry.name)
            info = path.stat()
            self.assertEqual(entry, wire.Entry(
                entry.name, path.read_bytes() if path.is_file() else b"",
                wire.FILE if path.is_file() else wire.FOLDER, info.st_mode & 0o777,
                info.st_mtime_ns, info.st_ctime_ns))

    def test_we_read_a_file_of_several_blocks(self):
        content = harness.noise(4_500_000)
        self.write("file", content)
        datagrams = self.record(*self.send_options, "--mtu", 576, "--redundancy", "0%", "file")
        self.assertIn(1, {wire.read_datagram(each, self.receiver_key).block for each in datagrams})
        self.assertEqual([entry.content for entry in self.read(datagrams)], [content])

    def test_we_read_a_stream_and_its_label(self):
        content = harness.noise(150_000)
        with self.write("file", content).open("rb") as source:
            datagrams = self.record(*self.send_options, "--loss", "30%", "--name", "log", "-",
                                    stdin=source)
        [entry] = self.read(lose(datagrams, 0.25))
        self.assertEqual((entry.name, entry.content), (b"log", content))

        symbols = [wire.read_datagram(each, self.receiver_key) for each in datagrams]
        label = next(symbol.data for symbol in symbols if symbol.index == wire.LABEL)
        version = int.from_bytes(label[4:12], "little")
        self.assertEqual(label, wire.make_label(b"log", len(label), version))

    def test_the_receiver_reads_our_objects_through_loss(self):
        folder = wire.Entry(b"d", type=wire.FOLDER, mode=0o750, mtime_ns=1234567890123456789)
        small = [wire.Entry(b"d/" + name, name * 900, mode=0o604) for name in (b"x", b"y")]
        unknown = wire.Entry(b"later", b"a type that version 1 does not know", type=77)
        large = wire.Entry(b"large", harness.noise(100_000))
        blocks = wire.make_object([folder, small[0], unknown, small[1]], self.sender_key)
        blocks += wire.make_object([large], self.sender_key, symbol_bytes=101, k=300)
        datagrams = lose(wire.send(blocks, self.sender_key, repair=150), 0.2)
        random.Random(2).shuffle(datagrams)

        receiver = self.listen(*self.recv_options, "--count", 3)
        harness.replay(datagrams, receiver.address)
        receiver.wait()
        self.assertEqual(harness.delivered(self.out), ["d/x", "d/y", "large"])
        for entry in folder, *small, large:
            path = self.out / os.fsdecode(entry.name)
            info = path.stat()
            self.assertEqual((info.st_mode & 0o777, info.st_mtime_ns), (entry.mode, entry.mtime_ns))
            self.assertTrue(entry is folder or path.read_bytes() == entry.content)

    def test_the_receiver_reads_our_stream(self):
        pieces = [harness.noise(size, size) for size in (1, 30_000, 700)]
        blocks = wire.make_stream(b"log", pieces, self.sender_key)
        receiver = self.recv(*self.recv_options, "--stdout")
        harness.replay(lose(wire.send(blocks[::-1], self.sender_key, repair=80), 0.2),
                       receiver.address)
        self.assertEqual(receiver.wait().output, b"".join(pieces))


class Keyed(Plain):
    def setUp(self):
        super().setUp()
        paths = self.keygen()
        self.send_options, self.recv_options = (("--key", path) for path in paths)
        self.sender_key, self.receiver_key = map(wire.Key.read, paths)


if __name__ == "__main__":
    harness.main()
