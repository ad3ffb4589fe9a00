"""Who may log on. An unknown peer learns nothing; a known one gets a Logout with the reason.

protocol.py asks in two stages. `find_session` decides whose Logon this is, and if it cannot, or that session
is already connected, the socket is closed with no answer: a Logout would use up a sequence number of a
session that may be someone else's. `why_refused` then checks the Logon against that session.

Functions named `why_...` return the reason, or "" if there is none. Case numbers are from the FIX
Session-level Test Cases.
"""

import hmac
from typing import Final

from ...config.field_types import COMP_ID, MAX_COMP_ID_LENGTH
from ..fix import tags
from ..fix.dictionary import BEGIN_STRINGS, FIX50SP2, FIXT11
from ..fix.message import Message
from ..fix.validation import Validator, quoted
from ..fix.values import MALFORMED
from .envelope import sending_time_problem
from .link import Link
from .peer_rules import MAX_HEARTBEAT
from .registry import SessionRegistry
from .session import MAX_SEQUENCE, Session

_VENUE_HEARTBEAT_MIN: Final = 5
_VENUE_HEARTBEAT_MAX: Final = 300
_NAMES_SHOWN: Final = 20


def session_name(registry: SessionRegistry, logon: Message) -> str:
    """SENDER:SUBID if the config lists such a session, and otherwise the SenderCompID."""
    sender, settings = logon.text(tags.SENDER_COMP_ID), registry.settings
    name = f"{sender}:{logon.text(tags.SENDER_SUB_ID)}"
    listed = settings.session(name) if settings.sessions else None
    return name if listed is not None and listed.sender == sender else sender


def find_session(registry: SessionRegistry, link: Link, logon: Message) -> Session | None:
    """The session that a connection's first message asks for. If it has none, the link is refused."""
    name = session_name(registry, logon)
    why = _why_not_a_logon(link, logon)
    session = None if why else registry.session(name)
    if session is None or session.settings.sender != logon.text(tags.SENDER_COMP_ID):
        why = why or _why_unknown(registry, name, logon)
    elif session.link is not None:  # Case 1b.
        why = f"{name} is already logged on, from {session.link.peer}"
        if logon.value(tags.SENDER_SUB_ID) != session.address.sender_sub_id:
            why += (
                ", with another SenderSubID(50); to make two sessions of them, "
                "list each in [[sessions]] with its own sender_sub_id"
            )
    else:
        return session
    link.refuse(name, why)
    return None


def _why_not_a_logon(link: Link, logon: Message) -> str:
    """Cases 1c, 1d and 1e."""
    registry, begin_string = link.registry, logon.value(tags.BEGIN_STRING)
    if begin_string.startswith(b"FIX.5"):
        return f"BeginString(8) is {quoted(begin_string)}, expected FIXT.1.1 with DefaultApplVerID(1137)=9"
    if begin_string not in BEGIN_STRINGS:
        return f"BeginString(8) is {quoted(begin_string)}, expected FIX.4.2 or FIX.4.4 or FIXT.1.1"
    if not logon.equals(tags.MSG_TYPE, b"A"):
        return f"the first message has MsgType(35) {quoted(logon.value(tags.MSG_TYPE))}, expected A (Logon)"
    if logon.text(tags.TARGET_COMP_ID) != registry.comp_id:
        return f"TargetCompID(56) is {quoted(logon.value(tags.TARGET_COMP_ID))}, expected {registry.comp_id}"
    if not COMP_ID.fullmatch(logon.text(tags.SENDER_COMP_ID)):
        return (
            f"SenderCompID(49) is {quoted(logon.value(tags.SENDER_COMP_ID))}, "
            f"expected 1 to {MAX_COMP_ID_LENGTH} printable characters with no spaces or parentheses"
        )
    if begin_string == FIXT11 and not logon.has(tags.DEFAULT_APPL_VER_ID):
        return "DefaultApplVerID(1137) is missing, expected 9 (FIX 5.0 SP2)"
    if logon.timestamp(tags.SENDING_TIME) == MALFORMED:
        found = quoted(logon.value(tags.SENDING_TIME))
        return f"SendingTime(52) is {found}, expected about {registry.sending_time.decode()}"
    problem = sending_time_problem(logon, link)
    return "" if problem is None else problem.text


def _why_unknown(registry: SessionRegistry, name: str, logon: Message) -> str:
    settings, sender = registry.settings, logon.text(tags.SENDER_COMP_ID)
    admitted = settings.session(name)
    if admitted is not None and admitted.sender == sender:
        return f"the gateway has reached its limit of {settings.limits.sessions} sessions"
    sub_ids = [listed.sender_sub_id or "" for listed in settings.sessions if listed.sender == sender]
    if sub_ids:
        return f"SenderSubID(50) is {_found(logon, tags.SENDER_SUB_ID)}, expected {_one_of(sub_ids)}"
    senders = list({listed.sender: None for listed in settings.sessions})
    return f"SenderCompID(49) is {_found(logon, tags.SENDER_COMP_ID)}, expected {_one_of(senders)}"


def _one_of(names: list[str]) -> str:
    return "one of " + ", ".join(names[:_NAMES_SHOWN]) + (", ..." if len(names) > _NAMES_SHOWN else "")


def _found(logon: Message, tag: int) -> str:
    return quoted(logon.value(tag)) if logon.has(tag) else "missing"


def why_refused(session: Session, validator: Validator, logon: Message, restarts: bool) -> str:
    """What the Logout to a known client says, or nothing if it may log on. Its lax habits are noted."""
    why = _why_invalid(session, validator, logon)
    if why:
        return why
    habits = _sub_id_habits(logon)
    if habits and session.settings.strict:
        why = "; ".join([text for _, text in habits])
        session.note(habits[0][0], why)
        return why
    why = why_out_of_sequence(session, logon, restarts)
    # A refused Logon agrees no HeartBtInt, so then only its SubIDs are noted.
    for kind, text in habits if why else logon_habits(logon):
        session.note(kind, text)
    return why


def _why_invalid(session: Session, validator: Validator, logon: Message) -> str:
    problem = validator.check(logon)
    if problem is not None:
        return problem.text
    password = session.settings.password
    if password is not None and not hmac.compare_digest(
        logon.value(tags.PASSWORD), password.get_secret_value().encode()
    ):
        return "Password(554) is wrong" if logon.has(tags.PASSWORD) else "Password(554) is required"
    if validator.dictionary.is_fixt and not logon.equals(tags.DEFAULT_APPL_VER_ID, FIX50SP2):
        return (
            f"DefaultApplVerID(1137) is {_found(logon, tags.DEFAULT_APPL_VER_ID)}, expected 9 (FIX 5.0 SP2)"
        )
    if logon.integer(tags.ENCRYPT_METHOD) != 0:
        return f"EncryptMethod(98) is {logon.integer(tags.ENCRYPT_METHOD)}, expected 0"
    if not 0 <= logon.integer(tags.HEART_BT_INT) <= MAX_HEARTBEAT:
        return f"HeartBtInt(108) is {_found(logon, tags.HEART_BT_INT)}, expected 0 to {MAX_HEARTBEAT}"
    if max(logon.size(tags.SENDER_SUB_ID), logon.size(tags.TARGET_SUB_ID)) > MAX_COMP_ID_LENGTH:
        return f"SenderSubID(50) and TargetSubID(57) may have at most {MAX_COMP_ID_LENGTH} characters"
    return ""


def why_out_of_sequence(session: Session, logon: Message, restarts: bool) -> str:
    """Check a Logon against the session's numbers, or against 1 and 1 if it `restarts` them.

    Too high a MsgSeqNum is no reason to refuse: the Logon is answered, and the gap is then asked for.
    """
    number = logon.integer(tags.MSG_SEQ_NUM)
    next_in, next_out = (1, 1) if restarts else (session.next_in, session.next_out)
    if logon.flag(tags.RESET_SEQ_NUM_FLAG) and number != 1:
        return f"MsgSeqNum(34) is {number} with ResetSeqNumFlag(141)=Y, expected 1"
    if number < next_in:
        return f"MsgSeqNum too low, expecting {next_in} but received {number}"
    if number > MAX_SEQUENCE:
        return f"MsgSeqNum(34) is over the limit of {MAX_SEQUENCE}, expected {next_in}"
    stored = session.address.begin_string
    if not restarts and logon.value(tags.BEGIN_STRING) != stored and session.version_is_fixed:
        return (
            f"BeginString(8) is {logon.text(tags.BEGIN_STRING)}, expected {stored.decode()}, "
            "in which this session's messages are stored; send ResetSeqNumFlag(141)=Y to change it"
        )
    wanted = logon.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
    if logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM) and not 1 <= wanted <= next_out:
        expected = f"1 to {next_out}" if next_out > 1 else "1"
        return f"NextExpectedMsgSeqNum(789) is {wanted}, expected {expected}: nothing later has been sent"
    return ""


def logon_habits(logon: Message) -> list[tuple[str, str]]:
    """What FIX allows in a Logon and the venue does not: each finding's kind and text."""
    habits, asked = _sub_id_habits(logon), logon.integer(tags.HEART_BT_INT)
    if asked != MALFORMED and venue_heartbeat(asked) != asked:
        allowed = f"{_VENUE_HEARTBEAT_MIN} to {_VENUE_HEARTBEAT_MAX}"
        habits.append(("heartbeat_interval", f"HeartBtInt(108) is {asked}, and the venue allows {allowed}"))
    return habits


def _sub_id_habits(logon: Message) -> list[tuple[str, str]]:
    habits = []
    if not logon.has(tags.SENDER_SUB_ID):
        habits.append(("no_sender_sub_id", "SenderSubID(50) is missing, and the venue requires it"))
    if not logon.equals(tags.TARGET_SUB_ID, b"TEST"):
        found = _found(logon, tags.TARGET_SUB_ID)
        habits.append(("target_sub_id", f"TargetSubID(57) is {found}, and the venue expects TEST"))
    return habits


def venue_heartbeat(asked: int) -> int:
    """The HeartBtInt that a strict session is given."""
    return min(max(asked, _VENUE_HEARTBEAT_MIN), _VENUE_HEARTBEAT_MAX)
