"""The rules of the FIX session protocol that are the same for an acceptor and an initiator.

The gateway, the harness's client and the load generator all take them from here. Nothing here reads a
message, so each of the three keeps its own parser. Case numbers are from the FIX Session-level Test Cases.
"""

from enum import IntEnum
from typing import Final

from mypy_extensions import i64

from ..fix import tags
from ..fix.dictionary import FIX50SP2, FIXT11

# MsgType(35) as its one byte, which is how `Message.char` gives it. `chr` makes text of it.
HEARTBEAT: Final = 0x30
TEST_REQUEST: Final = 0x31
RESEND_REQUEST: Final = 0x32
REJECT: Final = 0x33
SEQUENCE_RESET: Final = 0x34
LOGOUT: Final = 0x35
EXECUTION_REPORT: Final = 0x38
ORDER_CANCEL_REJECT: Final = 0x39
LOGON: Final = 0x41
BUSINESS_MESSAGE_REJECT: Final = 0x6A

MAX_HEARTBEAT: Final = 86_400  # HeartBtInt(108), in seconds.

# Heartbeat, TestRequest, ResendRequest, SequenceReset, Logout and Logon.
_GAP_FILLED: Final = frozenset([b"0", b"1", b"2", b"4", b"5", b"A"])


class SequenceCheck(IntEnum):
    EXPECTED = 0  # Act on it (case 2a).
    TOO_HIGH = 1  # Keep it, and ask for what is missing (2b).
    TOO_LOW = 2  # Log out and disconnect (2c).
    DUPLICATE = 3  # Ignore it (2e).


class Due(IntEnum):
    NOTHING = 0
    HEARTBEAT = 1  # We have been silent (case 4a).
    TEST_REQUEST = 2  # The peer has been silent (6).
    DISCONNECT = 3  # It has not answered the TestRequest either (6).


def check_sequence(number: i64, expected: i64, possible_duplicate: bool) -> SequenceCheck:
    if number == expected:
        return SequenceCheck.EXPECTED
    if number > expected:
        return SequenceCheck.TOO_HIGH
    return SequenceCheck.DUPLICATE if possible_duplicate else SequenceCheck.TOO_LOW


def is_resent(msg_type: bytes) -> bool:
    """Whether a ResendRequest brings such a message again. Of the session's own, only a Reject (case 8)."""
    return msg_type not in _GAP_FILLED


def allowed_silence(interval: i64) -> i64:
    """HeartBtInt and "a reasonable transmission time", which engines take to be a fifth of it."""
    return interval + interval // 5


def timer_due(interval: i64, since_sent: i64, silence: i64, is_testing: bool) -> Due:
    """What the heartbeat timers call for. Times are whole numbers in any one unit.

    `silence` counts from the peer's last message or, while `is_testing`, from our TestRequest. So however
    late that went out, the peer has its full time to answer.
    """
    if not interval:
        return Due.NOTHING
    if silence >= allowed_silence(interval):
        return Due.DISCONNECT if is_testing else Due.TEST_REQUEST
    return Due.HEARTBEAT if since_sent >= interval and not is_testing else Due.NOTHING


def logon_fields(
    begin_string: bytes, heartbeat: int, reset: bool, next_expected: int = 0
) -> list[tuple[int, bytes]]:
    """The body of a Logon, or of the answer to one, without credentials."""
    fields = [(tags.ENCRYPT_METHOD, b"0"), (tags.HEART_BT_INT, b"%d" % heartbeat)]
    if reset:
        fields.append((tags.RESET_SEQ_NUM_FLAG, b"Y"))
    if next_expected:
        fields.append((tags.NEXT_EXPECTED_MSG_SEQ_NUM, b"%d" % next_expected))
    if begin_string == FIXT11:
        fields.append((tags.DEFAULT_APPL_VER_ID, FIX50SP2))
    return fields
