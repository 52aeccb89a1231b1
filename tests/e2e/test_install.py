"""What `cmake --install` and the .deb hold, used from a scratch prefix. Nothing is installed for
real here: tests/acceptance/install and tests/acceptance/systemd do that, in a throwaway root."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import harness

BUILD = Path(harness.PROGRAM).parent
CACHE = BUILD / "CMakeCache.txt"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if done.returncode != 0:
        raise AssertionError(f"{command}: exit {done.returncode}\n{done.stdout}{done.stderr}")
    return done


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return unittest.skipIf(missing, f"not installed: {' '.join(missing)}")


@unittest.skipUnless(CACHE.exists(), "the program is not in a build folder")
@unittest.skipIf(CACHE.exists() and re.search(r"TURBOCAST_SANITIZE:\w+=\w", CACHE.read_text()),
                 "sanitized builds are not for installing")
class Installed(harness.Case):
    @classmethod
    def setUpClass(cls):
        cls.prefix = Path(cls.enterClassContext(tempfile.TemporaryDirectory(prefix="turbocast-")))
        run("cmake", "--install", BUILD, "--prefix", cls.prefix)
        cls.lib = next(cls.prefix.rglob("libturbocast.a")).parent
        cls.units = sorted(cls.prefix.glob("lib/systemd/system/*.service"))

    def test_the_libraries_export_the_header_and_nothing_else(self):
        header = re.sub(r"(?m)^typedef .*", "", (self.prefix / "include/turbocast.h").read_text())
        public = set(re.findall(r"\b(tc_\w+)\(", header))
        self.assertIn("tc_encode", public)
        for option, name in (("-D", "libturbocast.so"), ("-g", "libturbocast.a")):
            listed = run("nm", option, "--defined-only", self.lib / name).stdout
            self.assertEqual(set(re.findall(r"(?m)^\w+ [^A] (?!__)(\w+)", listed)), public)
        self.assertIn("[libturbocast.so.1]", run("readelf", "-d", self.lib / "libturbocast.so").stdout)

    def write_example(self):
        blocks = re.findall(r"(?s)```c\n(.*?)```", (harness.ROOT / "docs/library.md").read_text())
        return self.write("example.c", next(block for block in blocks if "int main(" in block))

    def test_the_example_builds_with_pkg_config(self):
        env = {**os.environ, "PKG_CONFIG_PATH": self.lib / "pkgconfig", "LD_LIBRARY_PATH": self.lib}
        for static in ([], ["--static"]):
            flags = run("pkg-config", *static, "--cflags", "--libs", "turbocast", env=env).stdout
            run("cc", "-std=c11", "-Wall", "-Wextra", "-Werror", self.write_example(), *static,
                *flags.split(), "-o", self.path("example"))
            run(self.path("example"), env=env)

    def test_the_example_builds_with_find_package(self):
        self.write_example()
        self.write("CMakeLists.txt", """
            cmake_minimum_required(VERSION 3.18)
            project(example C)
            find_package(turbocast 1 REQUIRED)
            foreach(kind turbocast static)
              add_executable(with-${kind} example.c)
              target_link_libraries(with-${kind} turbocast::${kind})
            endforeach()""")
        run("cmake", "-S", self.folder, "-B", self.path("build"), f"-DCMAKE_PREFIX_PATH={self.prefix}")
        run("cmake", "--build", self.path("build"))
        run(self.path("build/with-turbocast"))
        run(self.path("build/with-static"))

    @needs("systemd-analyze")
    def test_the_units_are_valid_and_confined(self):
        self.assertEqual(len(self.units), 2)
        for unit in self.units:
            self.assertIn(f"ExecStart={self.prefix}/bin/turbocast ", unit.read_text())
            verdict = run("systemd-analyze", "verify", "--recursive-errors=no", "--man=no", unit)
            self.assertEqual(verdict.stdout + verdict.stderr, "")
            run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)

    @needs("groff")
    def test_the_manual_pages_render_without_warnings(self):
        pages = {page.name: run("groff", "-man", "-ww", "-Tascii", "-P-cbou", page)
                 for page in self.prefix.glob("share/man/man?/*")}
        self.assertEqual(len(pages), 8)
        self.assertEqual([page.stderr for page in pages.values() if page.stderr], [])
        self.assertIn("--after-send ACTION", pages["turbocast-send.1"].stdout)
        self.assertIn("max-file-size = SIZE", pages["turbocast.conf.5"].stdout)

    def complete(self, *words):
        script = """source "$0"; COMP_WORDS=(turbocast "$@"); COMP_CWORD=$#
                    _turbocast turbocast "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
                    printf '%s\\n' "${COMPREPLY[@]}" """
        return run("bash", "-c", script, self.prefix / "share/bash-completion/completions/turbocast",
                   *words, cwd=self.folder).stdout.splitlines()

    def test_bash_completes_commands_options_and_values(self):
        self.write("a file")
        self.write("a folder/inside")
        self.assertEqual(self.complete("s"), ["send", "status", "sim"])
        self.assertEqual(self.complete("send", "--r"), ["--rate", "--redundancy"])
        self.assertEqual(self.complete("send", "--code", "c"), ["classic-pr", "classic-qc"])
        self.assertEqual(self.complete("send", "--code", "=", "t"), ["turbo4"])
        self.assertEqual(self.complete("send", "--watch", "a fi"), ["a file"])
        self.assertEqual(self.complete("recv", "a"), ["a folder"])

    @needs("cpack", "dpkg-shlibdeps", "file")
    def test_the_program_from_the_deb_carries_a_file(self):
        run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder, cwd=self.folder)
        package = next(self.folder.glob("turbocast_*.deb"))
        self.assertIn("libsodium", run("dpkg-deb", "--field", package, "Depends").stdout)
        run("dpkg-deb", "--extract", package, self.path("root"))
        usr = self.path("root/usr")
        self.assertIn("\nExecStart=/usr/bin/turbocast ",
                      (usr / "lib/systemd/system/turbocast-recv@.service").read_text())
        self.assertIn("includedir=/usr/include\n", next(usr.rglob("turbocast.pc")).read_text())
        self.assertEqual(len(list(usr.glob("share/doc/turbocast/examples/*.conf"))), 6)

        address = harness.free_address()
        receiver = self.spawn(usr / "bin/turbocast", "recv", "--from", address, "--count", 1, "out")
        receiver.wait_for_log("listening")
        self.write("file", harness.noise(50_000))
        self.spawn(usr / "bin/turbocast", "send", "--to", address, "file").wait()
        receiver.wait()
        self.assert_same_tree(self.path("file"), self.path("out/file"))


if __name__ == "__main__":
    harness.main()
