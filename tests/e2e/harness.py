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
import ctypes
import hashlib
import json
import os
import random
import re
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.path.abspath(os.environ.get("TURBOCAST", ROOT / "build" / "turbocast"))
DEADLINE_S = float(os.environ.get("TURBOCAST_DEADLINE", 60))
SKIPPED = 77
STATE_FOLDER = ".turbocast"

_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")
_ISOLATED = "TURBOCAST_TEST_ISOLATED"
_CLONE_NEWNET = 0x40000000
_running = set()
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


def wait_until(condition, what="a condition", timeout=DEADLINE_S):
    """Returns condition()'s first true value, or fails the test. `what` may be a function."""
    deadline = time.monotonic() + timeout
    while True:
        for process in list(_running):
            process.sample_memory()
        value = condition()
        if value:
            return value
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s for {what() if callable(what) else what}")
        time.sleep(0.01)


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


def _words(arguments):
    return [word if isinstance(word, (bytes, os.PathLike)) else str(word) for word in arguments]


class Process:
    """A running command, with its standard error, and by default its output, in files."""

    def __init__(self, command, folder, env=None, **popen):
        self.command = _words(command)
        self.address = None
        self.control = None
        self._peak_rss = 0
        self._signals_sent = set()
        handle, self._log_path = tempfile.mkstemp(dir=folder, suffix=".log")
        self._output_path = self._log_path + ".out"
        with open(handle, "wb") as log, open(self._output_path, "wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": log}
            self.popen = subprocess.Popen(
                self.command, env={**os.environ, **(env or {})}, **{**streams, **popen})
        self.pid = self.popen.pid
        _running.add(self)

    @property
    def log(self):
        return Path(self._log_path).read_bytes().decode(errors="backslashreplace")

    @property
    def output(self):
        """Standard output so far, as bytes."""
        return Path(self._output_path).read_bytes()

    @property
    def returncode(self):
        return self.popen.poll()

    @property
    def peak_rss(self):
        """In bytes. Sampled whenever the harness waits, so a run's last 10 ms may be missed."""
        self.sample_memory()
        return self._peak_rss

    def sample_memory(self):
        if self.returncode is not None:
            _running.discard(self)
            return
        with contextlib.suppress(OSError):
            found = re.search(rb"VmHWM:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_bytes())
            if found:
                self._peak_rss = max(self._peak_rss, int(found[1]) * 1024)

    def describe(self):
        return f"{' '.join(map(os.fsdecode, self.command))}\n{self.log[-6000:]}"

    def wait_for_log(self, text, count=1, timeout=DEADLINE_S):
        def seen():
            has_ended = self.returncode is not None
            found = self.log.count(text) >= count
            if has_ended and not found:
                raise AssertionError(f"exit {self.returncode} before {text!r}: {self.describe()}")
            return found

        wait_until(seen, lambda: f"{text!r} from {self.describe()}", timeout)

    def wait(self, status=0, timeout=DEADLINE_S):
        """Waits for the end, and fails on a crash, or on another status unless that is None."""
        wait_until(lambda: self.returncode is not None,
                   lambda: f"the end of {self.describe()}", timeout)
        self.check_health()
        if status is not None and self.returncode != status:
            raise AssertionError(f"exit {self.returncode}, not {status}: {self.describe()}")
        return self

    def check_health(self):
        crashed = (self.returncode or 0) < 0 and -self.returncode not in self._signals_sent
        if crashed or _SANITIZER_REPORT.search(self.log):
            raise AssertionError(f"crash or sanitizer report ({self.returncode}): {self.describe()}")

    def signal(self, number):
        self.sample_memory()
        self._signals_sent.add(number)
        self.popen.send_signal(number)

    def stop(self, status=None, number=None):
        self.signal(number or signal.SIGTERM)
        return self.wait(status)

    def kill(self):
        return self.stop(None, signal.SIGKILL)

    def status(self):
        """What `status --json` says, for a daemon that was given --control."""
        return status(self.control)

    def finish(self):
        """Stops it cleanly if it can, so that leaks are reported, and by force if it must."""
        try:
            self.popen.send_signal(signal.SIGCONT)
            self.stop()
        finally:
            self.popen.kill()
            self.popen.wait()
            for pipe in (self.popen.stdin, self.popen.stdout, self.popen.stderr):
                if pipe:
                    with contextlib.suppress(OSError):
                        pipe.close()


def status(control):
    done = subprocess.run([PROGRAM, "status", "--control", control, "--json"],
                          capture_output=True, timeout=DEADLINE_S, check=False)
    if done.returncode != 0:
        raise AssertionError(f"status failed: {done.stderr!r}")
    return json.loads(done.stdout)


def snapshot(root, metadata=True):
    """{relative name: description} of a file or a tree, without the receiver's state folder."""
    root = os.fsencode(root)
    found = {}

    def visit(name):
        path = os.path.join(root, name) if name else root
        info = os.lstat(path)
        entry = found[name] = {"kind": stat.filemode(info.st_mode)[0]}
        if stat.S_ISREG(info.st_mode):
            with open(path, "rb") as file:
                entry["sha1"] = hashlib.file_digest(file, "sha1").hexdigest()
            entry["size"] = info.st_size
        elif stat.S_ISDIR(info.st_mode):
            for child in os.listdir(path):
                if name or child != os.fsencode(STATE_FOLDER):
                    visit(os.path.join(name, child))
        # The top folder may be the receiver's own.
        if metadata and (name or stat.S_ISREG(info.st_mode)):
            entry["mode"] = oct(info.st_mode & 0o777)
            entry["mtime_ns"] = info.st_mtime_ns

    visit(b"")
    return found


def tree_differences(expected, actual, metadata=True):
    """Lines that say how two files or trees differ. Links and special files are not expected."""
    want = {name: entry for name, entry in snapshot(expected, metadata).items()
            if entry["kind"] in "-d"}
    have = snapshot(actual, metadata) if os.path.lexists(actual) else {}
    return [f"{name!r}: expected {want.get(name)}, found {have.get(name)}"
            for name in sorted(want.keys() | have.keys()) if want.get(name) != have.get(name)]


def delivered(folder):
    """The sorted relative names of the regular files in a receiver's folder."""
    names = []
    for parent, folders, files in os.walk(folder):
        if parent == str(folder) and STATE_FOLDER in folders:
            folders.remove(STATE_FOLDER)
        names += [os.path.relpath(os.path.join(parent, name), folder) for name in files]
    return sorted(names)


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


class Host:
    """A network namespace. On a Network its interface is eth0, with .ipv4 and .ipv6."""

    def __init__(self):
        assert os.environ.get(_ISOLATED), "test networks need harness.main(network=True)"
        # The namespace lasts until this process loses its input, so it cannot outlive the test.
        self._holder = subprocess.Popen(["unshare", "-n", "sh", "-c", "echo; exec cat"],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holder.stdout.readline(), "cannot make a network namespace"
        self.pid = self._holder.pid
        self.prefix = ["nsenter", "-t", str(self.pid), "-n"]
        self.number = self.ipv4 = self.ipv6 = self.port = None
        self.ip("link set lo up")
        # Duplicate address detection would hold up IPv6 for a second or two.
        self.sysctl({"ipv6/conf/default/accept_dad": 0, "ipv4/conf/all/rp_filter": 0,
                     "ipv4/conf/default/rp_filter": 0})

    def run(self, *command, feed=None):
        """Runs a tool here to its end, and returns its output."""
        done = subprocess.run(self.prefix + _words(command), input=feed, capture_output=True,
                              text=True, timeout=DEADLINE_S, check=False)
        assert done.returncode == 0, f"{command} {feed or ''}: {done.stderr}"
        return done.stdout

    def ip(self, *commands):
        return self.run("ip", "-batch", "-", feed="\n".join(commands) + "\n")

    def nft(self, rules):
        self.run("nft", "-f", "-", feed=rules + "\n")

    @contextlib.contextmanager
    def entered(self):
        """Moves the calling thread here for a while. Sockets stay where they were made."""
        def enter(file):
            if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), _CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), "setns")

        with open("/proc/thread-self/ns/net", "rb") as home, \
                open(f"/proc/{self.pid}/ns/net", "rb") as here:
            enter(here)
            try:
                yield
            finally:
                enter(home)

    def sysctl(self, settings):
        """Sets this namespace's own settings, named by their paths under /proc/sys/net."""
        with self.entered():
            for name, value in settings.items():
                Path("/proc/sys/net", name).write_text(str(value))

    def _filter(self, table, hook, rule):
        self.nft(f"table {table}\ndelete table {table}\n"
                 f"table {table} {{ chain only {{ type filter hook {hook} priority 0; {rule}; }}; }}")

    def lose(self, share):
        """From now on, drops this share of the UDP datagrams that arrive. 1 is a blackout."""
        chance = f"numgen random mod 100000 < {round(share * 100000)}" if share < 1 else ""
        self._filter("netdev loss", "ingress device eth0", f"meta l4proto udp {chance} drop")

    def close(self):
        self._holder.stdin.close()
        self._holder.stdout.close()
        self._holder.wait()


class Network:
    """Hosts on a bridge, in 10.77.0.0/16 and fd77::/64, with no default route. The bridge, br0,
    floods multicast, and lives on a host of its own, .switch."""

    def __init__(self):
        self.switch = Host()
        self.hosts = []
        self.switch.sysctl({"ipv6/conf/default/disable_ipv6": 1})
        with contextlib.suppress(FileNotFoundError):  # a switch does not run the IP firewall
            self.switch.sysctl({f"bridge/bridge-nf-call-{family}tables": 0
                                for family in ("ip", "ip6", "arp")})
        self.switch.ip("link add name br0 type bridge mcast_snooping 0", "link set br0 up")

    def host(self, loss=0, one_way=False, plugged=True):
        host = Host()
        self.hosts.append(host)
        host.number = len(self.hosts)
        host.ipv4 = f"10.77.{host.number // 256}.{host.number % 256}"
        host.ipv6 = f"fd77::{host.number:x}"
        host.port = f"port{host.number}"
        if plugged:
            self.plug(host)
        if loss:
            host.lose(loss)
        if one_way:
            self.block_return(host)
        return host

    def plug(self, host):
        """Makes the host's eth0. gso_max_segs 1 keeps GSO bundles from crossing as one packet."""
        self.switch.ip(f"link add name {host.port} type veth peer name eth0 netns {host.pid}",
                       f"link set {host.port} master br0 up")
        host.ip(f"address add {host.ipv4}/16 broadcast + dev eth0",
                f"address add {host.ipv6}/64 dev eth0 nodad", "link set eth0 gso_max_segs 1 up")
        wait_until(lambda: "state UP" in host.ip("link show eth0")
                   and "state forwarding" in self.switch.run("bridge", "link", "show", "dev",
                                                             host.port), "a carrier")

    def unplug(self, host):
        host.ip("link delete eth0")

    def block_return(self, host):
        """Nothing at all that the host sends gets past the switch, as behind a data diode."""
        self.switch.nft(f"table netdev {host.port} {{ chain only {{ type filter hook ingress "
                        f"device {host.port} priority 0; policy drop; }}; }}")

    def close(self):
        for host in self.hosts + [self.switch]:
            host.close()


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

    def record(self, *arguments, limit=None, status=0, **options):
        """Runs `send` with these arguments and no --to, and returns its datagrams. With a limit,
        the sender is stopped after that many. Fails if the recording itself lost any."""
        datagrams = []
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as tap:
            tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 << 20)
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
            so_meminfo, drops = 55, slice(32, 36)
            self.assertFalse(any(tap.getsockopt(socket.SOL_SOCKET, so_meminfo, 36)[drops]),
                             "the recording lost datagrams; lower --rate")
            if has_ended:
                sender.wait(status)
            else:
                sender.stop()
        return datagrams

    def network(self):
        network = Network()
        self.addCleanup(network.close)
        return network

    def assert_same_tree(self, expected, actual, metadata=True):
        """Two files, or two trees: names, bytes, and unless told otherwise, modes and times."""
        differences = tree_differences(expected, actual, metadata)
        if differences:
            self.fail(f"{len(differences)} differences:\n" + "\n".join(differences[:10]))


def _why_no_networks():
    for tool in ("unshare", "nsenter", "ip", "bridge", "nft"):
        if not shutil.which(tool):
            return f"{tool} is not installed"
    trial = ("ip link add name br0 type bridge && ip link add name v0 type veth peer name v1 && "
             "nft add table netdev trial && echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad")
    done = subprocess.run(["unshare", "-rn", "sh", "-c", trial], capture_output=True, text=True,
                          check=False)
    return f"no network namespaces: {done.stderr.strip()}" if done.returncode != 0 else None


def isolate():
    """Runs this script again as root of a user and network namespace of its own, or exits 77."""
    if os.environ.get(_ISOLATED):
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        return
    reason = _why_no_networks()
    if reason:
        print(f"skipped {os.path.basename(sys.argv[0])}: {reason}", file=sys.stderr)
        sys.exit(SKIPPED)
    os.environ[_ISOLATED] = "1"
    os.execvp("unshare", ["unshare", "-rn", sys.executable, *sys.orig_argv[1:]])


def main(network=False):
    if not os.access(PROGRAM, os.X_OK):
        sys.exit(f"{PROGRAM} is not a program; build it, or set TURBOCAST")
    if network:
        isolate()
    unittest.main(verbosity=2)
