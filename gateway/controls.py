"""The parts of a gateway that an operator can reach, and the reset that takes in all of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import structlog

from ..config.config_error import ConfigError
from ..marketdata.feed import Feed
from .acceptor import Acceptor
from .faults import Faults
from .scenarios.player import Scenarios
from .triggers import ConflictError, NeverFiresError
from .venue import Venue

log = structlog.get_logger()


class Controls:
    def __init__(self, venue: Venue, fix_port: int) -> None:
        """Raises ConfigError for a fault or a scenario of the config that could never fire."""
        self.venue = venue
        self.fix_port = fix_port
        self.acceptor = Acceptor(venue)
        self.faults = Faults(venue)
        self.scenarios = Scenarios(venue)
        self._add_configured()
        self.feed = Feed(venue.settings.feed, venue)
        self.feed.restart(venue.manual_symbols)
        self.started = datetime.now(UTC)
        self.resets = 0

    def reset(self, *, keep_sessions: bool) -> None:
        self.faults.clear()
        if keep_sessions:
            with self.venue.turn():
                self.scenarios.clear()  # Its clients stay, so each request that was held gets an answer.
        else:
            self.acceptor.drop_all()
        self.scenarios.stop()
        self.venue.reset(keep_sessions=keep_sessions)
        self._add_configured()
        self.feed.restart()
        self.resets += 1
        log.info("reset", keep_sessions=keep_sessions)

    def _add_configured(self) -> None:
        settings = self.venue.settings
        if not settings.faults and not settings.scenarios:
            return
        with self.venue.turn():
            for number, fault in enumerate(settings.faults, 1):
                with _in_config(f"faults[{number}]"):
                    self.faults.add(fault)
            for number, scenario in enumerate(settings.scenarios, 1):
                with _in_config(f"scenarios[{number}]"):
                    self.scenarios.add(scenario)


@contextmanager
def _in_config(table: str) -> Iterator[None]:
    try:
        yield
    except (NeverFiresError, ConflictError) as error:
        raise ConfigError(f"the config's {table}: {error}") from None
