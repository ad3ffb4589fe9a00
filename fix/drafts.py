"""Messages that have no header yet, and the session layer's own: Logon, Logout and the two rejects.

A Reject says that a message broke the session protocol or the dictionary. A BusinessMessageReject says that a
sound message cannot be served, where its type has no refusal of its own.
"""

from typing import Final, final

from . import tags
from .header import Address
from .message import Message, join_fields
from .short_text import shorten
from .validation import INVALID_MSG_TYPE, Problem
from .values import as_prose

# MsgType(35).
HEARTBEAT: Final = "0"
TEST_REQUEST: Final = "1"
RESEND_REQUEST: Final = "2"
REJECT: Final = "3"
SEQUENCE_RESET: Final = "4"
LOGOUT: Final = "5"
LOGON: Final = "A"
BUSINESS_MESSAGE_REJECT: Final = "j"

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


@final
class Draft:
    """`fields` are in wire form, and may begin with more of the header."""

    def __init__(self, msg_type: str, fields: str = "") -> None:
        self.msg_type: Final = msg_type
        self.fields: Final = fields


def text_field(text: str, max_text: int = 0) -> str:
    """Text(58) in wire form, in at most `max_text` characters if that is not 0."""
    return f"58={as_prose(shorten(text, max_text))}\x01" if text else ""


def logon(heartbeat: int, reset: bool, next_expected: int, appl_ver_id: str, more: str = "") -> Draft:
    fields = [
        (tags.ENCRYPT_METHOD, "0"),
        (tags.HEART_BT_INT, str(heartbeat)),
        (tags.RESET_SEQ_NUM_FLAG, "Y" if reset else ""),
        (tags.NEXT_EXPECTED_MSG_SEQ_NUM, str(next_expected or "")),
        (tags.DEFAULT_APPL_VER_ID, appl_ver_id),
    ]
    return Draft(LOGON, _given(fields) + more)


def resend_request(first: int) -> Draft:
    return Draft(RESEND_REQUEST, f"7={first}\x0116=0\x01")  # An EndSeqNo of 0 is "and all that follow".


def is_reject(message: Message) -> bool:
    """Nothing answers a reject, or two engines could loop."""
    return message.msg_type in (REJECT, BUSINESS_MESSAGE_REJECT)


def session_reject(message: Message, problem: Problem, ours: Address, max_text: int = 0) -> Draft:
    # FIX 4.2 has no code for the later reasons, so there only Text(58) gives them.
    has_code = problem.reason <= INVALID_MSG_TYPE or ours.is_44
    fields = [
        (tags.REF_TAG_ID, "" if problem.tag is None else str(problem.tag)),
        (tags.SESSION_REJECT_REASON, str(problem.reason) if has_code else ""),
    ]
    return Draft(REJECT, _reference_to(message) + _given(fields) + text_field(problem.text, max_text))


def business_reject(message: Message, reason: int, text: str, max_text: int = 0) -> Draft:
    fields = [
        (tags.BUSINESS_REJECT_REF_ID, message.get(tags.CL_ORD_ID)),
        (tags.BUSINESS_REJECT_REASON, str(reason)),
    ]
    return Draft(
        BUSINESS_MESSAGE_REJECT, _reference_to(message) + _given(fields) + text_field(text, max_text)
    )


def _reference_to(message: Message) -> str:
    route = [(ours, message.get(theirs)) for theirs, ours in _REVERSE_ROUTE]
    number = max(message.integer(tags.MSG_SEQ_NUM), 0)
    return _given([*route, (tags.REF_SEQ_NUM, str(number)), (tags.REF_MSG_TYPE, message.msg_type)])


def _given(pairs: list[tuple[int, str]]) -> str:
    return join_fields([(tag, value[:_LONGEST_ECHO]) for tag, value in pairs if value])
