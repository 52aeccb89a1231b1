"""recv --exec: once for each delivered version, whatever its name and whatever goes wrong."""

import os
import signal

import harness

# Notes the argument and what it leads to, each ended by NUL, in one write.
RECORD = 'printf \'%s\\0%s\\0\' "$*" "$(cat "$1")" >>runs\n'
HANG_ONCE = "if ! [ -e pid ]; then echo $$ >pid.new; mv pid.new pid; exec sleep 60; fi\n"


class Hooks(harness.Case):
    def hook(self, body, *arguments):
        program = self.write("the hook", "#!/bin/sh\n" + body)
        program.chmod(0o755)
        return self.recv("--exec", program, "--control", "control", *arguments, "out")

    def runs(self):
        """[(name, content)] in the order of the runs."""
        path = self.path("runs")
        fields = os.fsdecode(path.read_bytes()).split("\0") if path.exists() else []
        prefix = f"{self.path('out').resolve()}/"
        for argument in fields[:-1:2]:
            self.assertTrue(argument.startswith(prefix), argument)
        return [(argument[len(prefix):], data) for argument, data in zip(fields[::2], fields[1::2])]

    def deliver(self, receiver, name, data, *arguments):
        self.send("--to", receiver.address, *arguments, self.write(f"in/{name}", data))
        path = self.path(f"out/{name}")
        harness.wait_until(lambda: path.exists() and path.read_text() == data, name)

    def wait_for_runs(self, count):
        harness.wait_until(lambda: len(self.runs()) >= count, lambda: f"runs: {self.runs()}")

    def hanging_hook(self):
        harness.wait_until(self.path("pid").exists, "the hook to start")
        return int(self.path("pid").read_text())

    def test_awkward_names_reach_the_hook_intact(self):
        names = ["it's \"quoted\"\n$(touch expanded) `touch expanded`", "-rf", "a b;c|d *", "é\x1b[2J",
                 os.fsdecode(b"latin\xe9"), "%s%n\\"]
        for number, name in enumerate(names):
            self.write(f"in/{name}", str(number))
        self.path("in/empty").mkdir()
        receiver = self.hook(RECORD + "exit 1\n")
        self.send("--to", receiver.address, "in")
        receiver.wait_for_log("exit status 1", len(names))

        self.assertCountEqual(self.runs(), [(f"in/{name}", str(number))
                                            for number, name in enumerate(names)])
        self.assertFalse(self.path("expanded").exists())
        self.assertNotIn("\x1b", receiver.log)
        harness.wait_until(lambda: receiver.status()["hooks_failed"] == len(names))

    def test_it_runs_once_for_each_version_across_passes_and_restarts(self):
        receiver = self.hook(RECORD)
        self.deliver(receiver, "file", "one", "--passes", 3)
        self.wait_for_runs(1)
        receiver.stop()

        receiver = self.hook(RECORD)
        self.send("--to", receiver.address, "in/file")
        self.deliver(receiver, "file", "two", "--passes", 3)
        self.deliver(receiver, "last", "three")
        self.wait_for_runs(3)
        self.assertEqual(self.runs(), [("file", "one"), ("file", "two"), ("last", "three")])

    def test_a_bare_name_is_the_file_that_was_checked_and_not_one_on_the_path(self):
        self.write("true", "#!/bin/sh\n" + RECORD).chmod(0o755)
        receiver = self.recv("--exec", "true", "--count", 1, "out")
        self.deliver(receiver, "file", "1")
        receiver.wait()
        self.assertEqual(self.runs(), [("file", "1")])

    def test_count_waits_for_the_hooks(self):
        receiver = self.hook("sleep 0.2\n" + RECORD, "--count", 2)
        self.send("--to", receiver.address, self.write("a", "1"), self.write("b", "2"))
        receiver.wait()
        self.assertCountEqual(self.runs(), [("a", "1"), ("b", "2")])

    def test_the_time_limit_ends_a_hook_and_the_next_one_runs(self):
        receiver = self.hook("trap '' TERM\n" + HANG_ONCE + RECORD, "--exec-timeout", "500ms")
        self.deliver(receiver, "stuck", "1")
        pid = self.hanging_hook()
        self.deliver(receiver, "next", "2")
        self.wait_for_runs(1)
        self.assertEqual(self.runs(), [("next", "2")])
        self.assertRegex(receiver.log, r"out/stuck: .*time limit")
        self.assertRaises(ProcessLookupError, os.kill, pid, 0)

    def test_a_crash_between_delivery_and_hook_loses_no_run(self):
        receiver = self.hook(RECORD)
        self.deliver(receiver, "done", "0")
        self.wait_for_runs(1)
        receiver.stop()

        receiver = self.hook(HANG_ONCE + RECORD)
        self.deliver(receiver, "running", "1")
        pid = self.hanging_hook()
        self.deliver(receiver, "waiting", "2")
        receiver.kill()
        os.kill(pid, signal.SIGKILL)

        self.hook(RECORD)
        self.wait_for_runs(3)
        self.assertEqual(self.runs(), [("done", "0"), ("running", "1"), ("waiting", "2")])

    def test_a_stop_ends_the_hook_and_keeps_its_run(self):
        receiver = self.hook(HANG_ONCE + RECORD)
        self.deliver(receiver, "file", "1")
        pid = self.hanging_hook()
        receiver.stop()
        self.assertRaises(ProcessLookupError, os.kill, pid, 0)

        self.hook(RECORD)
        self.wait_for_runs(1)
        self.assertEqual(self.runs(), [("file", "1")])

    def test_a_program_that_has_gone_is_logged_and_delivery_goes_on(self):
        receiver = self.hook(RECORD)
        self.path("the hook").unlink()
        self.deliver(receiver, "a", "1")
        self.deliver(receiver, "b", "2")
        receiver.wait_for_log("cannot start it: No such file or directory", 2)


if __name__ == "__main__":
    harness.main()
