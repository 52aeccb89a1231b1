"""The program's face: help, exit statuses, --check, and the example configurations."""

import re
import shlex

import harness

COMMANDS = ["send", "recv", "keygen", "status", "sim", "bench"]


class CommandLine(harness.Case):
    def help_of(self, *command):
        return self.turbocast(*command, "--help").output.decode()

    def test_version_and_help_go_to_standard_output(self):
        self.assertRegex(self.turbocast("--version").output, rb"^turbocast \d+\.\d+\.\d+\n$")
        for command in COMMANDS:
            self.assertIn(f"\n  {command} ", self.help_of())
            self.assertEqual(self.turbocast("help", command).output.decode(), self.help_of(command))

    def test_bad_usage_is_status_2_with_nothing_on_standard_output(self):
        for arguments, said in [([], "Usage:"), (["sned"], "did you mean send?"),
                                (["--to", "x"], "a command must come"), (["recv", "."], "--from"),
                                (["send", "--\x1b[2J"], r"--\x1b[2J")]:
            run = self.turbocast(*arguments, status=2)
            self.assertIn(said, run.log)
            self.assertEqual(run.output, b"")

    def test_output_that_cannot_be_written_is_a_failure(self):
        with open("/dev/full", "wb") as full:
            self.assertIn("standard output", self.turbocast("--help", stdout=full, status=1).log)

    def test_the_examples_in_the_help_pass_the_check(self):
        self.turbocast("keygen", ".")
        for name in ("image.iso", "photos/a", "outgoing/a"):
            self.write(name)
        for command in ("send", "recv"):
            examples = re.findall(rf"turbocast ({command} --\w+ \d[^|\n]*)", self.help_of(command))
            self.assertGreaterEqual(len(examples), 3)
            for example in examples:
                self.turbocast(*shlex.split(example), "--check")

    def test_the_example_files_pass_the_check_and_agree_in_pairs(self):
        self.turbocast("keygen", ".")
        self.path("outgoing").mkdir()
        for link in ("lan", "satellite", "diode"):
            addresses = set()
            for command in ("send", "recv"):
                text = (harness.ROOT / "conf" / f"{link}-{command}.conf").read_text()
                every_line = re.sub(r"(?m)^#(?=\w)", "", text)
                for variant in (text, re.sub(r"(?m)^exec = .*", "exec = /bin/true", every_line)):
                    run = self.turbocast(command, "--check", "-c", self.write("conf", variant))
                    addresses.add(re.search(rb"\n(?:to|from) = (.*)", run.output)[1])
                self.assertIn(b"# key id", run.output)
            self.assertEqual(len(addresses), 1)

    def test_a_check_refuses_the_main_folder_as_the_state_or_the_place_for_sent_files(self):
        self.path("in").mkdir()
        watch = ("send", "--to", "127.0.0.1:7700", "--watch")
        for arguments in [(*watch, "--state-dir", "./in/"), (*watch, "--after-send", "move:in/."),
                          ("recv", "--from", "127.0.0.1:7700", "--state-dir", self.path("in"))]:
            run = self.turbocast(*arguments, "--check", "in", status=2)
            self.assertIn("name one inside it or elsewhere", run.log)
        self.turbocast(*watch, "--state-dir", "in/state", "--after-send", "move:in/sent", "--check",
                       "in")

    def test_a_check_makes_nothing_and_shows_no_secret(self):
        self.turbocast("keygen", "keys")
        run = self.turbocast("recv", "--from", harness.free_address(), "--key", "keys/receiver.key",
                             "--control", "socket", "--metrics-file", "metrics", "--check", "in")
        self.assertEqual([path.name for path in self.folder.iterdir()], ["keys"])
        self.assertNotRegex(run.output.decode() + run.log, "[0-9a-f]{16}")

    def test_the_manual_names_every_option_of_the_daemons(self):
        manual = (harness.ROOT / "docs" / "configuration.md").read_text()
        for command in ("send", "recv"):
            names = set(re.findall(r"(?m)^  (?:-\w, )?--([a-z-]+)", self.help_of(command)))
            self.assertGreater(len(names), 15)
            self.assertEqual([name for name in names if not re.search(f"`(--)?{name}[ `]", manual)], [])


if __name__ == "__main__":
    harness.main()
