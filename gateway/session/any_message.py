"""Send a client any message at all, under the session's own header."""

from typing import Final

from ..fix import tags
from ..fix.dictionary import dictionary_for, tags_in
from ..fix.message import MAX_BODY
from ..fix.names import tag_of
from .session import Session

# These are the session's to write. A message pasted from a log has them, so they are no error.
_REWRITTEN: Final = frozenset(
    [
        tags.BEGIN_STRING,
        tags.BODY_LENGTH,
        tags.CHECK_SUM,
        tags.MSG_SEQ_NUM,
        tags.MSG_TYPE,
        tags.SENDER_COMP_ID,
        tags.SENDING_TIME,
        tags.TARGET_COMP_ID,
    ]
)


def send_any(session: Session, text: str) -> bytes:
    """Send `35=B|148=Hello`, or store it if the client is away, and return it as it will cross the wire.

    The fields are not validated, since a test may want a wrong message. Call it in a turn. It raises
    ValueError, before anything is sent, if the text is no message.
    """
    if not session.version_is_fixed:
        raise ValueError(f"{session.name} has not logged on, so its FIX version is not known")
    address = session.address
    dictionary = dictionary_for(address.begin_string)
    fields = [(tag_of(dictionary, name), value) for name, value in _split(text)]
    msg_type = dict(fields).get(tags.MSG_TYPE)
    if not msg_type:
        raise ValueError("the message needs a MsgType(35), as in 35=B|148=Hello")
    routed = [(tags.SENDER_SUB_ID, address.target_sub_id), (tags.TARGET_SUB_ID, address.sender_sub_id)]
    written = _REWRITTEN.union([tag for tag, sub_id in routed if sub_id])
    header = tags_in(dictionary.header)
    # A resend looks for 43 and 122 straight after SendingTime(52).
    first = [tags.POSS_DUP_FLAG, tags.ORIG_SENDING_TIME]
    # The sort is stable, so the body keeps the order in which it was written, repeating groups included.
    fields.sort(key=lambda field: (field[0] not in first, field[0] not in header))
    out = session.begin(msg_type)
    for tag, value in fields:
        if tag not in written:
            out.fields(b"%d=%b\x01" % (tag, value))
    data = out.finish()
    session.send_sealed(len(data))
    return data


def _split(text: str) -> list[tuple[str, bytes]]:
    """Names and values. Fields may be parted by SOH, by `|`, or by `^A` as some logs show SOH."""
    if len(text.encode("utf-8", "replace")) > MAX_BODY:
        raise ValueError(f"the message is over the limit of {MAX_BODY:,} bytes")
    separator = "\x01" if "\x01" in text else "^A" if "^A" in text and "|" not in text else "|"
    fields = []
    for field in text.strip().split(separator):
        name, equals, value = field.partition("=")
        if equals:
            fields.append((name, value.encode("utf-8", "replace")))
        elif field:
            raise ValueError(f"{field[:64]!r} is not a field: write tag=value, with | between fields")
    return fields
