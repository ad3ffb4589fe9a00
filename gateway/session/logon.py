"""Who may log on. An unknown peer learns nothing; a known one gets a Logout with the reason.

`find_session` decides whose Logon this is. If it cannot, or that session is already connected, the socket is
closed with no answer: a Logout would use up a sequence number of a session that may be someone else's.
`why_refused` then checks the Logon against that session.

Functions named `why_...` return the reason, or "" if there is none. Case numbers are from the FIX
Session-level Test Cases.
"""

import hmac
from typing import Final

from ...config.field_types import COMP_ID, MAX_COMP_ID_LENGTH
from ...fix import tags
from ...fix.clock import Instant
from ...fix.dictionary import BEGIN_STRINGS, FIX50SP2, FIXT11, Dictionary
from ...fix.drafts import LOGON
from ...fix.header import found, sending_time_problem
from ...fix.message import Message
from ...fix.session import MAX_HEARTBEAT
from ...fix.validation import Validator
from ...fix.values import MALFORMED, hide_secrets
from ..dialect.dialect import spec_for
from .link import Link
from .registry import Sessions
from .session import ClientSession

VENUE_HEARTBEATS: Final = range(5, 301)  # The HeartBtInts that the venue allows.
_NAMES_SHOWN: Final = 20


def find_session(sessions: Sessions, link: Link, logon: Message, now: Instant) -> ClientSession | None:
    """The session that a connection's first message asks for. If it has none, the link is refused."""
    name, sender = _session_name(sessions, logon), logon.get(tags.SENDER_COMP_ID)
    why = _why_not_a_logon(sessions, logon, now, link.input_delay(now))
    session = None if why else sessions.get(name)
    if session is None or (session.settings.sender, session.venue) != (
        sender,
        logon.get(tags.TARGET_COMP_ID),
    ):
        why = why or _why_unknown(sessions, logon)
    elif session.link is not None:  # Case 1b.
        why = f"{name} is already logged on, from {session.link.peer}"
        if logon.get(tags.SENDER_SUB_ID) != session.protocol.address.target_sub_id:
            why += (
                ", with another SenderSubID(50); to make two sessions of them, "
                "list each in [[sessions]] with its own sender_sub_id"
            )
    else:
        return session
    sessions.refuse(link, hide_secrets(name), why, now.utc)
    return None


def _session_name(sessions: Sessions, logon: Message) -> str:
    """SENDER:SUBID if the config lists such a session, and otherwise the SenderCompID."""
    sender, venue = logon.get(tags.SENDER_COMP_ID), logon.get(tags.TARGET_COMP_ID)
    name = f"{sender}:{logon.get(tags.SENDER_SUB_ID)}"
    listed = sessions.settings.session(name, venue) if sessions.settings.sessions else None
    name = name if listed is not None and listed.sender == sender else sender
    return sessions.name_on(venue, name) if venue in sessions.comp_ids else name


def _why_not_a_logon(sessions: Sessions, logon: Message, now: Instant, waited: int) -> str:
    """Cases 1c, 1d and 1e."""
    begin_string, version = logon.get(tags.BEGIN_STRING), found(logon, tags.BEGIN_STRING)
    if begin_string.startswith("FIX.5"):
        return f"BeginString(8) is {version}, expected FIXT.1.1 with DefaultApplVerID(1137)=9"
    if begin_string not in BEGIN_STRINGS and not any(
        spec_for(each).has_own(begin_string)
        for each in [sessions.settings.session_defaults, *sessions.settings.sessions]
    ):
        return f"BeginString(8) is {version}, expected FIX.4.2 or FIX.4.4 or FIXT.1.1"
    if logon.msg_type != LOGON:
        return f"the first message has MsgType(35) {found(logon, tags.MSG_TYPE)}, expected A (Logon)"
    if logon.get(tags.TARGET_COMP_ID) not in sessions.comp_ids:
        expected = " or ".join(sessions.comp_ids)
        return f"TargetCompID(56) is {found(logon, tags.TARGET_COMP_ID)}, expected {expected}"
    if not COMP_ID.fullmatch(logon.get(tags.SENDER_COMP_ID)):
        return (
            f"SenderCompID(49) is {found(logon, tags.SENDER_COMP_ID)}, "
            f"expected 1 to {MAX_COMP_ID_LENGTH} printable characters with no spaces or parentheses"
        )
    if begin_string == FIXT11 and not logon.has(tags.DEFAULT_APPL_VER_ID):
        return "DefaultApplVerID(1137) is missing, expected 9 (FIX 5.0 SP2)"
    if logon.timestamp(tags.SENDING_TIME) == MALFORMED:
        return f"SendingTime(52) is {found(logon, tags.SENDING_TIME)}, expected about {now.timestamp}"
    written = logon.get(tags.SENDING_TIME)
    problem = sending_time_problem(written, logon.timestamp(tags.SENDING_TIME), now.utc, waited)
    return "" if problem is None else problem.text


def _why_unknown(sessions: Sessions, logon: Message) -> str:
    settings, sender, venue = (
        sessions.settings,
        logon.get(tags.SENDER_COMP_ID),
        logon.get(tags.TARGET_COMP_ID),
    )
    if len(sessions.by_name) >= settings.limits.sessions:
        return f"the gateway has reached its limit of {settings.limits.sessions} sessions"
    if not settings.sessions:
        return f"SenderCompID(49) {sender} would have the name of a session on another venue"
    here = [listed for listed in settings.sessions if listed.venue in (None, venue)]
    if sub_ids := [listed.sender_sub_id or "" for listed in here if listed.sender == sender]:
        return f"SenderSubID(50) is {found(logon, tags.SENDER_SUB_ID)}, expected {_one_of(sub_ids)}"
    senders = list({listed.sender: None for listed in here})
    return f"SenderCompID(49) is {found(logon, tags.SENDER_COMP_ID)}, expected {_one_of(senders)}"


def _one_of(names: list[str]) -> str:
    if not names:
        return "none: no session is listed on this venue"
    return "one of " + ", ".join(names[:_NAMES_SHOWN]) + (", ..." if len(names) > _NAMES_SHOWN else "")


def why_refused(session: ClientSession, validator: Validator, logon: Message, restarts: bool) -> str:
    """What the Logout to a known client says, or nothing if it may log on."""
    if why := _why_invalid(session, validator, logon):
        return why
    if session.settings.strict and (habits := sub_id_habits(logon)):
        return "; ".join(habits.values())
    version, stored = _version(validator.dictionary), _version(session.dialect.dictionary)
    why = session.protocol.why_out_of_sequence(logon, restarts)
    if not why and not restarts and version != stored and session.version_is_fixed:
        return (
            f"BeginString(8) is {version}, expected {stored}, "
            "in which this session's messages are stored; send ResetSeqNumFlag(141)=Y to change it"
        )
    return why


def _version(dictionary: Dictionary) -> str:
    is_plain = dictionary.appl_ver_id in ("", FIX50SP2)
    return (
        dictionary.begin_string
        if is_plain
        else f"{FIXT11} with DefaultApplVerID(1137)={dictionary.appl_ver_id}"
    )


def _why_invalid(session: ClientSession, validator: Validator, logon: Message) -> str:
    problem = validator.check(logon)
    if problem is not None:
        return problem.text
    password, given = session.settings.password, logon.get(tags.PASSWORD).encode("latin-1")
    if password is not None and not hmac.compare_digest(given, password.get_secret_value().encode()):
        return "Password(554) is wrong" if logon.has(tags.PASSWORD) else "Password(554) is required"
    if logon.get(tags.BEGIN_STRING) != validator.dictionary.begin_string:
        return f"BeginString(8) is {found(logon, tags.BEGIN_STRING)}, which this session's dialect lacks"
    if logon.get(tags.DEFAULT_APPL_VER_ID) != validator.dictionary.appl_ver_id:
        version = found(logon, tags.DEFAULT_APPL_VER_ID)
        return f"DefaultApplVerID(1137) is {version}, expected 9 (FIX 5.0 SP2) or that of a dialect file"
    if logon.integer(tags.ENCRYPT_METHOD) != 0:
        return f"EncryptMethod(98) is {logon.integer(tags.ENCRYPT_METHOD)}, expected 0"
    if not 0 <= logon.integer(tags.HEART_BT_INT) <= MAX_HEARTBEAT:
        return f"HeartBtInt(108) is {found(logon, tags.HEART_BT_INT)}, expected 0 to {MAX_HEARTBEAT}"
    if max(len(logon.get(tags.SENDER_SUB_ID)), len(logon.get(tags.TARGET_SUB_ID))) > MAX_COMP_ID_LENGTH:
        return f"SenderSubID(50) and TargetSubID(57) may have at most {MAX_COMP_ID_LENGTH} characters"
    return ""


def sub_id_habits(logon: Message) -> dict[str, str]:
    """What FIX allows in a Logon's SubIDs and the venue does not, by the kind of the finding."""
    habits = {}
    if not logon.has(tags.SENDER_SUB_ID):
        habits["no_sender_sub_id"] = "SenderSubID(50) is missing, and the venue requires it"
    if logon.get(tags.TARGET_SUB_ID) != "TEST":
        given = found(logon, tags.TARGET_SUB_ID)
        habits["target_sub_id"] = f"TargetSubID(57) is {given}, and the venue expects TEST"
    return habits


def agreed_heartbeat(session: ClientSession, logon: Message) -> int:
    asked = logon.integer(tags.HEART_BT_INT)
    return min(max(asked, VENUE_HEARTBEATS[0]), VENUE_HEARTBEATS[-1]) if session.settings.strict else asked
