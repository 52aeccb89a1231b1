#!/usr/bin/python3
"""Times whole transfers beside udpcast, UFTP and a bare socket.

One file goes by multicast across a bridge that drops 5% at the receiver. Each tool runs at the
highest rate at which every trial delivers it intact. Goodput counts from the start of the sender
until the file is whole under its final name. CPU is user and system time of the whole process.
"""

import argparse
import filecmp
import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import namedtuple
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
import harness  # noqa: E402

GROUP, DATA_GROUP, PORT = "239.77.0.1", "239.77.0.2", 9000
LOSS = 0.05
RATE_STEP = 0.95
MAX_RATES = 20
LINGER_S = 10  # for a receiver, once the sender has ended

Trial = namedtuple("Trial", "seconds send_cpu recv_cpu")


class Child:
    """A process whose CPU time is wanted."""

    def __init__(self, host, folder, *command):
        self.log = tempfile.TemporaryFile(dir=folder)
        self.popen = subprocess.Popen(host.prefix + [str(word) for word in command], cwd=folder,
                                      stdin=subprocess.DEVNULL, stdout=self.log, stderr=self.log)
        self.cpu = None

    def text(self):
        return os.pread(self.log.fileno(), 1 << 16, 0).decode(errors="replace")

    def has_ended(self):
        if self.cpu is None:
            pid, status, usage = os.wait4(self.popen.pid, os.WNOHANG)
            if pid:
                self.popen.returncode = os.waitstatus_to_exitcode(status)
                self.cpu = usage.ru_utime + usage.ru_stime
        return self.cpu is not None

    def end(self):
        if not self.has_ended():
            os.kill(self.popen.pid, signal.SIGKILL)
            harness.wait_until(self.has_ended)

    def cpu_so_far(self):
        tasks = Path(f"/proc/{self.popen.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


class Bench:
    def __init__(self, args, parent):
        self.args = args
        self.folder = Path(tempfile.mkdtemp(prefix="turbocast-bench-", dir=parent))
        self.source, self.out = self.folder / "in", self.folder / "out"
        with open(self.source, "wb") as file:
            for _ in range(args.mebibytes):
                file.write(os.urandom(1 << 20))
            os.fsync(file.fileno())
        self.gigabytes = args.mebibytes * (1 << 20) / 1e9
        subprocess.run([harness.PROGRAM, "keygen", "keys"], cwd=self.folder, check=True,
                       capture_output=True)
        self.network = harness.Network()
        self.near, self.far = self.network.host(), self.network.host(loss=LOSS)
        self.children = []
        self.sending_s = None  # of the last trial

    def close(self):
        self.end_children()
        self.network.close()
        shutil.rmtree(self.folder)

    def start(self, host, *command):
        self.children.append(Child(host, self.folder, *command))
        return self.children[-1]

    def end_children(self):
        while self.children:
            self.children.pop().end()

    def listen(self, *command):
        shutil.rmtree(self.out, ignore_errors=True)
        self.out.mkdir()
        receiver = self.start(self.far, *command)
        time.sleep(0.5)
        return receiver

    def race(self, receiver, command, is_done, idle_s=0.0):
        """One transfer; None if the file did not arrive intact."""
        started = time.monotonic()
        sender = self.start(self.near, *command)
        deadline = started + 600
        while not is_done(sender) and time.monotonic() < deadline:
            if not sender.has_ended():
                self.sending_s = time.monotonic() - started - idle_s
            else:
                deadline = min(deadline, time.monotonic() + LINGER_S)
            time.sleep(0.005)
        seconds = time.monotonic() - started - idle_s
        done = is_done(sender)
        if done:
            harness.wait_until(sender.has_ended)
        self.end_children()
        arrived = self.out / "in"
        filecmp.clear_cache()
        if done and arrived.exists() and filecmp.cmp(self.source, arrived, shallow=False):
            return Trial(seconds, sender.cpu, receiver.cpu)
        return None

    def turbocast(self, rate_bps, keyed=False):
        def key(role):
            return ["--key", f"keys/{role}.key"] if keyed else []

        link = ["--interface", "eth0", "--quiet"]
        receiver = self.listen(harness.PROGRAM, "recv", "--from", f"{GROUP}:{PORT}", *link,
                               *key("receiver"), "--count", 1, "--timeout", "3s", "out")
        return self.race(receiver, [harness.PROGRAM, "send", "--to", f"{GROUP}:{PORT}", *link,
                                    *key("sender"), "--rate", rate_bps or "unlimited", "in"],
                         lambda _: receiver.has_ended())

    def udpcast(self, rate_bps):
        link = ["--interface", "eth0", "--mcast-rdv-address", GROUP, "--portbase", PORT, "--nokbd",
                "--no-progress"]
        receiver = self.listen("udp-receiver", *link, "--rcvbuf", 4 << 20, "--file", "out/in")
        limit = ["--max-bitrate", rate_bps] if rate_bps else []
        # It is far faster with its threads on one core. The five hellos are not held against it.
        return self.race(receiver, ["taskset", "-c", min(os.sched_getaffinity(0)), "udp-sender", *link,
                                    "--mcast-data-address", DATA_GROUP, "--async", "--fec", "8x20/128",
                                    "--rexmit-hello-interval", 100, "--autostart", 5, *limit,
                                    "--file", "in"],
                         lambda _: receiver.has_ended(), idle_s=0.5)

    def uftp(self, rate_bps):
        link = ["-I", "eth0", "-M", GROUP, "-B", 4 << 20]
        receiver = self.listen("uftpd", "-d", "-q", *link, "-D", self.out, "-K", "ec:prime256v1", "-E")
        return self.race(receiver, ["uftp", *link, "-P", DATA_GROUP, "-b", 1400, "-r", "0.05:0.01:1",
                                    "-R", rate_bps // 1000 if rate_bps else -1, "-Y", "aes256-gcm",
                                    "-h", "sha256", "-e", "ecdh_ecdsa", "in"],
                         lambda sender: sender.has_ended())

    def socket(self, _):
        """Here the file is only a size, and what the bridge drops is not made up."""
        program = Path(harness.PROGRAM).parent / "tests/bench/socket-bench"
        size = self.args.mebibytes << 20
        receiver = self.listen(program, "recv", GROUP, PORT, "eth0")
        started = time.monotonic()
        sender = self.start(self.near, program, "send", GROUP, PORT, "eth0", size)
        harness.wait_until(sender.has_ended)
        seconds = time.monotonic() - started
        harness.wait_until(receiver.has_ended)
        share = int(receiver.text().split()[-1]) / size
        return Trial(seconds / share, sender.cpu / share, receiver.cpu / share)

    def best(self, name, tool):
        """Tries no limit, then the rate which that reached, and steps down until no trial fails."""
        rate_bps = 0
        for _ in range(MAX_RATES):
            trials = []
            while len(trials) < self.args.trials:
                sent_before = self.wire_bytes()
                trial = tool(rate_bps)
                if not trial:
                    break
                trials.append(trial)
            else:
                return self.summary(name, rate_bps, trials)
            print(f"{name}: a trial failed at {rate_bps / 1e6 or 'unlimited'} Mbit/s", file=sys.stderr)
            reached_bps = 8 * (self.wire_bytes() - sent_before) / self.sending_s
            rate_bps = int((RATE_STEP * rate_bps or reached_bps) / 1e6) * 10**6
        sys.exit(f"{name} delivers at no rate that was tried")

    def wire_bytes(self):
        return json.loads(self.near.run("ip", "-j", "-s", "link", "show", "eth0"))[0]["stats64"]["tx"]["bytes"]

    def summary(self, name, rate_bps, trials):
        seconds, send_cpu, recv_cpu = map(statistics.median, zip(*trials))
        row = {"name": name, "rate_mbit_s": rate_bps / 1e6 or None,
               "goodput_mbit_s": 8000 * self.gigabytes / seconds,
               "send_cpu_s_gb": send_cpu / self.gigabytes, "recv_cpu_s_gb": recv_cpu / self.gigabytes}
        print(f"{name:<22}{row['rate_mbit_s'] or 'unlimited':>10.9}{row['goodput_mbit_s']:>10.0f}"
              f"{row['send_cpu_s_gb']:>10.2f}{row['recv_cpu_s_gb']:>10.2f}", flush=True)
        return row

    def share_of_a_core(self, *children):
        before, started = [child.cpu_so_far() for child in children], time.monotonic()
        time.sleep(5)
        elapsed = time.monotonic() - started
        return [(child.cpu_so_far() - cpu) / elapsed for child, cpu in zip(children, before)]

    def idle(self, keyed):
        """Daemons with nothing to do, and a receiver under a carousel that it already has."""
        def start(command, host, role, *more):
            return self.start(host, harness.PROGRAM, command, "--interface", "eth0",
                              *(["--key", f"keys/{role}.key"] if keyed else []), *more)

        shutil.rmtree(self.out, ignore_errors=True)
        (self.folder / "empty").mkdir(exist_ok=True)
        (self.folder / "round").write_bytes(os.urandom(20 << 20))
        receiver = start("recv", self.far, "receiver", "--from", f"{GROUP}:{PORT}", "out")
        watcher = start("send", self.near, "sender", "--to", f"{GROUP}:{PORT}", "--watch", "empty")
        time.sleep(1)
        quiet = self.share_of_a_core(receiver, watcher)
        start("send", self.near, "sender", "--to", f"{GROUP}:{PORT}", "--carousel", "round")
        harness.wait_until((self.out / "round").exists)
        time.sleep(1)
        hearing = self.share_of_a_core(receiver)
        self.end_children()
        print(f"{'keyed' if keyed else 'no key'}: idle receiver {quiet[0]:.3%} of a core, idle sender "
              f"{quiet[1]:.3%}; receiver that already has a 100 Mbit/s carousel {hearing[0]:.2%}")


def compare(rows):
    """Prints each ratio beside its target, and returns whether all are met."""
    def ratio(ours, theirs, figure):
        return rows[ours][figure] / rows[theirs][figure] if {ours, theirs} <= rows.keys() else None

    lines = [
        ("goodput / udpcast's", ratio("turbocast", "udpcast", "goodput_mbit_s"), 4, 1),
        ("sender CPU / udpcast's", ratio("turbocast", "udpcast", "send_cpu_s_gb"), 0.25, -1),
        ("receiver CPU / udpcast's", ratio("turbocast", "udpcast", "recv_cpu_s_gb"), 0.5, -1),
        ("keyed goodput / encrypted UFTP's", ratio("turbocast-keyed", "uftp", "goodput_mbit_s"), 2.5, 1),
        ("goodput / the bare socket's", ratio("turbocast", "socket", "goodput_mbit_s"), None, 1),
        ("keyed goodput / the bare socket's", ratio("turbocast-keyed", "socket", "goodput_mbit_s"), None, 1),
    ]
    all_met = True
    for name, value, target, sign in lines:
        if value is not None:
            met = target is None or sign * value >= sign * target
            all_met &= met
            verdict = f"  target {target}: {'met' if met else 'MISSED'}" if target else ""
            print(f"{name:<36}{value:>6.2f}{verdict}")
    return all_met


def plot(rows, path):
    data = "\n".join(f"{row['name']} {row['goodput_mbit_s']:.0f}" for row in reversed(rows.values()))
    subprocess.run(["gnuplot"], text=True, check=True, input=f"""
        set terminal svg size 760,300 font 'sans-serif,13' background 'white' noenhanced
        set output '{path}'
        set title 'One file by multicast, 5% loss, two cores for both ends'
        set xlabel 'goodput, Mbit/s'
        set xrange [0:{1.12 * max(row['goodput_mbit_s'] for row in rows.values())}]
        set yrange [-0.6:{len(rows) - 0.4}]
        set border 1
        set tics nomirror scale 0
        set style fill solid noborder
        unset key
        $rows << END\n{data}\nEND
        plot $rows using ($2/2):0:($2/2):(0.32):(strcol(1)[1:5] eq 'turbo' ? 0x009e73 : 0x999999):ytic(1) \\
                 with boxxyerror lc rgb variable, \\
             $rows using 2:0:2 with labels left offset 0.5,0
    """)


def main():
    parts = ["socket", "turbocast", "udpcast", "turbocast-keyed", "uftp", "turbocast-disk", "idle"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts)
    parser.add_argument("--mebibytes", type=int, default=1024)
    parser.add_argument("--trials", type=int, default=5)
    parser.add_argument("--disk", default="/var/tmp", help="a folder on a real disk")
    parser.add_argument("--plot", metavar="SVG")
    args = parser.parse_args()
    harness.isolate()

    rows = {}
    print(f"{'':<22}{'rate':>10}{'goodput':>10}{'CPU s/GB':>20}\n"
          f"{'':<22}{'Mbit/s':>10}{'Mbit/s':>10}{'send':>10}{'receive':>10}", flush=True)
    for name in args.only or parts:
        bench = Bench(args, args.disk if name == "turbocast-disk" else "/dev/shm")
        tools = {"turbocast-keyed": lambda rate_bps: bench.turbocast(rate_bps, keyed=True),
                 "turbocast-disk": bench.turbocast}
        try:
            if name == "idle":
                bench.idle(keyed=False)
                bench.idle(keyed=True)
            else:
                rows[name] = bench.best(name, tools.get(name) or getattr(bench, name))
        finally:
            bench.close()
    if args.plot:
        plot(rows, args.plot)
    sys.exit(0 if compare(rows) else 1)


if __name__ == "__main__":
    main()
