"""A flood of objects that never finish, and what it costs a receiver."""

import contextlib
import os
import random
import re
import threading
from dataclasses import replace
from pathlib import Path

import guarded
import harness
import wire

MIB = 1 << 20
EXABYTE = 10**18
DESCRIPTORS = 64


def strays(count):
    """A few symbols of each of `count` objects, of every size and shape."""
    chance = random.Random(1)
    sealer = wire.Sealer()
    for number in range(count):
        size, k = chance.choice((64, 256, 1400)), chance.choice((50, 1000, 8192))
        blocks = chance.choice((1, 2, 5))
        identity = wire.Identity(number, blocks * (k * size - 33), k, size)
        if number % 4 == 0:
            identity = wire.Identity(number, stream=True)
        block = chance.randrange(blocks)
        for index in chance.sample(range(2 * k), 40 if number % 100 == 0 else 1 + number % 2):
            yield sealer.seal(wire.Symbol(identity, block, k, index, bytes(size), block))


def giants():
    """A locator has no room for an exabyte, so it claims all that it can, and the most that is well
    formed. The exabyte itself is claimed by a table, and by a stream's trailer."""
    sealer = wire.Sealer()
    claims = [wire.Identity(1, length, 8192, 1536) for length in (2**48 - 1, 2**47)]
    datagrams = [sealer.seal(wire.Symbol(claim, 0, 8192, 0, bytes(1536))) for claim in claims]
    [first, _] = wire.make_stream(b"giant", [b"x"])
    blocks = wire.make_object([wire.Entry(b"giant", b"x", claimed_bytes=EXABYTE)])
    return datagrams + wire.send(blocks + [replace(first, offset=EXABYTE)])


def disk_bytes(folder):
    total = 0
    for parent, folders, files in os.walk(folder):
        for name in folders + files:
            with contextlib.suppress(FileNotFoundError):
                total += os.lstat(os.path.join(parent, name)).st_blocks * 512
    return total


class Case(guarded.Case):
    @contextlib.contextmanager
    def peaks(self, receiver):
        """Samples the receiver's descriptors and its unfinished work on disk."""
        peaks = {"disk": 0, "descriptors": 0}
        spool = self.out / harness.STATE_FOLDER / "partial"
        done = threading.Event()

        def sample():
            peaks["descriptors"] = max(peaks["descriptors"],
                                       len(os.listdir(f"/proc/{receiver.pid}/fd")))
            peaks["disk"] = max(peaks["disk"], disk_bytes(spool))

        def watch():
            while not done.wait(0.25):
                sample()

        thread = threading.Thread(target=watch)
        thread.start()
        try:
            yield peaks
        finally:
            done.set()
            thread.join()
        sample()

    def blast(self, receiver, datagrams):
        """Sends with no regard for the receiver's queue, and waits until that is empty."""
        harness.replay(datagrams, receiver.address, rate_bps=1e12)

        def heard_a_marker():
            harness.replay([b"marker"], receiver.address)
            return receiver.status()["foreign"] > 0

        harness.wait_until(heard_a_marker, "the queue to empty")
        # One of another kind, so that no marker is still on its way.
        harness.replay([wire.MAGIC + b"\x10"], receiver.address)
        self.wait_for_figure(receiver, "corrupt", 1)

    def flood(self, count, memory_bytes, spool_bytes):
        """Requires that the limits hold and that a real file then arrives. Returns the figures."""
        receiver = self.listen("--max-memory", memory_bytes, "--max-spool", spool_bytes,
                               wrapper=("prlimit", f"--nofile={DESCRIPTORS}"))
        datagrams = list(strays(count))
        with self.peaks(receiver) as peaks:
            # In portions that fit the receiver's queue, so that every object reaches it.
            for at in range(0, len(datagrams), 1000):
                self.play(receiver, datagrams[at:at + 1000])
            opened = receiver.status()
            self.blast(receiver, datagrams)
            self.play(receiver, giants())
            receiver.wait_for_log("does not match its own table")
            content = harness.noise(MIB)
            self.play(receiver, self.record(self.write("real", content)))
            self.wait_for_file("real", content)

        figures = {**receiver.status(), **peaks, "resident": receiver.peak_rss}
        self.assertEqual(harness.delivered(self.out), ["real"])
        self.assertEqual((opened["queue_drops"], figures["disk_errors"]), (0, 0))
        self.assertGreaterEqual(opened["objects_evicted"] + opened["objects_open"], count * 0.7)
        self.assertLessEqual(figures["disk"], spool_bytes)
        self.assertLess(figures["descriptors"], DESCRIPTORS)
        if not re.search(rb"__[at]san_init", Path(harness.PROGRAM).read_bytes()):
            self.assertLessEqual(figures["resident"], memory_bytes)
        return {**figures, "log_lines": len(receiver.stop().log.splitlines())}
