"""A venue in this process, with a link whose time and bytes are in the test's hands."""

import re
import sys

from tests.support import fields, frame, stamp
from tickgate.config.demo_market import DEMO_SECURITIES
from tickgate.config.settings import Settings
from tickgate.gateway.session.receiver import Receiver
from tickgate.gateway.venue import Venue


def open_venue(**settings):
    return Venue(Settings.model_validate({"securities": DEMO_SECURITIES, **settings}))


class Line:
    def __init__(self, venue, sender="BROKER1", version="FIX.4.2"):
        self.venue, self.sender, self.version = venue, sender, version
        self.next_out = 1
        self.output = b""
        self.has_unread_input = False
        with venue.turn():
            self.link = venue.registry.open_link("test", self._flush, lambda: self.has_unread_input)
        self.receiver = Receiver(venue.registry, self.link)

    def _flush(self):
        while self.link.send_queue.size:
            self.output += self.link.take_output()
            if self.link.send_queue.wait:
                break

    def feed(self, data):
        self.link.feed(data)
        with self.venue.turn():
            self.receiver.work(sys.maxsize)

    def send(self, msg_type, body=""):
        if msg_type == "A" and self.version == "FIXT.1.1" and 1137 not in fields(body):
            body += "|1137=9"
        header = f"35={msg_type}|49={self.sender}|56=EDGA|34={self.next_out}|52={stamp()}|"
        self.next_out += 1
        self.feed(frame(header + (body + "|" if body else ""), self.version))
        return self.read()

    def read(self):
        text, self.output = self.output.decode("latin-1").replace("\x01", "|"), b""
        return [fields(message) for message in re.split(r"(?=8=FIXT?\.\d\.\d\|9=)", text)[1:]]
