"""All of a gateway's sessions by name, and the Logons that it has refused."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, NamedTuple

import structlog

from ...config.field_types import MAX_COMP_ID_LENGTH
from ...config.sessions import SessionSettings
from ...config.settings import Settings
from ..store.store import Store
from .link import Link
from .session import IDENTITIES, ClientSession, Identity

_REFUSALS_KEPT: Final = 100
_LONGEST_NAME: Final = 3 * MAX_COMP_ID_LENGTH + 2  # SENDER:SUBID@COMPID.

log = structlog.get_logger()


class RefusedLogon(NamedTuple):
    time: int
    peer: str
    sender: str
    why: str


class Sessions:
    def __init__(
        self,
        settings: Settings,
        comp_ids: list[str],
        store: Store,
        on_new: Callable[[ClientSession], None],
        on_note: Callable[[ClientSession, str, str], None],
    ) -> None:
        self.settings: Final = settings
        self.comp_ids: Final = comp_ids  # Of the venues that take a Logon. The first is the default.
        self.by_name: Final[dict[str, ClientSession]] = {}
        self.by_number: Final[dict[int, ClientSession]] = {}
        self.refusals: Final[deque[RefusedLogon]] = deque(maxlen=_REFUSALS_KEPT)
        self._store: Final = store
        self._on_new: Final = on_new
        self._on_note: Final = on_note
        self._last_number = 0

    def __iter__(self) -> Iterator[ClientSession]:
        return iter(list(self.by_name.values()))

    def name_on(self, venue: str, name: str) -> str:
        return name if venue == self.comp_ids[0] else f"{name}@{venue}"

    def get(self, name: str) -> ClientSession | None:
        """The session called SENDER[:SUBID][@COMPID], made if need be; None if it is not admitted."""
        if name in self.by_name:
            return self.by_name[name]
        sender, _, venue = name.rpartition("@")
        if not sender or venue not in self.comp_ids:
            sender, venue = name, self.comp_ids[0]
        name, settings = self.name_on(venue, sender), self.settings.session(sender, venue)
        if name in self.by_name or settings is None or len(self.by_name) >= self.settings.limits.sessions:
            return self.by_name.get(name)
        session = self._add(Identity(self._last_number + 1, settings.name, settings.sender, venue), settings)
        session.keep()
        return session

    def add_listed(self) -> None:
        for listed in self.settings.sessions:
            for venue in [listed.venue] if listed.venue else self.comp_ids:
                self.get(self.name_on(venue, listed.name))

    def restore(self) -> list[str]:
        """Take up the stored sessions. Returns the names of those that the config no longer admits."""
        unlisted = []
        for identity in self._store.kept(IDENTITIES, Identity).values():
            self._last_number = max(identity.number, self._last_number)
            identity.venue = identity.venue or self.comp_ids[0]
            settings = self.settings.session(identity.name, identity.venue)
            if settings is None or settings.sender != identity.sender or identity.venue not in self.comp_ids:
                unlisted.append(self.name_on(identity.venue, identity.name))
            else:
                self._add(identity, settings)
        return unlisted

    def clear(self) -> None:
        self.by_name.clear()
        self.by_number.clear()
        self.refusals.clear()
        self._last_number = 0

    def refuse(self, link: Link, name: str, why: str, time: int) -> None:
        """Close a link that has not logged on, and keep the reason where its owner can find it."""
        link.tap.session, link.tap.is_refused = name[:_LONGEST_NAME], True
        self.refusals.append(RefusedLogon(time, link.peer, link.tap.session, why))
        log.warning("logon refused", peer=link.peer, sender=link.tap.session, why=why)
        link.close(why)

    def _add(self, identity: Identity, settings: SessionSettings) -> ClientSession:
        name, max_early = self.name_on(identity.venue, settings.name), self.settings.limits.early_messages
        session = ClientSession(name, identity, settings, self._store, max_early, self._on_note)
        self._last_number = max(identity.number, self._last_number)
        self.by_name[name] = self.by_number[session.number] = session
        self._on_new(session)
        return session
