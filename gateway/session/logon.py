"""Who may log on. An unknown peer learns nothing; a known one gets a Logout with the reason."""

import hmac
from typing import TYPE_CHECKING, Final, final

import structlog

from ...config.values import COMP_ID, MAX_COMP_ID_LENGTH
from ..fix import tags
from ..fix.dictionary import BEGIN_STRINGS
from ..fix.message import Message
from ..fix.validation import Validator, quoted
from ..fix.values import MALFORMED
from ..store.records import INBOUND
from .protocol import SessionProtocol, sending_time_fault
from .session import MAX_SEQUENCE, Address, Session

if TYPE_CHECKING:
    from .link import Link

MAX_HEARTBEAT: Final = 86_400
STRICT_HEARTBEAT_MIN: Final = 5
STRICT_HEARTBEAT_MAX: Final = 300

log = structlog.get_logger()


@final
class RefusedLogon:
    def __init__(self, time: int, peer: str, sender: str, why: str) -> None:
        self.time: Final = time
        self.peer: Final = peer
        self.sender: Final = sender
        self.why: Final = why


def refuse(link: "Link", sender: str, why: str) -> None:
    sender = sender[:MAX_COMP_ID_LENGTH]
    link.registry.refusals.append(RefusedLogon(link.registry.now, link.peer, sender, why))
    log.warning("logon refused", peer=link.peer, sender=sender, why=why)
    link.close(why)


def admit(link: "Link", logon: Message) -> None:
    """Handle a connection's first message."""
    registry, sender = link.registry, logon.text(tags.SENDER_COMP_ID)
    if logon.value(tags.BEGIN_STRING) not in BEGIN_STRINGS:
        refuse(
            link,
            sender,
            f"BeginString(8) is {quoted(logon.value(tags.BEGIN_STRING))}, "
            "expected FIX.4.2 or FIX.4.4 or FIXT.1.1",
        )
    elif why := _stranger_fault(link, logon):
        refuse(link, sender, why)
    elif (session := registry.session(sender)) is None:
        refuse(link, sender, _unknown_sender(link, logon))
    elif session.link is not None:
        refuse(link, sender, f"{sender} is already logged on, from {session.link.peer}")
    else:
        validator = registry.validator(logon.value(tags.BEGIN_STRING), session.settings.dialect == "standard")
        _answer(link, session, validator, logon)


def _stranger_fault(link: "Link", logon: Message) -> str:
    registry = link.registry
    if not logon.equals(tags.MSG_TYPE, b"A"):
        return f"the first message has MsgType(35) {quoted(logon.value(tags.MSG_TYPE))}, expected A (Logon)"
    if logon.text(tags.TARGET_COMP_ID) != registry.comp_id:
        return f"TargetCompID(56) is {quoted(logon.value(tags.TARGET_COMP_ID))}, expected {registry.comp_id}"
    if not COMP_ID.fullmatch(logon.text(tags.SENDER_COMP_ID)):
        return (
            f"SenderCompID(49) is {quoted(logon.value(tags.SENDER_COMP_ID))}, "
            f"expected 1 to {MAX_COMP_ID_LENGTH} printable characters with no spaces or parentheses"
        )
    if logon.timestamp(tags.SENDING_TIME) == MALFORMED:
        found = quoted(logon.value(tags.SENDING_TIME))
        return f"SendingTime(52) is {found}, expected about {registry.sending_time.decode()}"
    return sending_time_fault(logon, registry.now)


def _unknown_sender(link: "Link", logon: Message) -> str:
    settings = link.registry.settings
    if settings.session(logon.text(tags.SENDER_COMP_ID)) is not None:
        return f"the gateway has reached its limit of {settings.limits.sessions} sessions"
    names = [listed.sender for listed in settings.sessions]
    listed = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    return f"SenderCompID(49) is {quoted(logon.value(tags.SENDER_COMP_ID))}, expected one of {listed}"


def _answer(link: "Link", session: Session, validator: Validator, logon: Message) -> None:
    registry, number = link.registry, logon.integer(tags.MSG_SEQ_NUM)
    sender_sub_id, target_sub_id = logon.value(tags.SENDER_SUB_ID), logon.value(tags.TARGET_SUB_ID)
    address = Address(
        logon.value(tags.BEGIN_STRING), registry.comp_id, session.name, sender_sub_id, target_sub_id
    )
    restarts = logon.flag(tags.RESET_SEQ_NUM_FLAG) or session.settings.reset_on_logon
    stored_number = number if 0 <= number <= MAX_SEQUENCE else 0
    registry.pending.add(INBOUND, session.number, session.sent.epoch, stored_number, logon.masked())
    why = _credentials_fault(session, validator, logon) or _sequence_fault(session, logon, restarts)
    if why:
        _turn_away(link, session, address, why)
        return
    if restarts:
        session.restart()
    session.readdress(address)
    session.link = link
    link.last_received = registry.elapsed
    link.protocol = SessionProtocol(
        link, session, validator, _heartbeat(session, logon.integer(tags.HEART_BT_INT))
    )
    log.info(
        "logged on",
        session=session.name,
        peer=link.peer,
        version=logon.text(tags.BEGIN_STRING),
        received=number,
    )
    link.protocol.open(logon)


def _turn_away(link: "Link", session: Session, address: Address, why: str) -> None:
    # The Logout takes a number, because the client will count it.
    usual, session.address, session.link = session.address, address, link
    session.begin(b"5").prose(tags.TEXT, why)
    session.send()
    session.address, session.link = usual, None
    refuse(link, session.name, why)


def _credentials_fault(session: Session, validator: Validator, logon: Message) -> str:
    problem = validator.check(logon)
    if problem is not None:
        return problem.text
    password = session.settings.password
    if password is not None and not hmac.compare_digest(
        logon.value(tags.PASSWORD), password.get_secret_value().encode()
    ):
        return "Password(554) is wrong" if logon.has(tags.PASSWORD) else "Password(554) is required"
    if logon.integer(tags.ENCRYPT_METHOD) != 0:
        return f"EncryptMethod(98) is {logon.integer(tags.ENCRYPT_METHOD)}, expected 0"
    if not 0 <= logon.integer(tags.HEART_BT_INT) <= MAX_HEARTBEAT:
        return f"HeartBtInt(108) is {quoted(logon.value(tags.HEART_BT_INT))}, expected 0 to {MAX_HEARTBEAT}"
    if max(logon.size(tags.SENDER_SUB_ID), logon.size(tags.TARGET_SUB_ID)) > MAX_COMP_ID_LENGTH:
        return f"SenderSubID(50) and TargetSubID(57) may have at most {MAX_COMP_ID_LENGTH} characters"
    habits = []
    if not logon.has(tags.SENDER_SUB_ID):
        habits.append(("no_sender_sub_id", "SenderSubID(50) is missing, and the venue requires it"))
    if not logon.equals(tags.TARGET_SUB_ID, b"TEST"):
        found = quoted(logon.value(tags.TARGET_SUB_ID)) if logon.has(tags.TARGET_SUB_ID) else "missing"
        habits.append(("target_sub_id", f"TargetSubID(57) is {found}, and the venue expects TEST"))
    for kind, text in habits:
        session.note(kind, text)
    return "; ".join([text for _, text in habits]) if session.settings.strict else ""


def _sequence_fault(session: Session, logon: Message, restarts: bool) -> str:
    number = logon.integer(tags.MSG_SEQ_NUM)
    expected = 1 if restarts else session.next_in
    if logon.flag(tags.RESET_SEQ_NUM_FLAG) and number != 1:
        return f"MsgSeqNum(34) is {number} with ResetSeqNumFlag(141)=Y, expected 1"
    if number < expected:
        return f"MsgSeqNum too low, expecting {expected} but received {number}"
    if number > MAX_SEQUENCE:
        return f"MsgSeqNum(34) is over the limit of {MAX_SEQUENCE}, expected {expected}"
    stored = session.address.begin_string
    if not restarts and logon.value(tags.BEGIN_STRING) != stored and session.version_is_fixed:
        return (
            f"BeginString(8) is {logon.text(tags.BEGIN_STRING)}, expected {stored.decode()}, "
            "in which this session's messages are stored; send ResetSeqNumFlag(141)=Y to change it"
        )
    return ""


def _heartbeat(session: Session, asked: int) -> int:
    clamped = min(max(asked, STRICT_HEARTBEAT_MIN), STRICT_HEARTBEAT_MAX)
    if clamped != asked:
        allowed = f"{STRICT_HEARTBEAT_MIN} to {STRICT_HEARTBEAT_MAX}"
        session.note("heartbeat_interval", f"HeartBtInt(108) is {asked}, and the venue allows {allowed}")
    return clamped if session.settings.strict else asked
