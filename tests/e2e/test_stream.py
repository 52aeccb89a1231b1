"""send - and recv --stdout."""

import os
import subprocess

import harness
import transfer
from transfer import FAST, MIB, TIMEOUT, locate, thinned

PIPE = subprocess.PIPE


class StreamCase(transfer.Case):
    def record_stream(self, data, *arguments):
        with open(self.write("input", data), "rb") as file:
            return self.record(*FAST, *arguments, "-", stdin=file)

    def to_stdout(self, *arguments, **options):
        return self.recv("--stdout", "--state-dir", "scratch", *arguments, **options)

    def assert_output(self, receiver, data, status=0):
        output = receiver.wait(status).output
        self.assertEqual(len(output), len(data))
        self.assertTrue(output == data)
        self.assertEqual(os.listdir(self.path("scratch")), [])

    def assert_plays(self, datagrams, data, *arguments, status=0):
        receiver = self.to_stdout(*arguments)
        harness.replay(datagrams, receiver.address)
        self.assert_output(receiver, data, status)
        return receiver


class Pipes(StreamCase):
    def test_tar_goes_through_with_a_key_and_loss(self):
        self.file("in/large", 5 * MIB)
        self.write("in/sub/small", "small")
        self.path("out").mkdir()
        sender_key, receiver_key = self.keys()
        receiver = self.to_stdout(*receiver_key, "--simulate-loss", "10%", "--seed", 1, stdout=PIPE)
        unpacker = self.spawn("tar", "-x", "-C", "out", stdin=receiver.popen.stdout)
        packer = self.spawn("tar", "-c", "--format=posix", "in", stdout=PIPE)
        self.send("--to", receiver.address, *sender_key, "--loss", "15%", "--window", "1M", *FAST,
                  "-", stdin=packer.popen.stdout)
        for process in (packer, receiver, unpacker):
            process.wait()
        self.assert_same_tree(self.path("in"), self.path("out/in"))

    def test_an_empty_stream_ends_well(self):
        self.assert_plays(self.record_stream(b""), b"")

    def test_a_slow_producer_is_heard_before_it_goes_on(self):
        receiver = self.to_stdout()
        sender = self.start("send", "--to", receiver.address, "-", stdin=PIPE, bufsize=0)
        for line in (b"1\n", b"2\n"):
            sender.popen.stdin.write(line)
            harness.wait_until(lambda: receiver.output.endswith(line), f"{line} to come through")
        sender.popen.stdin.close()
        sender.wait()
        self.assert_output(receiver, b"1\n2\n")

    def test_a_reader_that_waits_loses_nothing(self):
        data = harness.noise(4 * MIB)
        receiver = self.to_stdout(stdout=PIPE)
        harness.replay(self.record_stream(data, "--window", "256K"), receiver.address)
        self.assertTrue(receiver.popen.stdout.read() == data)
        receiver.wait()

    def test_a_reader_that_goes_away_is_an_error(self):
        receiver = self.to_stdout(stdout=PIPE)
        receiver.popen.stdout.close()
        harness.replay(self.record_stream(b"data"), receiver.address)
        self.assertIn("Broken pipe", receiver.wait(1).log)

    def test_a_receiver_stops_though_its_reader_is_stuck(self):
        receiver = self.to_stdout(stdout=PIPE)
        harness.replay(self.record_stream(harness.noise(MIB)), receiver.address)
        receiver.popen.stdout.read(1)
        receiver.stop(3)
        self.assertEqual(os.listdir(self.path("scratch")), [])

    def test_a_stream_may_be_longer_than_the_spool(self):
        data = harness.noise(6 * MIB)
        receiver = self.to_stdout("--max-spool", "4M")
        with open(self.write("input", data), "rb") as file:
            self.send("--to", receiver.address, "--window", "256K", "--rate", "50M", "-",
                      stdin=file)
        self.assert_output(receiver, data)

    def test_input_that_cannot_be_read_is_an_error(self):
        folder = os.open(self.folder, os.O_RDONLY)
        self.addCleanup(os.close, folder)
        sender = self.send("--to", harness.free_address(), "-", stdin=folder, status=1)
        self.assertIn("cannot read standard input", sender.log)


class Gaps(StreamCase):
    BLOCK = 256 * 1024

    def setUp(self):
        super().setUp()
        self.data = harness.noise(4 * self.BLOCK)
        self.datagrams = self.record_stream(self.data, "--window", "256K")

    def without(self, block):
        return [one for one in self.datagrams if locate(one).block != block]

    def test_blocks_come_out_in_order_however_they_arrive(self):
        self.assert_plays(self.datagrams[::-1], self.data)

    def test_a_gap_ends_in_status_3_after_all_that_came_before_it(self):
        receiver = self.to_stdout(stdout=PIPE)
        harness.replay(self.without(2), receiver.address)
        receiver.wait_for_log("block 2 of the stream was lost")
        self.assertTrue(receiver.popen.stdout.read() == self.data[:2 * self.BLOCK])
        receiver.wait(3)

    def test_a_timeout_ends_a_gap_or_a_lost_end_in_status_3(self):
        for lost in (1, 4):
            with self.subTest(lost):
                self.assert_plays(self.without(lost), self.data[:lost * self.BLOCK], *TIMEOUT,
                                  status=3)

    def test_a_late_joiner_writes_nothing(self):
        self.assert_plays(self.without(0), b"", status=3)

    def test_a_gap_publishes_nothing_in_a_folder(self):
        receiver = self.play(self.without(1), *TIMEOUT, "out", status=3)
        self.assertIn('"stdin"', receiver.log)
        self.assertEqual(harness.delivered(self.path("out")), [])


class Protection(StreamCase):
    def test_passes_add_up(self):
        data = harness.noise(MIB)
        self.assert_plays(thinned(self.record_stream(data, "--passes", 3, "--window", "256K"), 0.5),
                          data)

    def test_an_outage_at_any_moment_leaves_no_gap(self):
        data = harness.noise(MIB)
        tap = self.tap()
        with open(self.write("input", data), "rb") as file:
            self.send("--to", tap.address, "--outage", "500ms", "--window", "256K", "--rate", "20M",
                      "-", stdin=file)
        tap.close()
        for step in range(-1, 6):
            with self.subTest(step):
                self.assert_plays(tap.without((tap.seconds - 0.5) * step / 4, 0.5), data)


class FilesAndStreams(StreamCase):
    def test_a_stream_arrives_in_a_folder_under_its_name_across_a_restart(self):
        data = harness.noise(MIB)
        datagrams = self.record_stream(data, "--name", "logs/today", "--window", "256K")
        receiver = self.listen("out")
        self.feed(receiver, transfer.part(datagrams, 0, 0.6))
        receiver.stop(0)
        self.play(transfer.part(datagrams, 0.6, 1), "--count", 1, "--timeout", "5s", "out")
        self.assertTrue(self.path("out/logs/today").read_bytes() == data)

    def test_a_file_goes_to_standard_output(self):
        for size in (0, 100, 5 * MIB):
            with self.subTest(size):
                datagrams = self.record(*FAST, "--mtu", 576, "--loss", "10%", self.file("f", size))
                self.assert_plays(thinned(datagrams, 0.05), self.path("f").read_bytes())

    def test_the_void_of_a_file_that_could_not_be_read_is_not_written_out(self):
        shorter_than_its_size = "/sys/class/net/lo/mtu"
        if not os.path.exists(shorter_than_its_size):
            self.skipTest("no sysfs")
        self.path("empty").mkdir()
        datagrams = self.record(shorter_than_its_size, "empty", status=1)
        self.assert_plays(datagrams, b"", *TIMEOUT, status=3)

    def test_several_files_are_refused_by_standard_output(self):
        datagrams = self.record(self.file("a", 10), self.file("b", 10))
        self.assertIn("several files", self.assert_plays(datagrams, b"", status=1).log)

    def test_standard_output_keeps_to_the_limit_on_file_size(self):
        for datagrams in (self.record(self.file("f", 2000)), self.record_stream(bytes(2000))):
            receiver = self.assert_plays(datagrams, b"", "--max-file-size", 1000, *TIMEOUT,
                                         status=3)
            self.assertIn("larger than --max-file-size", receiver.log)


if __name__ == "__main__":
    harness.main()
