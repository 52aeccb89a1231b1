"""Each cause of silence or loss is provoked, is named once, and is mended by the command given."""

import re
import signal
from pathlib import Path

import harness

GROUP = "239.77.0.1:7700"
ON_ETH0 = ("--interface", "eth0")


class Diagnoses(harness.Case):
    def setUp(self):
        super().setUp()
        self.file = self.write("file", harness.noise(100_000))
        self.lan = self.network()
        self.near = self.lan.host()
        self.far = self.lan.host()

    def listen(self, address, *arguments):
        return self.recv("--from", address, "--count", 1, *arguments, "out", host=self.far)

    def carousel(self, address, *arguments):
        return self.start("send", "--to", address, "--carousel", "--rate", "10M", *arguments,
                          self.file, host=self.near)

    def apply_remedy(self, daemon, start, host, **blanks):
        """Waits for the command that begins with `start`, fills in its blanks and runs it."""
        daemon.wait_for_log(start)
        command = re.search(re.escape(start) + ".*", daemon.log)[0]
        host.run(*(blanks.get(word, word) for word in command.split()))

    def assert_mended(self, receiver, daemon, cause):
        receiver.wait()
        self.assert_same_tree(self.file, self.path("out/file"))
        lines = [line for line in daemon.log.splitlines() if cause in line]
        self.assertEqual(len(lines), 1, daemon.log)

    def second_interface(self, host):
        host.ip("link add name eth1 type veth peer name stub", "link set stub up",
                "address add 10.88.0.1/24 dev eth1", "link set eth1 up")
        harness.wait_until(lambda: "state UP" in host.ip("link show eth1"), "a carrier")

    def test_rp_filter(self):
        self.far.ip("address flush dev eth0", "address add 10.99.0.2/24 dev eth0")
        self.far.sysctl({"ipv4/conf/all/rp_filter": 2, "ipv4/conf/eth0/rp_filter": 1})
        receiver = self.listen(GROUP, *ON_ETH0)
        self.carousel(GROUP, *ON_ETH0)
        self.apply_remedy(receiver, "sysctl -w net.ipv4", self.far)
        self.assert_mended(receiver, receiver, "rp_filter")

    def test_no_route(self):
        receiver = self.start("recv", "--from", GROUP, "--count", 1, "out", host=self.far)
        self.apply_remedy(receiver, "ip route add", self.far, NAME="eth0")
        receiver.wait_for_log("listening")
        sender = self.start("send", "--to", GROUP, self.file, host=self.near)
        self.apply_remedy(sender, "ip route add", self.near, NAME="eth0")
        self.assert_mended(receiver, sender.wait(), "no route")

    def test_no_address_at_either_end(self):
        self.near.ip("address flush dev eth0")
        address = "10.77.9.9:7700"
        receiver = self.start("recv", "--from", address, "--count", 1, "out", host=self.far)
        receiver.wait_for_log("10.77.9.9 is not an address of this host")
        self.far.ip("address add 10.77.9.9/16 dev eth0")
        receiver.wait_for_log("listening")
        sender = self.start("send", "--to", address, *ON_ETH0, self.file, host=self.near)
        self.apply_remedy(sender, "ip address add", self.near, **{"ADDRESS/PREFIX": "10.77.0.1/16"})
        self.assert_mended(receiver, sender.wait(), "no IPv4 address")

    def test_the_sender_on_the_wrong_interface(self):
        self.second_interface(self.near)
        self.near.ip("route add default dev eth1")
        sender = self.send("--to", GROUP, self.file, host=self.near)
        self.assertRegex(sender.log, "chose eth1.*--interface eth0")
        sender = self.send("--to", f"{self.far.ipv4}:7700", "--interface", "eth1", self.file,
                           host=self.near)
        self.assertIn("eth1 may be the wrong interface; try --interface eth0", sender.log)

    def test_the_receiver_on_the_wrong_interface(self):
        self.second_interface(self.far)
        self.carousel(GROUP, *ON_ETH0).wait_for_log("sending to")
        receiver = self.listen(GROUP, "--interface", "eth1", "--timeout", "1200ms").wait(3)
        self.assertEqual(receiver.log.count("try --interface eth0"), 1, receiver.log)

    def test_a_capped_socket_buffer(self):
        cap = int(Path("/proc/sys/net/core/rmem_max").read_text())
        if cap >= 32 << 20:
            self.skipTest("this machine does not cap the socket buffer")
        receiver = self.recv("--from", GROUP, *ON_ETH0, "--control", "sock", "out", host=self.far)
        receiver.signal(signal.SIGSTOP)
        self.send("--to", GROUP, *ON_ETH0, "--rate", "unlimited",
                  self.write("big", harness.noise(2 * cap + 1_000_000)), host=self.near)
        receiver.signal(signal.SIGCONT)
        harness.wait_until(lambda: receiver.status()["kernel_drops"], "kernel drops")
        self.assertEqual(receiver.status()["link_lost"], 0)
        self.assertEqual(receiver.stop().log.count("sysctl -w net.core.rmem_max="), 1)

    def test_an_mtu_too_small_at_the_sender(self):
        self.near.ip("link set eth0 mtu 1400")
        sender = self.send("--to", GROUP, *ON_ETH0, "--mtu", 1500, self.file, host=self.near,
                           status=1)
        self.apply_remedy(sender, "ip link set dev eth0 mtu", self.near)
        sender = self.carousel(GROUP, *ON_ETH0, "--mtu", 1500)
        sender.wait_for_log("sending to")
        self.near.ip("link set eth0 mtu 1000")
        self.assertIn("Send with --mtu 1000", sender.wait(1).log)

    def test_an_mtu_too_small_at_the_receiver(self):
        self.far.ip("link set eth0 mtu 1280")
        receiver = self.listen(GROUP, *ON_ETH0)
        self.carousel(GROUP, *ON_ETH0)
        self.apply_remedy(receiver, "ip link set dev eth0 mtu", self.far)
        self.assert_mended(receiver, receiver, "MTU of 1280")

    def test_an_mtu_too_small_at_a_router(self):
        self.second_interface(self.far)
        self.far.ip("link set eth1 mtu 1300")
        self.far.sysctl({"ipv4/ip_forward": 1})
        self.near.ip(f"route add 10.88.0.0/24 via {self.far.ipv4}")
        sender = self.send("--to", "10.88.0.2:7700", "--rate", "10M", self.file, host=self.near)
        self.assertEqual(sender.log.count("send with --mtu 1300"), 1, sender.log)

    def test_unanswered_arp_on_a_diode(self):
        self.lan.block_return(self.far)
        address = f"{self.far.ipv4}:7700"
        receiver = self.listen(address)
        sender = self.carousel(address)
        mac = re.search(r"link/ether (\S+)", self.far.ip("link show eth0"))[1]
        self.apply_remedy(sender, "ip neigh replace", self.near, MAC=mac)
        self.assert_mended(receiver, sender, "does not answer ARP")

    def test_unanswered_neighbour_discovery_in_a_short_run(self):
        self.lan.block_return(self.far)
        sender = self.send("--to", f"[{self.far.ipv6}]:7700", self.file, host=self.near)
        self.assertIn(f"ip neigh replace {self.far.ipv6} lladdr MAC dev eth0", sender.log)

    def test_a_firewall_that_refuses_is_no_success(self):
        self.near.nft("table inet wall { chain only { type filter hook output priority 0; "
                      "udp dport 7700 drop; }; }")
        sender = self.send("--to", GROUP, *ON_ETH0, self.file, host=self.near, status=1)
        self.assertIn("nft list ruleset", sender.log)

    def test_a_silent_name_server_is_worth_a_restart(self):
        self.write("resolv.conf", "nameserver 127.0.0.1\n")
        self.write("nsswitch.conf", "hosts: dns\n")
        private = ("for name in resolv.conf nsswitch.conf; do [ ! -e /etc/$name ] || "
                   'mount --bind $name /etc/$name || exit 9; done; exec "$@"')
        sender = self.send("--to", "receiver.invalid:7700", self.file, host=self.near, status=1,
                           wrapper=("unshare", "-m", "sh", "-c", private, "sh"))
        self.assertIn("no name server answers", sender.log)

    def test_a_healthy_link_gets_no_warning(self):
        address = f"{self.far.ipv4}:7700"
        receiver = self.listen(address)
        sender = self.send("--to", address, self.file, host=self.near)
        for line in (sender.log + receiver.wait().log).splitlines():
            if "rmem_max" not in line:  # this machine's setting, not the link's
                self.assertNotRegex(line, "warning|error|nothing")


if __name__ == "__main__":
    harness.main(network=True)
