"""Commands under test: waiting for them, watching their memory, and noticing their crashes."""

import contextlib
import json
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.path.abspath(os.environ.get("TURBOCAST", ROOT / "build" / "turbocast"))
DEADLINE_S = float(os.environ.get("TURBOCAST_DEADLINE", 60))

_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")
_running = set()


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


def words(arguments):
    return [word if isinstance(word, (bytes, os.PathLike)) else str(word) for word in arguments]


class Process:
    """A running command, with its standard error, and by default its output, in files."""

    def __init__(self, command, folder, env=None, **popen):
        self.command = words(command)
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
            raise AssertionError(f"crash or finding ({self.returncode}): {self.describe()}")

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
