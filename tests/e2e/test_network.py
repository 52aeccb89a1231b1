"""Every kind of address, the fields of the IP header, and interfaces that come and go."""

import re
import socket
import struct

import harness

GROUP4 = "239.77.0.1:7700"
GROUP6 = "[ff15::77]:7700"
ETH_P_ALL = 3


class Lan(harness.Case):
    def setUp(self):
        super().setUp()
        self.file = self.write("file", harness.noise(200_000))
        self.lan = self.network()
        self.near = self.lan.host()
        self.far = self.lan.host()
        self.folders = 0

    def listen(self, address, *arguments, host=None):
        self.folders += 1
        folder = self.path(f"out{self.folders}")
        receiver = self.recv("--from", address, "--count", 1, *arguments, folder,
                             host=host or self.far)
        receiver.folder = folder
        return receiver

    def assert_delivered(self, *receivers):
        for receiver in receivers:
            receiver.wait()
            self.assert_same_tree(self.file, receiver.folder / "file")


class Addresses(Lan):
    def test_unicast(self):
        self.far.ip("address add fe80::2/64 dev eth0 nodad")
        for to, bound in ((f"{self.far.ipv4}:7700", None), (f"[{self.far.ipv6}]:7700", None),
                          (f"{self.far.ipv4}:7701", "0.0.0.0:7701"),
                          (f"{self.far.ipv4}:7702", "[::]:7702"), ("[fe80::2%eth0]:7700", None)):
            with self.subTest(to=to, bound=bound):
                receiver = self.listen(bound or to)
                self.send("--to", to, self.file, host=self.near)
                self.assert_delivered(receiver)

    def test_groups_reach_all_receivers_without_a_return_path(self):
        self.lan.block_return(self.far)
        for address in (GROUP4, GROUP6, "[ff12::77]:7700", "10.77.255.255:7700",
                        "255.255.255.255:7700"):
            with self.subTest(address):
                receivers = [self.listen(address, "--interface", "eth0", host=host)
                             for host in (self.far, self.far, self.near)]
                self.send("--to", address, "--interface", "eth0", self.file, host=self.near)
                self.assert_delivered(*receivers)

    def test_the_route_chooses_the_interface(self):
        for host in (self.near, self.far):
            host.ip("route add 239.0.0.0/8 dev eth0")
        receiver = self.listen(GROUP4)
        sender = self.send("--to", GROUP4, self.file, host=self.near)
        self.assert_delivered(receiver)
        self.assertIn("on eth0", sender.log)

    def test_groups_work_on_loopback(self):
        self.near.ip("route add local ff00::/8 dev lo table local")
        for address in (GROUP4, GROUP6, "127.255.255.255:7700"):
            with self.subTest(address):
                receiver = self.listen(address, "--interface", "lo", host=self.near)
                self.send("--to", address, "--interface", "lo", self.file, host=self.near)
                self.assert_delivered(receiver)

    def test_loss_on_the_link_is_repaired_and_measured(self):
        self.far.lose(0.2)
        self.file = self.write("file", harness.noise(4_000_000))
        receiver = self.listen(GROUP4, "--interface", "eth0")
        self.send("--to", GROUP4, "--interface", "eth0", "--loss", "25%", self.file, host=self.near)
        self.assert_delivered(receiver)
        self.assertAlmostEqual(float(re.search(r"link loss (\S+)%", receiver.log)[1]), 20, delta=4)

    def test_only_the_named_group_and_source_are_heard(self):
        stranger = self.lan.host()
        decoy = self.write("decoy", "from elsewhere")
        for group, other, source in (("232.7.7.7:7700", "232.7.7.8:7700", self.near.ipv4),
                                     ("[ff35::77]:7700", "[ff35::78]:7700", self.near.ipv6)):
            with self.subTest(group):
                choosy = self.listen(group, "--interface", "eth0", "--source", source)
                for host, to in ((stranger, group), (self.near, other)):
                    witness = self.listen(to, "--interface", "eth0")
                    self.send("--to", to, "--interface", "eth0", decoy, host=host)
                    witness.wait()
                self.send("--to", group, "--interface", "eth0", self.file, host=self.near)
                self.assert_delivered(choosy)
                self.assertEqual(harness.delivered(choosy.folder), ["file"])


class Packets(Lan):
    def capture(self, *arguments):
        """The sets of TTLs, DSCPs and lengths of the packets that reach the far host."""
        with self.far.entered():
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_ALL))
        ttls, dscps, lengths = set(), set(), set()
        with tap:
            self.send(*arguments, self.write("small", harness.noise(30_000)), host=self.near)
            tap.setblocking(False)
            while True:
                try:
                    packet, (_, protocol, *_) = tap.recvfrom(65535)
                except BlockingIOError:
                    return ttls, dscps, max(lengths)
                word, flags = struct.unpack_from("!H4xH", packet)
                if protocol == 0x0800 and packet[9] == socket.IPPROTO_UDP:
                    self.assertEqual(flags, 0x4000, "do not fragment")
                    ttls.add(packet[8])
                    dscps.add(packet[1] >> 2)
                    lengths.add(len(packet))
                elif protocol == 0x86DD and packet[6] == socket.IPPROTO_UDP:
                    ttls.add(packet[7])
                    dscps.add(word >> 6 & 63)
                    lengths.add(len(packet))

    def test_ttl_dscp_and_mtu_are_as_given(self):
        for to in (GROUP4, GROUP6, f"{self.far.ipv4}:7700", f"[{self.far.ipv6}]:7700"):
            with self.subTest(to):
                ttls, dscps, longest = self.capture("--to", to, "--interface", "eth0", "--ttl", 9,
                                                    "--dscp", 46, "--mtu", 1300)
                self.assertEqual((ttls, dscps), ({9}, {46}))
                self.assertIn(longest, range(1150, 1301))

    def test_the_mtu_is_the_interfaces_up_to_1500(self):
        for mtu, expected in ((9000, 1500), (1000, 1000)):
            with self.subTest(mtu):
                self.near.ip(f"link set eth0 mtu {mtu}")
                ttls, dscps, longest = self.capture("--to", GROUP4, "--interface", "eth0")
                self.assertEqual((ttls, dscps), ({1}, {0}))
                self.assertIn(longest, range(expected - 150, expected + 1))

    def test_a_short_queue_slows_the_sender_and_loses_nothing(self):
        self.near.run(*"tc qdisc add dev eth0 root tbf rate 20mbit burst 70k limit 6k".split())
        receiver = self.listen(GROUP4, "--interface", "eth0")
        self.send("--to", GROUP4, "--interface", "eth0", "--rate", "unlimited",
                  "--redundancy", "0%", self.file, host=self.near)
        self.assert_delivered(receiver)


class Interfaces(Lan):
    def carousel(self, group):
        return self.start("send", "--to", group, "--interface", "eth0", "--carousel", "--rate",
                          "10M", self.file, host=self.near)

    def test_both_ends_wait_for_an_interface_that_is_missing(self):
        self.lan.unplug(self.near)
        self.lan.unplug(self.far)
        receiver = self.start("recv", "--from", GROUP4, "--interface", "eth0", "--count", 1, "out",
                              host=self.far)
        sender = self.start("send", "--to", GROUP4, "--interface", "eth0", self.file,
                            host=self.near)
        for daemon in (receiver, sender):
            daemon.wait_for_log("eth0 does not exist")
        self.assertNotIn("listening", receiver.log)
        self.lan.plug(self.far)
        receiver.wait_for_log("listening")
        self.lan.plug(self.near)
        for daemon in (sender, receiver):
            self.assertEqual(daemon.wait().log.count("does not exist"), 1)
        self.assert_same_tree(self.file, self.path("out/file"))

    def test_both_ends_outlive_their_interfaces(self):
        def down(host):
            host.ip("link set eth0 down")

        def up(host):
            host.ip("link set eth0 up")

        for group, cut, mend in ((GROUP4, down, up), (GROUP4, self.lan.unplug, self.lan.plug),
                                 (GROUP6, self.lan.unplug, self.lan.plug)):
            with self.subTest(group=group, cut=cut.__name__):
                sender = self.carousel(group)
                sender.wait_for_log("sending to")
                cut(self.near)
                sender.wait_for_log("waiting")
                receiver = self.listen(group, "--interface", "eth0")
                cut(self.far)
                receiver.wait_for_log("waiting")
                mend(self.far)
                mend(self.near)
                self.assert_delivered(receiver)
                self.assertIn("the link is back", sender.stop().log)
                self.assertEqual(receiver.log.count("listening"), 2)

    def test_a_switch_that_forgot_the_group_is_reminded_without_a_gap(self):
        switch = self.lan.switch
        switch.ip("link set br0 type bridge mcast_snooping 1 mcast_igmp_version 3 "
                  "mcast_mld_version 2")
        # One report for each change, or a repeat of the first would pass for a refresh.
        self.far.sysctl({"ipv4/igmp_qrv": 1, "ipv4/conf/eth0/igmpv3_unsolicited_report_interval": 1,
                         "ipv6/conf/eth0/mldv2_unsolicited_report_interval": 1})
        kinds = {"239.77.0.1": (), "232.7.7.7": ("--source", self.near.ipv4), "ff15::77": (),
                 "239.77.0.2": ()}
        addresses = {group: f"[{group}]:7700" if ":" in group else f"{group}:7700"
                     for group in kinds}

        def known():
            table = switch.run("bridge", "mdb", "show")
            return {group for group in kinds if f"grp {group} " in table}

        for group in list(kinds)[:-1]:  # the last stays silent
            self.carousel(addresses[group])
        receivers = [self.recv("--from", addresses[group], "--interface", "eth0", *source,
                               "--control", f"{group}.sock", f"out-{group}", host=self.far)
                     for group, source in kinds.items()]
        harness.wait_until(lambda: known() == set(kinds), "the first reports")
        for group in kinds:
            switch.run("bridge", "mdb", "del", "dev", "br0", "port", self.far.port, "grp", group)
        harness.wait_until(lambda: known() == set(kinds), "the refreshes")
        for receiver in receivers[:-1]:
            status = receiver.status()
            self.assertGreater(status["datagrams"], 0)
            self.assertEqual(status["link_lost"], 0)


if __name__ == "__main__":
    harness.main(network=True)
