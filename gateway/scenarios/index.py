"""Which scenarios match a request. This is on the order path, so a request that matches none must be cheap.

Each scenario is filed under the values of one of its fields. A request looks up its own value in each field
that is used so, and only the scenarios found there have the rest of their `match` tried. Even that
look-up would copy the value, so a table of the values' fingerprints comes first, as a Bloom filter does.
"""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from ...config.fault_spec import ANY_SESSION
from ...engine.model.order import Order
from ..dialect.held_request import Interceptor
from ..dialect.order_entry import OrderEntry
from ..field_match import FINGERPRINTS, Condition, FieldMatch
from ..fix import tags
from ..fix.message import Message
from ..session.session import Session

# Most orders have the same few values in these, so they tell requests apart least. The worst comes last.
_COMMON: Final = [
    tags.PRICE,
    tags.ORDER_QTY,
    tags.SYMBOL,
    tags.SIDE,
    tags.TIME_IN_FORCE,
    tags.ORD_TYPE,
    tags.HANDL_INST,
    tags.MSG_TYPE,
]


@final
class Listing:
    """A scenario, as the index knows it."""

    def __init__(self, name: str, serial: int, msg_type: str, sessions: list[str], match: FieldMatch) -> None:
        self.name: Final = name
        self.serial: Final = serial
        self.msg_type: Final = msg_type
        self.sessions: Final = sessions
        self.match: Final = match


@final
class _ByValue:
    """The scenarios that are filed under one field."""

    def __init__(self, field: Condition) -> None:
        self.field: Final = field  # Any condition on the field can read it from a message.
        self.listings: Final[dict[object, list[Listing]]] = {}
        # By fingerprint. Removal leaves its marks, which cost only a look-up.
        self._is_filed: Final = vec[bool]([False] * FINGERPRINTS)

    def add(self, listing: Listing, condition: Condition) -> None:
        for key in condition.keys:
            self.listings.setdefault(key, []).append(listing)
        for fingerprint in condition.fingerprints:
            self._is_filed[fingerprint] = True

    def filed_for(self, message: Message) -> list[Listing] | None:
        fingerprint = self.field.fingerprint_in(message)
        if fingerprint < 0 or not self._is_filed[fingerprint]:
            return None
        return self.listings.get(self.field.key_in(message))

    def remove(self, listing: Listing) -> None:
        for condition in listing.match.conditions:
            for key in condition.keys:
                if listing in self.listings.get(key, []):
                    self.listings[key].remove(listing)
                    if not self.listings[key]:
                        del self.listings[key]


@final
class _ByField:
    """The scenarios for one type of request, from one session or from any."""

    def __init__(self) -> None:
        self.fields: list[_ByValue] = []
        self.unconditional: Final[list[Listing]] = []

    def add(self, listing: Listing) -> None:
        if not listing.match.conditions:
            self.unconditional.append(listing)
            return
        condition = min(listing.match.conditions, key=self._cost)
        by_value = self._by_value(condition)
        if by_value is None:
            by_value = _ByValue(condition)
            self.fields.append(by_value)
        by_value.add(listing, condition)

    def remove(self, listing: Listing) -> None:
        if listing in self.unconditional:
            self.unconditional.remove(listing)
        for by_value in self.fields:
            by_value.remove(listing)
        self.fields = [by_value for by_value in self.fields if by_value.listings]

    def _by_value(self, condition: Condition) -> _ByValue | None:
        for by_value in self.fields:
            if by_value.field.tag == condition.tag:
                return by_value
        return None

    def _cost(self, condition: Condition) -> tuple[int, int]:
        """Best is a value that no other scenario is filed under, in a field that tells requests apart."""
        by_value = self._by_value(condition)
        shared = 0 if by_value is None else sum([len(by_value.listings.get(k, [])) for k in condition.keys])
        return shared, (_COMMON.index(condition.tag) + 1 if condition.tag in _COMMON else 0)

    def gather(self, message: Message, order: Order | None, found: list[Listing]) -> None:
        for by_value in self.fields:
            listings = by_value.filed_for(message)
            if listings is not None:
                _keep_matching(listings, message, order, found)
            if order is not None:
                listings = by_value.listings.get(by_value.field.key_of(order))
                if listings is not None:
                    _keep_matching(listings, message, order, found)
        if self.unconditional:
            found.extend(self.unconditional)


def _keep_matching(
    listings: list[Listing], message: Message, order: Order | None, found: list[Listing]
) -> None:
    for listing in listings:
        if listing.match.holds(message, order):
            found.append(listing)


@final
class _BySession:
    """The scenarios for one type of request."""

    def __init__(self) -> None:
        self.size = 0
        self.any_session: Final = _ByField()
        self.named: Final[dict[str, _ByField]] = {}

    def of(self, session: str) -> _ByField:
        return self.any_session if session == ANY_SESSION else self.named.setdefault(session, _ByField())


def _serial(listing: Listing) -> int:
    return listing.serial


@final
class ScenarioIndex(Interceptor):
    """`answer` is given the names of the scenarios that match, newest first, and says if it took over."""

    def __init__(
        self, order_entry: OrderEntry, answer: Callable[[Session, Message, list[str]], bool]
    ) -> None:
        self.passes_everything = False  # To `answer`, though no scenario matches.
        self._order_entry: Final = order_entry
        self._answer: Final = answer
        self._orders: Final = _BySession()
        self._cancels: Final = _BySession()
        self._replaces: Final = _BySession()
        self._found: Final[list[Listing]] = []

    @property
    def is_idle(self) -> bool:
        return not (self.passes_everything or self._orders.size or self._cancels.size or self._replaces.size)

    def _for_type(self, msg_type: i64) -> _BySession:
        if msg_type == ord("D"):
            return self._orders
        return self._cancels if msg_type == ord("F") else self._replaces

    def add(self, listing: Listing) -> None:
        by_session = self._for_type(ord(listing.msg_type))
        by_session.size += 1
        for session in listing.sessions:
            by_session.of(session).add(listing)

    def remove(self, listing: Listing) -> None:
        by_session = self._for_type(ord(listing.msg_type))
        by_session.size -= 1
        for session in listing.sessions:
            by_field = by_session.of(session)
            by_field.remove(listing)
            if not by_field.fields and not by_field.unconditional:
                by_session.named.pop(session, None)

    def intercept(self, session: Session, message: Message) -> bool:
        by_session, found = self._for_type(message.char(tags.MSG_TYPE)), self._found
        if by_session.size:
            order = None if by_session is self._orders else self._order_entry.find_order(session, message)
            by_session.any_session.gather(message, order, found)
            if len(by_session.named):
                own = by_session.named.get(session.name)
                if own is not None:
                    own.gather(message, order, found)
        if not found and not self.passes_everything:
            return False
        names = [listing.name for listing in sorted(set(found), key=_serial, reverse=True)]
        found.clear()
        return self._answer(session, message, names)
