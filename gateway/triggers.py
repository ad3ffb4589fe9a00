"""What faults and scenarios share: a name, a `match`, and a count of the times that each has fired."""

import random
from typing import Final, Generic, NamedTuple, TypeVar

from ..config.fault_spec import ANY_SESSION, MatchFields, TriggerSpec
from ..config.settings import Settings
from .field_match import Condition, FieldMatch
from .fix import tags
from .fix.dictionary import FIX44, SESSION_TYPES, Format, Layout, dictionary_for
from .fix.message import TAG_CEILING
from .fix.names import all_dictionaries, tag_of, wire_value

MAX_TRIGGERS: Final = 1000  # Faults, and as many scenarios.

_FIRST_USER_DEFINED_TAG: Final = 5000


class NeverFiresError(Exception):
    """A fault or a scenario could never fire. The text starts with the key that is wrong."""


class ConflictError(Exception):
    """A fault or a scenario cannot be added as things stand."""


class Trigger:
    def __init__(self, name: str, spec: TriggerSpec, match: FieldMatch, times: int | None) -> None:
        self.name = name
        self.match = match
        self.fired = 0
        self.random = random.Random(spec.seed)
        self._probability = spec.probability
        self._times = times

    @property
    def spent(self) -> bool:
        return self.fired == self._times

    def fire(self) -> bool:
        """A message has matched. Says whether to act on it, and counts it if so."""
        if self.spent or (self._probability < 1 and self.random.random() >= self._probability):
            return False
        self.fired += 1
        return True


AnyTrigger = TypeVar("AnyTrigger", bound=Trigger)


class Triggers(Generic[AnyTrigger]):
    """Faults, or scenarios, by name and oldest first."""

    def __init__(self, noun: str) -> None:
        self.by_name: dict[str, AnyTrigger] = {}
        self._noun = noun
        self._named = 0

    def _new_name(self, wanted: str | None, stem: str) -> str:
        if len(self.by_name) >= MAX_TRIGGERS:
            raise ConflictError(f"there are already {MAX_TRIGGERS} {self._noun}s: remove some")
        if wanted in self.by_name:
            raise ConflictError(f"name: there is already a {self._noun} called {wanted}")
        while wanted is None or wanted in self.by_name:
            self._named += 1
            wanted = f"{stem}-{self._named}"
        return wanted


def sessions_named(name: str, settings: Settings) -> list[str]:
    """The sessions that a `session` key stands for. A SenderCompID covers each of its SubIDs."""
    if name == ANY_SESSION or not settings.sessions:
        return [name]
    if names := [listed.name for listed in settings.sessions if name in (listed.name, listed.sender)]:
        return names
    raise NeverFiresError(f"session: {name} may not log on to this gateway")


class Traffic(NamedTuple):
    """The messages that a `match` is tried on."""

    inbound: bool
    msg_types: str = ""  # One character each. If empty, every message in that direction.

    @property
    def is_unchecked(self) -> bool:
        """A client may send anything, and only a request is validated before it is matched."""
        return self.inbound and not self.msg_types

    def carries(self, layout: Layout) -> bool:
        if self.msg_types:
            return layout.msg_type in list(self.msg_types)
        either_way = layout.msg_type.encode() in SESSION_TYPES or layout.msg_type == "j"
        return either_way or layout.outbound != self.inbound

    def __str__(self) -> str:
        if self.msg_types:
            return f"a client's 35={' or '.join(self.msg_types)}"
        return "the client's messages" if self.inbound else "the gateway's messages"


def read_match(fields: MatchFields, traffic: Traffic, comp_id: str) -> FieldMatch:
    """Raises NeverFiresError if no message of that traffic could match."""
    try:
        match = FieldMatch([_condition(key, values, traffic) for key, values in fields.items()])
    except ValueError as error:
        raise NeverFiresError(f"match: {error}") from None
    if why := _contradiction(match) or _wrong_comp_id(match, traffic, comp_id) or _absent(match, traffic):
        hint = "" if traffic.inbound else '. A drop or a session fault takes direction = "in"'
        raise NeverFiresError(f"match: {why}, and this matches {traffic}{hint}")
    return match


def _label(tag: int) -> str:
    return dictionary_for(FIX44).label(tag)


def _condition(key: int | str, given: str | list[str], traffic: Traffic) -> Condition:
    tag = tag_of(dictionary_for(FIX44), key)
    if not 0 < tag < TAG_CEILING:
        raise ValueError(f"tag {tag} is not from 1 to {TAG_CEILING - 1}")
    written = [given] if isinstance(given, str) else given
    texts = {wire_value(dictionary, tag, text) for dictionary in all_dictionaries()[:2] for text in written}
    fields = [field for dictionary in all_dictionaries() if (field := dictionary.fields.get(tag))]
    values = [text.encode(codec, "replace") for text in sorted(texts) for codec in ("utf-8", "latin-1")]
    if not traffic.is_unchecked and fields and all(f.is_listed and f.format != Format.LIST for f in fields):
        for value in values:
            if not any(value in field.values for field in fields):
                raise ValueError(f"{_label(tag)} is never {value.decode(errors='replace')!r}")
    numeric = any(field.format in (Format.DECIMAL, Format.INT) for field in fields)
    condition = Condition(tag, numeric, values)
    if not condition.is_well_formed:
        raise ValueError(f"{_label(tag)} is a number, which {given!r} is not")
    return condition


def _contradiction(match: FieldMatch) -> str:
    for condition in match.conditions:
        first = match.condition_on(condition.tag)
        if first is not None and not first.keys & condition.keys:
            return f"{_label(condition.tag)} is given twice, with different values"
    return ""


def _wrong_comp_id(match: FieldMatch, traffic: Traffic, comp_id: str) -> str:
    ours = match.condition_on(tags.TARGET_COMP_ID if traffic.inbound else tags.SENDER_COMP_ID)
    if ours is not None and comp_id.encode() not in ours.keys:
        return f"{_label(ours.tag)} is always {comp_id}"
    return ""


def _absent(match: FieldMatch, traffic: Traffic) -> str:
    """The message type, or the field, that this traffic never has."""
    known = [layout for dictionary in all_dictionaries() for layout in dictionary.layouts.values()]
    layouts = [layout for layout in known if traffic.carries(layout)]
    if (msg_type := match.condition_on(tags.MSG_TYPE)) is not None:
        undescribed = msg_type.keys - {layout.msg_type.encode() for layout in known}
        defined = {name for dictionary in all_dictionaries() for name in dictionary.msg_types}
        if not traffic.msg_types and undescribed and (traffic.inbound or undescribed & defined):
            return ""  # A client may send any type, and so may POST /sessions/{sender}/send.
        layouts = [layout for layout in layouts if layout.msg_type.encode() in msg_type.keys]
        if not layouts:
            names = sorted(key.decode("latin-1") for key in msg_type.keys if isinstance(key, bytes))
            return f"MsgType(35) is never {' or '.join(names)}"
    for condition in match.conditions:
        tolerated = traffic.is_unchecked or (traffic.inbound and condition.tag >= _FIRST_USER_DEFINED_TAG)
        if not tolerated and not any(layout.places[condition.tag] for layout in layouts):
            return f"no such message has {_label(condition.tag)}"
    return ""
