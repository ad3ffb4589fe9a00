"""A client's session at the gateway: its settings, its dialect, and a protocol that outlasts connections."""

from collections.abc import Callable
from typing import Final, final

import msgspec
from mypy_extensions import mypyc_attr

from ...config.sessions import SessionSettings
from ...fix.dictionary import FIX42
from ...fix.drafts import Draft
from ...fix.header import Address
from ...fix.message import Message
from ...fix.session import Session
from ..dialect.dialect import Dialect, dialect_for
from ..store.store import Store
from .link import Link

IDENTITIES: Final = "session"  # Their kind in the store, where the key is the session's number.


class Identity(msgspec.Struct):
    """What the store keeps of a session beside its numbers. The SubIDs are as the client gave them."""

    number: int
    name: str  # SENDER, or SENDER:SUBID.
    sender: str
    venue: str = ""  # Its CompID, or "" for the first.
    begin_string: str = FIX42
    sender_sub_id: str = ""
    target_sub_id: str = ""
    version_is_fixed: bool = False
    first_order_id: int = 0
    dialect: str = ""
    appl_ver_id: str = ""


@final
class ClientSession:
    def __init__(
        self,
        name: str,
        identity: Identity,
        settings: SessionSettings,
        store: Store,
        max_early: int,
        on_note: Callable[["ClientSession", str, str], None],
    ) -> None:
        self.name: Final = name  # With @COMPID after it, on any venue but the first.
        self.number: Final = identity.number  # What the journal knows it by.
        self.venue: Final = identity.venue
        self.settings: Final = settings
        self.log: Final = store.session(identity.number)
        address = Address(
            identity.begin_string, self.venue, settings.sender, identity.target_sub_id, identity.sender_sub_id
        )
        self.protocol: Final = Session(address, max_early)
        self.protocol.next_in, self.protocol.next_out = self.log.next_in, self.log.next_out
        self.protocol.demands_sub_ids = settings.strict
        self.protocol.max_text = settings.max_text or 0
        self.link: Link | None = None  # None while the client is away.
        self.closed_link: Link | None = None  # Until the next Logon, since it may still have output.
        self.logged_on_at = 0
        self.on_session_message: Callable[[Message], None] | None = None  # Told of Heartbeats and the like.
        self.version_is_fixed = identity.version_is_fixed  # What may be resent is stored in one FIX version.
        self.first_order_id = identity.first_order_id  # Orders from it on came since the numbers restarted.
        self.chosen_dialect = identity.dialect  # By the latest Logon that could choose.
        self.dialect: Dialect = dialect_for(
            settings, identity.dialect, identity.begin_string, identity.appl_ver_id
        )
        self._store: Final = store
        self._on_note: Final = on_note

    def note(self, kind: str, text: str) -> None:
        """Record a finding that the traffic alone would not show. Nothing is sent to the client."""
        self._on_note(self, kind, text)

    def readdress(self, address: Address, chosen_dialect: str, dialect: Dialect) -> None:
        self.protocol.address, self.version_is_fixed, self.chosen_dialect = address, True, chosen_dialect
        self.dialect, self.protocol.validator = dialect, dialect.validator
        self.keep()

    def adopt_version(self, source: "ClientSession") -> None:
        """An absent drop copy is written to as at its last Logon, or else in its source's FIX version."""
        if self.version_is_fixed:
            return
        if self.chosen_dialect:
            self.readdress(self.protocol.address, self.chosen_dialect, self.dialect)
        else:
            theirs = source.dialect.dictionary
            dialect = dialect_for(self.settings, "", theirs.begin_string, theirs.appl_ver_id)
            self.readdress(
                Address(dialect.dictionary.begin_string, self.venue, self.settings.sender), "", dialect
            )

    def renumber(self, next_in: int, next_out: int) -> None:
        self.protocol.renumber(next_in, next_out)
        self.store_numbers()

    def restart(self, first_order_id: int) -> None:
        """Both numbers go back to 1. The next Logon may then choose the version and the dialect."""
        self.renumber(1, 1)
        self.first_order_id = first_order_id
        if self.link is None:
            self.version_is_fixed = False
        self.keep()

    def store_numbers(self) -> None:
        self.log.set_numbers(self.protocol.next_in, self.protocol.next_out)

    def keep(self) -> None:
        address, settings = self.protocol.address, self.settings
        identity = Identity(
            *(self.number, settings.name, settings.sender, self.venue),
            *(address.begin_string, address.target_sub_id, address.sender_sub_id),
            *(self.version_is_fixed, self.first_order_id, self.chosen_dialect),
            self.dialect.dictionary.appl_ver_id,
        )
        self._store.keep(IDENTITIES, str(self.number), identity)

    def report(self, draft: Draft) -> "Report":
        return Report(self, draft.msg_type, draft.fields)


@final
@mypyc_attr(free_list_len=1)
class Report:
    """A message for a session, with no number yet. Its `fields`, in wire form, may begin in the header."""

    def __init__(self, session: ClientSession, msg_type: str, fields: str) -> None:
        self.session: Final = session
        self.msg_type: Final = msg_type
        self.fields: Final = fields
