"""Checks of a message's header against the session that it came on. Missing fields are left to validation.

Each returns what the Reject should say, or None. Case numbers are from the FIX Session-level Test Cases.
"""

from typing import Final

from mypy_extensions import i64

from ..fix import tags
from ..fix.message import Message
from ..fix.validation import MISSING_TAG, WRONG_COMP_ID, WRONG_TIME, Problem, quoted
from ..fix.values import MALFORMED
from ..fix.writer import Timestamps
from .link import Link
from .peer_rules import SEQUENCE_RESET
from .session import Address

MAX_CLOCK_SKEW: Final = 120_000_000_000  # Two minutes, in nanoseconds.


def comp_id_problem(message: Message, address: Address) -> Problem | None:
    """Case 2k."""
    if not message.equals(tags.SENDER_COMP_ID, address.client) and message.size(tags.SENDER_COMP_ID) > 0:
        return _wrong_id(message, tags.SENDER_COMP_ID, "SenderCompID", address.client.decode())
    if not message.equals(tags.TARGET_COMP_ID, address.venue) and message.size(tags.TARGET_COMP_ID) > 0:
        return _wrong_id(message, tags.TARGET_COMP_ID, "TargetCompID", address.venue.decode())
    return None


def sub_id_problem(message: Message, sender_sub_id: bytes, target_sub_id: bytes) -> Problem | None:
    """The venue, though not FIX, wants the Logon's SubIDs on every message."""
    if not _has_value(message, tags.SENDER_SUB_ID, sender_sub_id):
        return _wrong_id(message, tags.SENDER_SUB_ID, "SenderSubID", _as_on_logon(sender_sub_id))
    if not _has_value(message, tags.TARGET_SUB_ID, target_sub_id):
        return _wrong_id(message, tags.TARGET_SUB_ID, "TargetSubID", _as_on_logon(target_sub_id))
    return None


def sending_time_problem(message: Message, link: Link) -> Problem | None:
    """Case 2o. Time that the message spent waiting for us is not held against it."""
    sent = message.timestamp(tags.SENDING_TIME)
    age = link.registry.now - sent
    if -MAX_CLOCK_SKEW <= age <= MAX_CLOCK_SKEW or sent == MALFORMED:
        return None
    if 0 < age <= MAX_CLOCK_SKEW + link.input_delay():
        return None
    found, expected = message.text(tags.SENDING_TIME), Timestamps().format(link.registry.now).decode()
    text = f"SendingTime(52) is {found}, expected UTC within 120 s of {expected}"
    return Problem(WRONG_TIME, tags.SENDING_TIME, text)


def original_time_problem(message: Message) -> Problem | None:
    """A possible duplicate must say when it was first sent (case 2g), and that must be earlier (2f)."""
    # A gap fill stands for many messages, so it has no one original time.
    if not message.flag(tags.POSS_DUP_FLAG) or message.char(tags.MSG_TYPE) == SEQUENCE_RESET:
        return None
    if not message.has(tags.ORIG_SENDING_TIME):
        text = "OrigSendingTime(122) is required with PossDupFlag(43)=Y"
        return Problem(MISSING_TAG, tags.ORIG_SENDING_TIME, text)
    if message.timestamp(tags.ORIG_SENDING_TIME) > message.timestamp(tags.SENDING_TIME):
        return Problem(WRONG_TIME, tags.ORIG_SENDING_TIME, "OrigSendingTime(122) is after SendingTime(52)")
    return None


def _has_value(message: Message, tag: i64, value: bytes) -> bool:
    return message.equals(tag, value) if len(value) else not message.has(tag)


def _as_on_logon(sub_id: bytes) -> str:
    return f"{quoted(sub_id) if sub_id else 'none'}, as on the Logon"


def _wrong_id(message: Message, tag: int, name: str, expected: str) -> Problem:
    found = quoted(message.value(tag)) if message.has(tag) else "missing"
    return Problem(WRONG_COMP_ID, tag, f"{name}({tag}) is {found}, expected {expected}")
