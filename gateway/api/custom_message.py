"""A message that the operator has written, for the gateway to send as its own."""

import re
from typing import Final, NamedTuple

from ..fix import tags
from ..fix.dictionary import dictionary_for, tags_in
from ..fix.message import MAX_BODY, Message
from ..fix.writer import frame
from ..session.session import Address

_FIELD: Final = re.compile(rb"([1-9][0-9]{0,8})=(.*)", re.DOTALL)
# The session writes these. Any in the text are dropped, so that a line from a log can be pasted whole.
_SESSION_TAGS: Final = frozenset(
    [
        tags.BEGIN_STRING,
        tags.BODY_LENGTH,
        tags.SENDER_COMP_ID,
        tags.SENDER_SUB_ID,
        tags.TARGET_COMP_ID,
        tags.TARGET_SUB_ID,
        tags.MSG_SEQ_NUM,
        tags.SENDING_TIME,
        tags.CHECK_SUM,
    ]
)
_ROOM_FOR_HEADER: Final = 512


class CustomMessage(NamedTuple):
    msg_type: bytes
    fields: bytes  # In wire form, to follow the session's own header.


def read_custom_message(text: str, address: Address) -> CustomMessage:
    """Raises ValueError, naming the cause. Only its framing is checked: a test may want it invalid."""
    fields = _split(text)
    types = [value for tag, value in fields if tag == tags.MSG_TYPE]
    if len(types) != 1 or not types[0]:
        raise ValueError("should have one MsgType(35), as in 35=B|148=Hello")
    if any(tag in (tags.POSS_DUP_FLAG, tags.ORIG_SENDING_TIME) for tag, _ in fields):
        raise ValueError("PossDupFlag(43) and OrigSendingTime(122) are for resends: use a duplicate fault")
    header = set(tags_in(dictionary_for(address.begin_string).header))
    kept = [field for field in fields if field[0] != tags.MSG_TYPE and field[0] not in _SESSION_TAGS]
    kept.sort(key=lambda field: field[0] not in header)
    data = b"".join(b"%d=%b\x01" % field for field in kept)
    if len(data) + len(types[0]) > MAX_BODY - _ROOM_FOR_HEADER:
        raise ValueError(f"is longer than {MAX_BODY - _ROOM_FOR_HEADER:,} bytes")
    framed = frame(address.begin_string, data)
    if not Message().parse(framed, 0, len(framed)):
        raise ValueError("has a data field that is not as long as the field before it says")
    return CustomMessage(types[0], data)


def _split(text: str) -> list[tuple[int, bytes]]:
    try:
        data = text.encode("latin-1").strip(b"\r\n")
    except UnicodeEncodeError as error:
        raise ValueError(f"{text[error.start]!a} is not one byte in Latin-1") from None
    fields = []
    for piece in filter(None, data.split(b"\x01" if b"\x01" in data else b"|")):
        field = _FIELD.fullmatch(piece)
        if field is None:
            raise ValueError(f"{piece[:40].decode('latin-1')!a} is not tag=value")
        fields.append((int(field[1]), field[2]))
    return fields
