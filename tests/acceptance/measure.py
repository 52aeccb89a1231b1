"""What the acceptance scripts share. They are end-to-end tests that print what they measure.

Run one as it is, with $TURBOCAST naming the program unless that is build/turbocast. Large files go
to $TMPDIR.
"""

import collections
import filecmp
import sys
import time
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))

import harness
import transfer

MIB = 1 << 20
GIB = 1 << 30
GROUP = "239.77.0.1:7700"
LONG_S = 900
ETHERNET_BYTES = 14

Sent = collections.namedtuple("Sent", "packets bytes at_s")


def silent_host(network):
    """A host that from now on sends nothing of its own accord."""
    host = network.host()
    host.sysctl({"ipv6/conf/eth0/disable_ipv6": 1})
    return host


def sent(host):
    """The IP packets that the kernel has counted out of eth0."""
    table = Path(f"/proc/{host.pid}/net/dev").read_text()
    row = next(line for line in table.splitlines() if "eth0:" in line).split(":")[1].split()
    return Sent(int(row[9]), int(row[8]) - ETHERNET_BYTES * int(row[9]), time.monotonic())


class Case(transfer.Case):
    def figure(self, name, value, unit="", least=None, most=None):
        """Prints a figure. A miss fails the test, which carries on to its other figures."""
        met = (least is None or value >= least) and (most is None or value <= most)
        bounds = [f"{word} {bound:.10g}" for word, bound in (("at least", least), ("at most", most))
                  if bound is not None]
        verdict = f" ({', '.join(bounds)}): {'met' if met else 'MISSED'}" if bounds else ""
        shown = value if isinstance(value, int) else f"{value:.5g}"
        print(f"{name}: {shown}{' ' if unit else ''}{unit}{verdict}", flush=True)
        with self.subTest(name):
            self.assertTrue(met)

    def write_large(self, name, size):
        """A file in which no two stretches of a symbol's length are the same, made quickly."""
        pool = harness.noise(2 * MIB)
        with open(self.write(name), "wb") as file:
            for step, at in enumerate(range(0, size, MIB)):
                piece = bytearray(pool[step * 251 % MIB:][:MIB])
                piece[0::512] = bytes([step & 255]) * (MIB // 512)
                piece[1::512] = bytes([step >> 8 & 255]) * (MIB // 512)
                file.write(piece[:size - at])
        return self.path(name)

    def assert_same_bytes(self, expected, actual):
        self.assertTrue(filecmp.cmp(self.path(expected), self.path(actual), shallow=False), actual)

    def faults(self, **settings):
        """The environment that loads faults.c, with settings such as DELAY_MS=2000."""
        library = self.path("faults.so")
        if not library.exists():
            self.spawn("cc", "-shared", "-fPIC", "-D_GNU_SOURCE", "-o", library,
                       Path(__file__).resolve().with_name("faults.c")).wait()
        return {"LD_PRELOAD": str(library),
                **{f"FAULT_{name}": str(value) for name, value in settings.items()}}

    def memory(self, name, process):
        self.figure(f"peak memory of {name}", process.peak_rss / MIB, "MiB", most=256)
