"""Test networks, made of namespaces. They need no root, and no packet leaves them."""

import contextlib
import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

from processes import DEADLINE_S, wait_until, words

SKIPPED = 77

_ISOLATED = "TURBOCAST_TEST_ISOLATED"
_CLONE_NEWNET = 0x40000000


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
        done = subprocess.run(self.prefix + words(command), input=feed, capture_output=True,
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

    def lose(self, share):
        """From now on, drops this share of the UDP datagrams that arrive. 1 is a blackout."""
        chance = f"numgen random mod 100000 < {round(share * 100000)}" if share < 1 else ""
        self.nft("table netdev loss\ndelete table netdev loss\n"
                 "table netdev loss { chain only { type filter hook ingress device eth0 priority 0;"
                 f" meta l4proto udp {chance} drop; }}; }}")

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
