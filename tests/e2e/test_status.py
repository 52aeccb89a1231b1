"""What an operator sees and does: status, metrics, systemd's protocol, signals, the terminal."""

import contextlib
import os
import pty
import re
import shutil
import signal
import socket
import stat
import subprocess

import harness


class Status(harness.Case):
    def test_progress_loss_and_margin_are_shown(self):
        datagrams = self.record("--redundancy", "50%", self.write("file", harness.noise(1_000_000)))
        kept = [datagram for at, datagram in enumerate(datagrams) if at % 10 != 5]
        receiver = self.recv("--control", "sock", "out")
        harness.replay(kept[:300], receiver.address)
        status = harness.wait_until(
            lambda: (now := receiver.status())["datagrams"] == 300 and now, "300 datagrams")
        self.assertEqual((status["role"], status["pid"]), ("recv", receiver.pid))
        self.assertAlmostEqual(status["link_loss_ratio"], 0.1, delta=0.005)
        self.assertGreater(status["rate_bps"], 0)
        (transfer,) = status["transfers"]
        self.assertAlmostEqual(transfer["done_bytes"] / transfer["bytes"], 0.43, delta=0.03)

        harness.replay(kept[300:], receiver.address)
        status = harness.wait_until(
            lambda: (now := receiver.status())["files"] and now["repair_margin_ratio"] and now,
            "the file and its margin")
        self.assertEqual((status["datagrams"], status["file_bytes"]), (len(kept), 1_000_000))
        self.assertEqual(status["wire_bytes"], sum(len(datagram) + 28 for datagram in kept))
        self.assertAlmostEqual(status["repair_margin_ratio"], 1 - 1 / 1.35, delta=0.04)
        text = self.turbocast("status", "--control", "sock").output.decode()
        self.assertRegex(text, r"link loss +(9\.9|10\.0)%")
        self.assertRegex(text, r"kernel drops +0\n")
        self.assertRegex(receiver.stop().log, r"received 1 file \(976\.6 KiB\) in .*link loss")

    def test_an_odd_name_leaves_json_and_metrics_valid(self):
        name = b'q"\n$(x)\x1b\xff'
        sender = self.start("send", "--to", harness.free_address(), "--rate", "100k", "--control",
                            "sock", "--metrics-file", name + b".prom",
                            self.write(name, harness.noise(5_000_000)))
        harness.wait_until(self.path(name + b".prom").exists, "the metrics")
        transfers = harness.wait_until(lambda: sender.status()["transfers"], "a transfer")
        self.assertEqual(transfers[0]["name"], 'q"\n$(x)\x1b\\xff')
        self.assertNotIn(b"\x1b", self.turbocast("status", "--control", "sock").output)
        sender.stop()
        self.check_metrics(self.path(name + b".prom"))

    def check_metrics(self, path):
        if not shutil.which("promtool"):
            self.skipTest("promtool is not installed")
        done = subprocess.run(["promtool", "check", "metrics"], input=path.read_bytes(),
                              capture_output=True, check=False)
        self.assertEqual((done.returncode, done.stdout + done.stderr), (0, b""))

    def test_the_last_metrics_are_written_at_exit(self):
        receiver = self.recv("--metrics-file", "dish.prom", "--count", 1, "out", umask=0o077)
        self.send("--to", receiver.address, self.write("file", "12345"))
        receiver.wait()
        metrics = self.path("dish.prom")
        self.assertIn('turbocast_recv_file_bytes_total{daemon="dish"} 5\n', metrics.read_text())
        self.assertEqual(stat.S_IMODE(metrics.stat().st_mode), 0o644)
        self.assertEqual(sorted(os.listdir(self.folder)), ["dish.prom", "file", "out"])
        self.check_metrics(metrics)

    def test_a_metrics_path_that_cannot_work_is_refused(self):
        os.mkfifo(self.path("fifo"))
        for path in ("fifo", "missing/file.prom"):
            run = self.turbocast("recv", "--from", harness.free_address(), "--metrics-file", path,
                                 "out", status=1)
            self.assertIn(f"cannot write the metrics file {path}", run.log)
        self.assertTrue(self.path("fifo").is_fifo())

    def test_the_manual_names_every_figure(self):
        manual = (harness.ROOT / "docs" / "monitoring.md").read_text()
        receiver = self.recv("--control", "recv.sock", "out")
        sender = self.start("send", "--to", receiver.address, "--carousel", "--rate", "1M",
                            "--control", "send.sock", self.write("file", "x"))
        sender.wait_for_log("sending to")
        harness.wait_until(sender.control.exists, "the socket")
        for key in {**receiver.status(), **sender.status()}:
            self.assertIn(f"`{key}`", manual)


class ControlSocket(harness.Case):
    def another(self, status):
        return self.turbocast("recv", "--from", harness.free_address(), "--control", "sock",
                              "other", status=status)

    def test_it_is_private_and_goes_with_the_daemon(self):
        receiver = self.recv("--control", "sock", "out", umask=0)
        receiver.status()
        self.assertEqual(stat.S_IMODE(receiver.control.stat().st_mode), 0o660)
        receiver.stop()
        self.assertFalse(receiver.control.exists())
        self.assertIn("no daemon", self.turbocast("status", "--control", "sock", status=1).log)

    def test_only_a_stale_socket_is_replaced(self):
        self.write("sock", "precious")
        self.assertIn("not a socket", self.another(1).log)
        self.assertEqual(self.path("sock").read_text(), "precious")
        self.path("sock").unlink()

        first = self.recv("--control", "sock", "out")
        self.assertIn("another daemon", self.another(1).log)
        self.assertEqual(first.status()["pid"], first.pid)
        first.kill()
        second = self.recv("--control", "sock", "out")
        self.assertEqual(second.status()["pid"], second.pid)

    def test_bad_clients_cost_little_and_block_no_one(self):
        receiver = self.recv("--control", "sock", "out")
        receiver.status()
        before = len(os.listdir(f"/proc/{receiver.pid}/fd"))
        with contextlib.ExitStack() as clients:
            for request in [b""] * 40 + [b"nonsense\n", b"x" * 1000, b"status\n"] * 3:
                client = clients.enter_context(socket.socket(socket.AF_UNIX))
                client.connect(str(receiver.control))
                client.shutdown(socket.SHUT_RD)
                if request:
                    client.sendall(request)
            self.assertEqual(receiver.status()["pid"], receiver.pid)
            self.assertLessEqual(len(os.listdir(f"/proc/{receiver.pid}/fd")), before + 16)


class Systemd(harness.Case):
    def supervise(self, name, **env):
        self.manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.addCleanup(self.manager.close)
        self.manager.bind(name.replace("@", "\0", 1))
        self.manager.settimeout(harness.DEADLINE_S)
        return {"NOTIFY_SOCKET": name, **env}

    def expect(self, start):
        """The next notification that begins so. Only periodic ones may come before it."""
        for _ in range(1000):
            message = self.manager.recv(4096).decode()
            if message.startswith(start):
                return message
            self.assertRegex(message, "^(STATUS|WATCHDOG)=")
        return self.fail(f"no {start}")

    def test_ready_status_watchdog_and_stopping(self):
        for name in (str(self.path("notify")), f"@{self.folder}"):
            with self.subTest(name):
                receiver = self.recv("out", env=self.supervise(name, WATCHDOG_USEC="150000"))
                self.expect("READY=1")
                for _ in range(3):
                    self.expect("WATCHDOG=1")
                self.send("--to", receiver.address, self.write("file", name))
                while "received 1 file" not in self.expect("STATUS="):
                    pass
                receiver.signal(signal.SIGTERM)
                self.expect("STOPPING=1")
                receiver.wait()

    def test_the_watchdog_goes_hungry_while_the_engine_is_stuck(self):
        hook = self.write("hook", "#!/bin/sh\n[ -e started ] && exit\ntouch started\nsleep 20\n")
        hook.chmod(0o755)
        receiver = self.recv("--exec", hook, "out",
                             env=self.supervise(f"@{self.folder}", WATCHDOG_USEC="90000"))
        self.expect("READY=1")
        self.send("--to", receiver.address, self.write("file"))
        while not self.path("started").exists():
            self.expect("WATCHDOG=1")

        # A reload waits a second for the hook, which is time for 30 notifications.
        receiver.signal(signal.SIGHUP)
        self.expect("RELOADING=1")
        meanwhile = list(iter(lambda: self.manager.recv(4096).split(b"=")[0], b"READY"))
        self.assertLess(meanwhile.count(b"WATCHDOG"), 15)
        self.expect("WATCHDOG=1")

    def test_a_reload_moves_a_unicast_address_to_an_interface(self):
        address = harness.free_address()
        self.write("conf", f"from = {address}\n")
        receiver = self.recv("--config", "conf", "--count", 1, "out")
        self.write("conf", f"from = {address}\ninterface = lo\n")
        receiver.signal(signal.SIGHUP)
        receiver.wait_for_log("via lo")
        self.send("--to", address, self.write("file", "after"))
        receiver.wait()

    def test_a_reload_that_fails_at_the_folder_goes_back_to_the_old_address(self):
        address = harness.free_address()
        self.write("conf", f"from = {address}\ndir = out\n")
        receiver = self.recv("--config", "conf", "--count", 1)
        self.write("conf", f"from = {harness.free_address()}\ndir = conf/out\n")
        receiver.signal(signal.SIGHUP)
        receiver.wait_for_log("the old one stays in force")
        receiver.wait_for_log(f"listening on {address}", 2)
        self.send("--to", address, self.write("file", "after"))
        receiver.wait()

    def test_a_reload_takes_a_good_file_and_survives_a_bad_one(self):
        address = harness.free_address()
        self.write("conf", f"from = {address}\ncontrol = {self.path('first')}\n")
        receiver = self.recv("--config", "conf", "out", env=self.supervise(f"@{self.folder}"))
        self.expect("READY=1")

        def reload(text):
            self.write("conf", f"from = {address}\n{text}\n")
            receiver.signal(signal.SIGHUP)
            self.assertRegex(self.expect("RELOADING=1"), r"\nMONOTONIC_USEC=\d+$")
            self.expect("READY=1")

        for count, bad in enumerate(("max-memory = plenty", "control = missing/sock"), 1):
            reload(bad)
            self.assertEqual(receiver.log.count("the old settings stay"), count)
            self.assertEqual(harness.status(self.path("first"))["pid"], receiver.pid)
        self.assertIn("conf:2", receiver.log)

        reload(f"control = {self.path('second')}")
        self.assertFalse(self.path("first").exists())
        self.send("--to", address, self.write("file", "after"))
        harness.wait_until(lambda: harness.status(self.path("second"))["files"] == 1, "the file")

    def test_priorities_reach_the_journal(self):
        with open(self.path("journal"), "wb") as journal:
            info = os.fstat(journal.fileno())
            self.send("--to", harness.free_address(), "missing", self.write("file"), status=1,
                      stderr=journal, env={"JOURNAL_STREAM": f"{info.st_dev}:{info.st_ino}"})
        text = self.path("journal").read_text()
        self.assertRegex(text, r"(?m)^<[34]>.*missing")
        self.assertRegex(text, r"\A(<[3-7]>.*\n)+\Z")


class Terminal(harness.Case):
    def test_a_terminal_gets_a_bar_and_a_file_does_not(self):
        master, slave = pty.openpty()
        self.addCleanup(os.close, master)
        os.set_blocking(master, False)
        screen = bytearray()

        def shows(pattern):
            with contextlib.suppress(OSError):
                screen.extend(os.read(master, 65536))
            return re.search(pattern, screen)

        address = harness.free_address()
        receiver = self.start("recv", "--from", address, "--simulate-loss", "10%", "out",
                              stderr=slave, env={"TERM": "xterm"})
        os.close(slave)
        harness.wait_until(lambda: shows(b"listening"), "the receiver")
        sender = self.start("send", "--to", address, "--rate", "2M",
                            self.write("file", harness.noise(10_000_000)))
        bar = rb"\r\x1b\[K\[#*-+\] \d+% of 9\.\d MiB, [\d.]+ [kM]bit/s, loss [\d.]+%, .+ left"
        harness.wait_until(lambda: shows(bar), lambda: f"a bar in {screen}")
        receiver.stop(number=signal.SIGINT)
        harness.wait_until(lambda: shows(rb"(\x1b\[K|\n)received 0 files [^\r]*\r\n\Z"),
                           lambda: f"a clean last line in {screen}")
        self.assertNotRegex(sender.stop().log, "[\r\x1b]")


if __name__ == "__main__":
    harness.main()
