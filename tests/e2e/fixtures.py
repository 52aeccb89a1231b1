"""What is in tests/fixtures/v1/. Run as a program, this makes those files, unless they exist: they
stand for what version 1 wrote, and must never be made again by a later one."""

import os
import random
import struct
import tarfile

import guarded
import harness
import wire
from primitives import xxh3

FOLDER = harness.ROOT / "tests/fixtures/v1"
TREE = {"tree/large": harness.noise(40_000, 1), "tree/sub/small": b"small\n", "tree/empty": b""}
SECRET = harness.noise(4000, 2)
STREAM = harness.noise(3000, 3)
HALF = harness.noise(6000, 4)
MTIME_NS = 1_700_000_000_123_456_789
FUTURE_VERSION = 1 << 62


def load(name):
    """A recording is a run of datagrams, each after its length in two bytes, little-endian."""
    data, datagrams = (FOLDER / name).read_bytes(), []
    while data:
        end = 2 + int.from_bytes(data[:2], "little")
        datagrams.append(data[2:end])
        data = data[end:]
    return datagrams


def unpack(name, folder):
    with tarfile.open(FOLDER / name) as archive:
        archive.extractall(folder)


def _save(name, datagrams):
    with open(FOLDER / name, "xb") as file:
        file.writelines(struct.pack("<H", len(each)) + each for each in datagrams)


def _pack(name, folder):
    def anonymous(member):
        member.uid = member.gid = member.mtime = 0
        member.uname = member.gname = ""
        return member

    with tarfile.open(FOLDER / name, "x:gz") as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name, filter=anonymous)


def _one_file(name, content, version):
    return wire.send(wire.make_object([wire.Entry(name, content, version=version)]))


class Make(guarded.Case):
    def lossy(self, *arguments, key=None, **options):
        """A recording that lacks every fifth source symbol, from the first on, and spare repair."""
        datagrams = self.record("--mtu", 576, "--loss", "10%", *arguments, **options)
        symbols = (wire.read_datagram(each, key) for each in datagrams)
        return [each for each, symbol in zip(datagrams, symbols)
                if symbol.index == wire.LABEL or symbol.k <= symbol.index < 1.2 * symbol.k + 10 or
                symbol.index < symbol.k and symbol.index % 5]

    def test_recordings(self):
        self.turbocast("keygen", FOLDER)
        for name, content in {**TREE, "secret": SECRET, "stream": STREAM}.items():
            self.write(name, content).chmod(0o640)
            os.utime(self.path(name), ns=(0, MTIME_NS))
        _save("plain.datagrams", self.lossy("tree"))
        _save("keyed.datagrams", self.lossy("--key", FOLDER / "sender.key", "secret",
                                            key=wire.Key.read(FOLDER / "sender.key")))
        with self.path("stream").open("rb") as source:
            _save("stream.datagrams", self.lossy("--name", "stream", "-", stdin=source))

    def test_receiver_state(self):
        hook = self.write("hook", "#!/bin/sh\ntouch started\nexec sleep 60\n")
        hook.chmod(0o700)
        receiver = self.listen("--exec", hook)
        self.play(receiver, _one_file(b"queued", b"new", 2))
        harness.wait_until(self.path("started").exists)

        # One block done, one open with source and repair symbols, and one not begun.
        done, begun, last = wire.make_object([wire.Entry(b"half", HALF)], None, 128, k=20)
        symbols = begun.symbols(repair=16)
        random.Random(1).shuffle(symbols)
        label = wire.Symbol(done.identity, 0, done.k, wire.LABEL, wire.make_label(b"half", 128))
        sealer = wire.Sealer()
        self.play(receiver, list(map(sealer.seal, [label] + done.symbols() + symbols[:14])))

        # A delivery that stops between the rename and its record leaves an intent.
        obstacle = self.out / harness.STATE_FOLDER / "hooks/draft"
        obstacle.mkdir()
        self.play(receiver, _one_file(b"renamed", b"renamed", 1))
        receiver.wait_for_log("cannot deliver")
        receiver.stop()
        obstacle.rmdir()
        _pack("receiver.tar.gz", self.out)
        _save("finish.datagrams", list(map(sealer.seal, symbols[14:28] + last.symbols())))

    def test_sender_state(self):
        """A copied file is never the one that was sent, so only a version from the future can
        show that its record has been read. One is put in place of the true one."""
        self.record("--state-dir", "state", self.write("file", "old"))
        ledger = self.path("state/sent")
        data = bytearray(ledger.read_bytes())
        [slot] = [at for at in range(64, len(data), 64) if data[at + 40]]
        struct.pack_into("<Q", data, slot + 24, FUTURE_VERSION)
        struct.pack_into("<Q", data, slot + 56, xxh3(bytes(data[slot:slot + 56])))
        ledger.write_bytes(data)
        _pack("sender.tar.gz", self.path("state"))


if __name__ == "__main__":
    FOLDER.mkdir()
    harness.main()
