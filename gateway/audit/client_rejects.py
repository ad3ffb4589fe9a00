"""A client's Reject or BusinessMessageReject, with the remedy if the venue's dialect is the cause."""

from typing import Final

from ...fix import tags
from ...fix.dictionary import FIRST_USER_TAG
from ...fix.message import Message
from . import checks
from .trail import Trail

_REMEDY: Final = (
    "Start the gateway with `--dialect standard`, or give the client the output of `tickgate dictionary`"
)
_HINT: Final = "A validating client needs the output of `tickgate dictionary`, or vendor_tags = false"
_MOST_LOOK_UPS: Final = 20  # Each reads the journal, so only a session's first rejects get one.


class ClientRejects:
    def __init__(self, trail: Trail) -> None:
        self._trail: Final = trail
        self._look_ups = 0
        self._cause = ""  # The latest that was found, since a later reject must not hide the remedy.

    def note(self, reject: Message) -> None:
        dialect, number = self._trail.dialect, reject.integer(tags.REF_SEQ_NUM)
        tag, words = reject.get(tags.REF_TAG_ID)[:10] or "not given", reject.get(tags.TEXT)[:200] or "no text"
        text = f"The client rejected the venue's message {f'{number} ' * (number >= 0)}(tag {tag}: {words})"
        if self._trail.context.from_journal and not dialect.standard_reports:
            self._cause = self._cause_of(reject) or self._cause
            if self._cause:
                text = f"{text}. {self._cause}. {_REMEDY}"
            elif dialect.vendor_tags:
                text = f"{text}. {_HINT}"
        self._trail.found(checks.CLIENT_REJECT, tags.REF_SEQ_NUM, text)

    def _cause_of(self, reject: Message) -> str:
        """What the client met that the standard dialect would have spared it, if anything."""
        dictionary, blamed = self._trail.dialect.dictionary, reject.integer(tags.REF_TAG_ID)
        if blamed >= FIRST_USER_TAG:
            return f"Tag {blamed} is the venue's own"
        if reject.get(tags.REF_MSG_TYPE).startswith("U"):
            return "That type of message is the venue's own"
        if blamed in (tags.LAST_PX, tags.LAST_SHARES) and not dictionary.is_44:
            return "The venue sends LastPx(31) and LastShares(32) only with a fill"
        # Not every engine names the tag, and a standard tag may have had a value of the venue's.
        for tag, value in self._fields_rejected(reject):
            field = dictionary.fields.get(tag)
            if blamed > 0 and tag != blamed:
                continue
            if tag >= FIRST_USER_TAG:
                return f"Tag {tag} is the venue's own"
            is_unlisted = field and field.is_listed and not field.standard_values.issuperset(value.split())
            if is_unlisted or (tag == tags.MSG_TYPE and value.startswith("U")):
                return f"{dictionary.label(tag)}={value} is the venue's own"
        return ""

    def _fields_rejected(self, reject: Message) -> list[tuple[int, str]]:
        look_up = self._trail.context.sent_under
        self._look_ups += 1
        if look_up is None or self._look_ups > _MOST_LOOK_UPS:
            return []
        rejected = look_up(reject.integer(tags.REF_SEQ_NUM))
        return [] if rejected is None else rejected.pairs()
