"""A venue in this process, with a link whose time and bytes are in the test's hands."""

import sys

from tests.support import fields, frame, stamp
from tickgate.config.demo import DEMO_SECURITIES
from tickgate.config.settings import Settings
from tickgate.gateway.session.link import Link
from tickgate.gateway.venue import Venue


def open_venue(**settings):
    return Venue(Settings.model_validate({"securities": DEMO_SECURITIES, **settings}))


class Line:
    def __init__(self, venue, sender="BROKER1", version="FIX.4.2"):
        self.venue, self.sender, self.version = venue, sender, version
        self.next_out = 1
        self.output = b""
        with venue.turn():
            self.link = Link(venue.registry, "test", self._flush)

    def _flush(self):
        while self.link.send_queue.items and not self.link.send_queue.wait:
            self.output += self.link.send_queue.take(self.venue.registry.elapsed)

    def feed(self, data):
        self.link.framer.feed(data)
        with self.venue.turn():
            self.link.work(sys.maxsize)

    def send(self, msg_type, body=""):
        header = f"35={msg_type}|49={self.sender}|56=EDGA|34={self.next_out}|52={stamp()}|"
        self.next_out += 1
        self.feed(frame(header + (body + "|" if body else ""), self.version))
        return self.read()

    def read(self):
        text, self.output = self.output.decode("latin-1").replace("\x01", "|"), b""
        return [fields("8=FIX." + message) for message in text.split("8=FIX.")[1:]]
