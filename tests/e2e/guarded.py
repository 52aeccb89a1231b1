"""What the tests of keys, of the wire format and of hostile traffic share."""

import os

import harness
import wire


class Case(harness.Case):
    def setUp(self):
        super().setUp()
        self.out = self.path("out")

    def keygen(self, name="keys"):
        """Returns the paths of sender.key and receiver.key."""
        self.turbocast("keygen", name)
        return self.path(name) / "sender.key", self.path(name) / "receiver.key"

    def listen(self, *arguments, **options):
        """A receiver for self.out that answers status()."""
        return self.recv("--control", "control", *arguments, self.out, **options)

    def play(self, receiver, datagrams):
        """Sends datagrams to a receiver that no one else sends to, and returns its figures once it
        has counted them all."""
        expected = receiver.status()["datagrams"] + len(datagrams)
        harness.replay(datagrams, receiver.address)
        return self.wait_for_figure(receiver, "datagrams", expected)

    def wait_for_figure(self, receiver, name, least):
        def reached():
            figures = receiver.status()
            return figures if figures[name] >= least else None

        return harness.wait_until(reached, lambda: f"{name} to be {least}: {receiver.describe()}")

    def wait_for_file(self, name, content):
        path = self.out / os.fsdecode(name)
        harness.wait_until(lambda: path.exists() and path.read_bytes() == content, str(path))

    def settle(self, receiver, key=None):
        """Sends one more file, waits for it and removes it. Blocks are decoded, and objects are
        delivered, in order, so whatever was going to appear before it has appeared."""
        content = os.urandom(8)
        entry = wire.Entry(content.hex().encode(), content)
        self.play(receiver, wire.send(wire.make_object([entry], key), key))
        receiver.wait_for_log(f'delivered "{content.hex()}"')
        (self.out / content.hex()).unlink()
