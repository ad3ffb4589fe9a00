"""Reject (3) and BusinessMessageReject (j)."""

from typing import Final

import structlog

from ..fix.message import Message
from ..fix.validation import INVALID_MSG_TYPE, Problem
from ..fix.writer import Writer
from .session import Session

# BusinessRejectReason(380).
BUSINESS_OTHER: Final = 0
UNSUPPORTED_TYPE: Final = 3

# A reject goes back the way its message came: OnBehalfOf becomes DeliverTo, and the reverse.
_REVERSE_ROUTE: Final = ((115, 128), (116, 129), (144, 145), (128, 115), (129, 116), (145, 144))
_LONGEST_ECHO: Final = 128

log = structlog.get_logger()


def send_reject(session: Session, message: Message, problem: Problem) -> None:
    out = _begin(session, b"3", message)
    if problem.tag is not None:
        out.number(371, problem.tag)
    if problem.reason <= INVALID_MSG_TYPE or session.address.is_44:
        out.number(373, problem.reason)
    _finish(session, message, problem.text)


def send_business_reject(session: Session, message: Message, reason: int, text: str) -> None:
    out = _begin(session, b"j", message)
    if message.size(11):
        out.value(379, message.value(11)[:_LONGEST_ECHO])
    out.number(380, reason)
    _finish(session, message, text)


def _begin(session: Session, msg_type: bytes, message: Message) -> Writer:
    out = session.begin(msg_type)
    for theirs, ours in _REVERSE_ROUTE:
        if message.size(theirs):
            out.value(ours, message.value(theirs)[:_LONGEST_ECHO])
    out.number(45, max(message.integer(34), 0))
    if message.size(35):
        out.value(372, message.value(35)[:_LONGEST_ECHO])
    return out


def _finish(session: Session, message: Message, text: str) -> None:
    session.registry.writer.prose(58, text)
    session.send()
    log.info("message rejected", session=session.name, number=message.integer(34), why=text)
