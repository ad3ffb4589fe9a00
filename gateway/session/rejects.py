"""Reject (3) and BusinessMessageReject (j). Neither ever answers either, or two engines could loop.

A Reject says that a message broke the session protocol or the dictionary. A BusinessMessageReject says that a
sound message cannot be served, where its type has no refusal of its own.
"""

from typing import Final

import structlog

from ..fix import tags
from ..fix.message import Message
from ..fix.validation import INVALID_MSG_TYPE, Problem
from ..fix.writer import Writer
from .peer_rules import BUSINESS_MESSAGE_REJECT, REJECT
from .session import Session

# BusinessRejectReason(380).
BUSINESS_OTHER: Final = 0
UNSUPPORTED_TYPE: Final = 3

# A reject goes back the way its message came: OnBehalfOf becomes DeliverTo, and the reverse.
_ROUTES: Final = [
    (tags.ON_BEHALF_OF_COMP_ID, tags.DELIVER_TO_COMP_ID),
    (tags.ON_BEHALF_OF_SUB_ID, tags.DELIVER_TO_SUB_ID),
    (tags.ON_BEHALF_OF_LOCATION_ID, tags.DELIVER_TO_LOCATION_ID),
]
_REVERSE_ROUTE: Final = _ROUTES + [(deliver_to, on_behalf_of) for on_behalf_of, deliver_to in _ROUTES]
_LONGEST_ECHO: Final = 128

log = structlog.get_logger()


def send_reject(session: Session, message: Message, problem: Problem) -> None:
    if _is_a_reject(message):
        return
    out = _begin(session, b"3", message)
    if problem.tag is not None:
        out.number(tags.REF_TAG_ID, problem.tag)
    # FIX 4.2 has no code for the later reasons, so there only Text(58) gives them.
    if problem.reason <= INVALID_MSG_TYPE or session.address.is_44:
        out.number(tags.SESSION_REJECT_REASON, problem.reason)
    _finish(session, message, problem.text)


def send_business_reject(session: Session, message: Message, reason: int, text: str) -> None:
    if _is_a_reject(message):
        return
    out = _begin(session, b"j", message)
    if message.size(tags.CL_ORD_ID):
        out.value(tags.BUSINESS_REJECT_REF_ID, message.value(tags.CL_ORD_ID)[:_LONGEST_ECHO])
    out.number(tags.BUSINESS_REJECT_REASON, reason)
    _finish(session, message, text)


def _is_a_reject(message: Message) -> bool:
    kind = message.char(tags.MSG_TYPE)
    return kind in (REJECT, BUSINESS_MESSAGE_REJECT)


def _begin(session: Session, msg_type: bytes, message: Message) -> Writer:
    out = session.begin(msg_type)
    for theirs, ours in _REVERSE_ROUTE:
        if message.size(theirs):
            out.value(ours, message.value(theirs)[:_LONGEST_ECHO])
    out.number(tags.REF_SEQ_NUM, max(message.integer(tags.MSG_SEQ_NUM), 0))
    if message.size(tags.MSG_TYPE):
        out.value(tags.REF_MSG_TYPE, message.value(tags.MSG_TYPE)[:_LONGEST_ECHO])
    return out


def _finish(session: Session, message: Message, text: str) -> None:
    session.write_text(text)
    session.send()
    log.info("message rejected", session=session.name, number=message.integer(tags.MSG_SEQ_NUM), why=text)
