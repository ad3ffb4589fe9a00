"""A client's Reject or BusinessMessageReject: a finding, with the remedy if our dialect is the cause."""

from typing import Final

import structlog

from ..fix import tags
from ..fix.dictionary import FIRST_USER_TAG, dictionary_for
from ..fix.message import Message
from .session import Session

CLIENT_REJECT: Final = "client_reject"

_REMEDY: Final = (
    "Start the gateway with `--dialect standard`, or give the client the output of `tickgate dictionary`"
)
_LOOK_UPS: Final = 20  # Each reads the journal, so only a session's first rejects get one.

log = structlog.get_logger()


def note_client_reject(session: Session, reject: Message) -> None:
    earlier = session.findings.by_kind.get(CLIENT_REJECT)
    if earlier is not None and earlier.text.endswith(_REMEDY):
        session.note(CLIENT_REJECT, earlier.text)  # A later reject must not hide the remedy.
        return
    number = reject.integer(tags.REF_SEQ_NUM)
    tag, words = reject.text(tags.REF_TAG_ID)[:10] or "not given", reject.text(tags.TEXT)[:200] or "no text"
    text = f"The client rejected our message {f'{number} ' if number >= 0 else ''}(tag {tag}: {words})"
    may_look_up = earlier is None or earlier.count < _LOOK_UPS
    if session.settings.dialect != "standard" and (cause := _dialect_cause(session, reject, may_look_up)):
        text = f"{text}. {cause}. {_REMEDY}"
        log.warning("a client rejected the venue's dialect", session=session.name, why=text)
    elif session.settings.dialect != "standard" and session.settings.vendor_tags:
        text = (
            f"{text}. A validating client needs the output of `tickgate dictionary`, or vendor_tags = false"
        )
    session.note(CLIENT_REJECT, text)


def _dialect_cause(session: Session, reject: Message, may_look_up: bool) -> str:
    """What the client met that the standard dialect would have spared it, if anything."""
    blamed = int(reject.integer(tags.REF_TAG_ID))
    if blamed >= FIRST_USER_TAG:
        return f"Tag {blamed} is the venue's own"
    if reject.value(tags.REF_MSG_TYPE).startswith(b"U"):
        return "That type of message is the venue's own"
    if blamed in (tags.LAST_PX, tags.LAST_SHARES) and not session.address.is_44:
        return "The venue sends LastPx(31) and LastShares(32) only with a fill"
    if not may_look_up:
        return ""
    # Not every engine names the tag, and a standard tag may have had a value of the venue's.
    dictionary = dictionary_for(session.address.begin_string)
    for tag, value in _sent_fields(session, reject.integer(tags.REF_SEQ_NUM)):
        if blamed > 0 and tag != blamed:
            continue
        if tag >= FIRST_USER_TAG:
            return f"Tag {tag} is the venue's own"
        field = dictionary.fields.get(tag)
        is_unlisted = (
            field is not None and field.is_listed and not field.standard_values.issuperset(value.split())
        )
        if is_unlisted or (tag == tags.MSG_TYPE and value.startswith(b"U")):
            return f"{dictionary.label(tag)}={value.decode('latin-1')} is the venue's own"
    return ""


def _sent_fields(session: Session, number: int) -> list[tuple[int, bytes]]:
    """The fields of our message with this MsgSeqNum, or none if the journal does not have it."""
    if not 0 < number < session.next_out:
        return []
    stored, _ = session.sent.read(session.registry.journal, number, number)
    if not stored:
        return []
    message, data = Message(), stored[0][1]
    message.parse(data, 0, len(data))
    return message.fields()
