"""The parts of a gateway that an operator can reach, and the reset that takes in all of them."""

from datetime import UTC, datetime

import structlog

from ..marketdata.feed import Feed
from .acceptor import Acceptor
from .faults import Faults
from .venue import Venue

log = structlog.get_logger()


class Controls:
    def __init__(self, venue: Venue, fix_port: int) -> None:
        self.venue = venue
        self.fix_port = fix_port
        self.acceptor = Acceptor(venue)
        self.faults = Faults()
        self.feed = Feed(venue.settings.feed, venue)
        self.feed.restart(venue.manual_symbols)
        self.started = datetime.now(UTC)
        self.resets = 0

    def reset(self, *, keep_sessions: bool) -> None:
        self.faults.clear()
        if not keep_sessions:
            self.acceptor.drop_all()
        self.venue.reset(keep_sessions=keep_sessions)
        self.feed.restart()
        self.resets += 1
        log.info("reset", keep_sessions=keep_sessions)
