"""What the end-to-end tests share. $TURBOCAST names the program under test.

    class Delivery(harness.Case):
        def test_a_tree_arrives(self):
            self.write("in/a", harness.noise(1000))
            receiver = self.recv("--count", 1, self.path("out"))
            self.send("--to", receiver.address, self.path("in"))
            receiver.wait()
            self.assert_same_tree(self.path("in"), self.path("out/in"))

    if __name__ == "__main__":
        harness.main()

Multicast and broadcast belong on a test network: see Case.network() and main(network=True).
"""

import contextlib
import os
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

# Tests import this module alone, and find all of these in it.
from networks import SKIPPED, Host, Network, isolate
from processes import DEADLINE_S, PROGRAM, ROOT, Process, status, wait_until
from trees import STATE_FOLDER, delivered, snapshot, tree_differences

_SO_RCVBUFFORCE = 33
_SO_MEMINFO = 55
_SLOWER_RATES = ("50M", "20M", "10M", "5M")
_ports_given = set()

# Tests must not talk to the systemd that may be running them.
for _name in ("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID", "JOURNAL_STREAM"):
    os.environ.pop(_name, None)
os.environ["PATH"] += ":/usr/sbin:/sbin"


def noise(size, seed=0):
    """Repeatable bytes that do not compress."""
    source = random.Random(seed)
    step = 1 << 24
    return b"".join(source.randbytes(min(step, size - at)) for at in range(0, size, step))


def free_port():
    """A UDP port that is free on loopback, and that this run has not been given before."""
    while True:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def free_address():
    return f"127.0.0.1:{free_port()}"


def split_address(address):
    """(family, (host, port)) of HOST:PORT or [V6]:PORT."""
    host, port = address.rsplit(":", 1)
    return socket.AF_INET6 if ":" in host else socket.AF_INET, (host.strip("[]"), int(port))


def _queued_bytes(port):
    """What waits in the socket that is bound to a UDP port."""
    queued = 0
    for table in ("/proc/net/udp", "/proc/net/udp6"):
        with contextlib.suppress(FileNotFoundError):
            for row in map(str.split, Path(table).read_text().splitlines()[1:]):
                if int(row[1].rsplit(":", 1)[1], 16) == port:
                    queued = max(queued, int(row[4].split(":")[1], 16))
    return queued


def replay(datagrams, address, rate_bps=200e6):
    """Sends datagrams to a receiver on loopback, never faster than it empties its socket."""
    family, target = split_address(address)
    assert target[0] == "::1" or target[0].startswith("127."), "replay() is for loopback"
    due = time.monotonic()

    def wait_for_room(limit):
        deadline = time.monotonic() + DEADLINE_S
        while _queued_bytes(target[1]) > limit:
            assert time.monotonic() < deadline, "the receiver does not read its socket"
            time.sleep(0.001)

    with socket.socket(family, socket.SOCK_DGRAM) as out:
        for count, datagram in enumerate(datagrams, 1):
            out.sendto(datagram, target)
            due += 8 * (len(datagram) + 28) / rate_bps
            if count % 64 == 0:
                wait_for_room(200_000)
                time.sleep(max(0, due - time.monotonic()))
                due = max(due, time.monotonic() - 0.002)
    wait_for_room(0)


def _at_rate(arguments, rate):
    """The same datagrams at another rate. An outage's repair depends on the rate, which stays."""
    if "--outage" in arguments:
        return arguments
    if "--rate" not in arguments:
        return ("--rate", rate, *arguments)
    at = arguments.index("--rate") + 1
    return (*arguments[:at], rate, *arguments[at + 1:])


def _remove_tree(folder):
    subprocess.run(["chmod", "-R", "u+rwX", folder], check=False)
    shutil.rmtree(folder)


class Case(unittest.TestCase):
    """Each test has a folder of its own. What it starts is stopped, and checked for crashes."""

    def setUp(self):
        top = Path(tempfile.mkdtemp(prefix="turbocast-"))
        self.addCleanup(_remove_tree, top)
        self.folder = top / "test"
        self._logs = top / "logs"
        self.folder.mkdir()
        self._logs.mkdir()

    def path(self, name):
        return self.folder / os.fsdecode(name)

    def write(self, name, data=b""):
        """Creates a file in the test's folder, with its parents, and returns its path."""
        path = self.path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    def spawn(self, *command, host=None, **popen):
        """Starts any command, in the test's folder. `env` adds to the environment."""
        popen.setdefault("cwd", self.folder)
        process = Process((host.prefix if host else []) + list(command), self._logs, **popen)
        self.addCleanup(process.finish)
        return process

    def start(self, *arguments, wrapper=(), **options):
        """Starts the program. `wrapper` is a command that execs it, such as prlimit."""
        process = self.spawn(*wrapper, PROGRAM, *arguments, **options)
        given = dict(zip(arguments, arguments[1:]))
        process.address = given.get("--from", given.get("--to"))
        if "--control" in given:
            process.control = self.path(given["--control"])
        return process

    def turbocast(self, *arguments, status=0, timeout=DEADLINE_S, **options):
        """Runs the program to its end, and requires `status` unless that is None."""
        return self.start(*arguments, **options).wait(status, timeout)

    def send(self, *arguments, **options):
        return self.turbocast("send", *arguments, **options)

    def recv(self, *arguments, **options):
        """Starts a receiver and waits until it listens: at .address, a free port on loopback,
        unless --from or --config says otherwise."""
        if "--from" not in arguments and "--config" not in arguments:
            arguments = ("--from", free_address(), *arguments)
        receiver = self.start("recv", *arguments, **options)
        receiver.wait_for_log("listening")
        return receiver

    def record(self, *arguments, **options):
        """Runs `send` with these arguments and no --to, and returns its datagrams. With a limit,
        the sender is stopped after that many.

        Without root the socket's buffer is capped, and on a busy machine it may overflow. Then the
        sender runs again, more slowly."""
        source = options.get("stdin")
        offset = source.tell() if source else None
        for rate in _SLOWER_RATES:
            datagrams = self._record_once(arguments, **options)
            if datagrams is not None:
                return datagrams
            if source:
                source.seek(offset)
            arguments = _at_rate(arguments, rate)
        datagrams = self._record_once(arguments, **options)
        self.assertIsNotNone(datagrams, "every recording lost datagrams")
        return datagrams

    def _record_once(self, arguments, limit=None, status=0, **options):
        """None if the recording itself lost any."""
        datagrams = []
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as tap:
            tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 20)
            with contextlib.suppress(PermissionError):
                tap.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 64 << 20)
            is_small = tap.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) < 4 << 20
            if is_small and "--rate" not in arguments:
                arguments = ("--rate", "20M", *arguments)
            tap.bind(("127.0.0.1", 0))
            tap.settimeout(0.02)
            sender = self.start("send", "--to", "%s:%d" % tap.getsockname(), *arguments, **options)
            deadline = time.monotonic() + DEADLINE_S
            has_ended = False
            while len(datagrams) != limit:
                self.assertLess(time.monotonic(), deadline, "the sender does not finish")
                try:
                    datagrams.append(tap.recv(65535))
                except TimeoutError:
                    if has_ended:
                        break
                    has_ended = sender.returncode is not None
            drops = tap.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)[32:]
            if has_ended:
                sender.wait(status)
            else:
                sender.stop()
        return None if any(drops) else datagrams

    def network(self):
        network = Network()
        self.addCleanup(network.close)
        return network

    def assert_same_tree(self, expected, actual, metadata=True):
        """Two files, or two trees: names, bytes, and unless told otherwise, modes and times."""
        differences = tree_differences(expected, actual, metadata)
        if differences:
            self.fail(f"{len(differences)} differences:\n" + "\n".join(differences[:10]))


def main(network=False):
    if not os.access(PROGRAM, os.X_OK):
        sys.exit(f"{PROGRAM} is not a program; build it, or set TURBOCAST")
    if network:
        isolate()
    unittest.main(verbosity=2)
