"""What the tests of whole transfers share: recordings, and ways to play them to a receiver."""

import collections
import os
import random
import socket
import struct
import subprocess
import sys
import threading

import harness

KIB = 1 << 10
MIB = 1 << 20
LABEL = 65535
FAST = ("--rate", "200M")

# Long enough that a busy machine does not pass for a silent link.
TIMEOUT = ("--timeout", "1s")

# Root without its capabilities is bound by permissions like any user.
UNPRIVILEGED = ("setpriv", "--bounding-set=-all", "--inh-caps=-all") if os.geteuid() == 0 else ()

_OWN_MOUNTS = "TURBOCAST_TEST_OWN_MOUNTS"
_SO_TIMESTAMPNS = 35

Place = collections.namedtuple("Place", "object k block index")


def locate(datagram):
    """Where a datagram without a key belongs."""
    def number(at, size):
        return int.from_bytes(datagram[at:at + size], "little")

    is_stream = datagram[2] & 4
    return Place(number(7, 8), number(21, 2), number(15, 6) if is_stream else number(23, 3),
                 number(26, 2))


def thinned(datagrams, loss, seed=1):
    chance = random.Random(seed)
    return [datagram for datagram in datagrams if chance.random() >= loss]


def part(datagrams, start, end):
    """A stretch, given as shares of the whole."""
    return datagrams[round(start * len(datagrams)):round(end * len(datagrams))]


def content(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None


def disk_bytes(folder):
    """What the files under a folder take up, while they may come and go."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            try:
                total += os.lstat(os.path.join(parent, name)).st_blocks * 512
            except FileNotFoundError:
                pass
    return total


class Tap:
    """Records what is sent to .address, with the kernel's time of arrival, in the background."""

    def __init__(self):
        self.heard = []  # (seconds, datagram)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * MIB)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.settimeout(0.05)
        self.address = "%s:%d" % self._socket.getsockname()
        self._closing = False
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        with self._socket:
            while True:
                was_closing = self._closing
                try:
                    datagram, notes, _, _ = self._socket.recvmsg(65535, 64)
                except TimeoutError:
                    if was_closing:
                        return
                    continue
                seconds, nanoseconds = struct.unpack("ll", notes[0][2])
                self.heard.append((seconds + nanoseconds / 1e9, datagram))

    def close(self):
        self._closing = True
        self._thread.join()

    def without(self, start_s, length_s):
        """The datagrams that a blackout leaves, counting time from the first."""
        start_s += self.heard[0][0]
        return [datagram for at_s, datagram in self.heard if not 0 <= at_s - start_s <= length_s]

    @property
    def seconds(self):
        return self.heard[-1][0] - self.heard[0][0]


class Case(harness.Case):
    def setUp(self):
        super().setUp()
        self._serial = 0

    def fresh(self, stem):
        self._serial += 1
        return f"{stem}{self._serial}"

    def tap(self):
        tap = Tap()
        self.addCleanup(tap.close)
        return tap

    def file(self, name, size, seed=0):
        """Writes a file of noise, and returns its name."""
        self.write(name, harness.noise(size, seed))
        return name

    def listen(self, *arguments, **options):
        """A receiver that answers status()."""
        return self.recv("--control", self.fresh("control"), *arguments, **options)

    def play(self, datagrams, *arguments, status=0, **options):
        """Plays a recording to a new receiver, and waits for that to end."""
        receiver = self.recv(*arguments, **options)
        harness.replay(datagrams, receiver.address, 1e9)
        return receiver.wait(status)

    def feed(self, receiver, datagrams):
        """Plays a recording to a receiver from listen(), and waits until that has taken it in."""
        def taken():
            status = receiver.status()
            return status["datagrams"] + status["queue_drops"] + status["kernel_drops"]

        total = taken() + len(datagrams)
        harness.replay(datagrams, receiver.address)
        harness.wait_until(lambda: taken() >= total, receiver.describe)
        return receiver.status()

    def round_trip(self, receiver, folder="out"):
        """Sends a small file and takes it away again, by when earlier deliveries are done."""
        name = self.fresh("marker")
        self.write(name, name)
        self.send("--to", receiver.address, name)
        self.arrives(name, folder)
        self.path(f"{folder}/{name}").unlink()

    def assert_rebuilds(self, datagrams, name, *arguments):
        folder = self.fresh("out")
        self.play(datagrams, "--count", 1, "--timeout", "5s", *arguments, folder)
        self.assert_same_tree(self.path(name), self.path(folder) / name)

    def arrives(self, name, folder="out"):
        """Waits for the file to be delivered as it now is."""
        data = self.path(name).read_bytes()
        harness.wait_until(lambda: content(self.path(folder) / name) == data, f"{name} to arrive")

    def keys(self):
        """The options for a sender and for a receiver."""
        self.turbocast("keygen", "keys")
        return ("--key", "keys/sender.key"), ("--key", "keys/receiver.key")

    def small_disk(self, name, size):
        """Mounts a tmpfs. Needs main() from this module."""
        if not os.environ.get(_OWN_MOUNTS):
            self.skipTest("no mount namespaces")
        self.path(name).mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", self.path(name)],
                       check=True)
        self.addCleanup(subprocess.run, ["umount", "--lazy", self.path(name)], check=True)


def main():
    """Runs the tests in a user and mount namespace of their own, where that is allowed."""
    unshare = ["unshare", "-rm"]
    if not os.environ.get(_OWN_MOUNTS) and subprocess.run(
            unshare + ["mount", "-t", "tmpfs", "tmpfs", "/tmp"], capture_output=True,
            check=False).returncode == 0:
        os.environ[_OWN_MOUNTS] = "1"
        os.execvp("unshare", unshare + [sys.executable, *sys.orig_argv[1:]])
    harness.main()
