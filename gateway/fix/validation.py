"""Check a message against the dictionary, and say what a session Reject should report.

Framing has already checked BodyLength(9) and CheckSum(10). This checks form alone: that each tag belongs to
the message's type, comes once and in its part, and has a value of its type; that repeating groups have the
stated count; and that no required tag is missing. Whether an order makes sense is the dialect's question, and
its answer is an ExecutionReport.

A Reject has room for one reason, so the whole message is walked and `_PRECEDENCE` picks among its problems.
Of two that rank alike, the first found is reported.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from . import tags
from .dictionary import BODY, HEADER, Dictionary, Entry, Field, Format, Layout
from .message import SECRET_TAGS, TAG_CEILING, Message
from .values import MALFORMED, read_date, read_decimal, read_int

# SessionRejectReason(373). FIX 4.2 stops at INVALID_MSG_TYPE.
INVALID_TAG: Final = 0
MISSING_TAG: Final = 1
MISPLACED_TAG: Final = 2
EMPTY_VALUE: Final = 4
WRONG_VALUE: Final = 5
WRONG_FORMAT: Final = 6
WRONG_COMP_ID: Final = 9
WRONG_TIME: Final = 10
INVALID_MSG_TYPE: Final = 11
REPEATED_TAG: Final = 13
OUT_OF_ORDER: Final = 14
WRONG_GROUP_COUNT: Final = 16
WRONG_APPL_VER_ID: Final = 18

_SOUND: Final = -1  # No problem. It cannot be 0, which is a reason.
_FRAMED_FIELDS: Final = 3  # BeginString, BodyLength and MsgType, which have been checked already.
_LONGEST_QUOTE: Final = 40

# When a message has several problems, the one that comes first here is reported.
_PRECEDENCE: Final = [OUT_OF_ORDER, REPEATED_TAG, MISSING_TAG, EMPTY_VALUE]
_COMPLAINTS: Final = {
    INVALID_TAG: "is not a tag of this FIX version or dialect",
    MISSING_TAG: "is required",
    MISPLACED_TAG: "does not belong here in this type of message",
    EMPTY_VALUE: "has no value",
    WRONG_VALUE: "has a value that is not defined",
    WRONG_FORMAT: "has the wrong format",
    REPEATED_TAG: "appears more than once",
    OUT_OF_ORDER: "is out of order: the header comes first, then the body, then the trailer",
    WRONG_GROUP_COUNT: "is not the number of entries that follow it",
    WRONG_APPL_VER_ID: "must be 9 (FIX 5.0 SP2), the only version served over FIXT.1.1",
}


@final
class Problem:
    """What a Reject says. `tag` is RefTagID(371), if one tag is to blame."""

    def __init__(self, reason: int, tag: int | None, text: str) -> None:
        self.reason: Final = reason
        self.tag: Final = tag
        self.text: Final = text


def quoted(value: bytes) -> str:
    """A peer's value, short and printable enough for an error."""
    return ascii(value[:_LONGEST_QUOTE].decode("latin-1")) + ("..." if len(value) > _LONGEST_QUOTE else "")


def _value_problem(field: Field, message: Message, index: i64) -> i64:
    """The SessionRejectReason(373) for the field at `index`, or _SOUND."""
    form, data, start, end = field.format, message.data, message.starts[index], message.ends[index]
    if start == end:
        return EMPTY_VALUE
    if form is Format.CHAR:
        if end - start != 1:
            return WRONG_FORMAT
        return _SOUND if data[start] < 128 and field.chars[data[start]] else WRONG_VALUE
    if form is Format.DECIMAL:
        return WRONG_FORMAT if read_decimal(data, start, end, 0) == MALFORMED else _SOUND
    if form is Format.TIMESTAMP:
        return WRONG_FORMAT if message.timestamp_at(index) == MALFORMED else _SOUND
    if form is Format.INT:
        number = read_int(data, start, end)
        if number == MALFORMED:
            return WRONG_FORMAT
        return _SOUND if not field.is_listed or b"%d" % number in field.values else WRONG_VALUE
    if form is Format.TEXT:
        return _SOUND if not field.is_listed or data[start:end] in field.values else WRONG_VALUE
    if form is Format.BOOLEAN:
        return _SOUND if data[start:end] in (b"Y", b"N") else WRONG_FORMAT
    if form is Format.DATE:
        return WRONG_FORMAT if read_date(data, start, end) == MALFORMED else _SOUND
    # What is left is a list of values with spaces between them, such as ExecInst(18).
    listed = data[start:end].split(b" ")
    return _SOUND if not field.is_listed or field.values.issuperset(listed) else WRONG_VALUE


def _rank(reason: int) -> int:
    return _PRECEDENCE.index(reason) if reason in _PRECEDENCE else len(_PRECEDENCE)


@final
class Validator:
    """Reused from one message to the next."""

    def __init__(self, dictionary: Dictionary, standard_dialect: bool = False) -> None:
        self.dictionary: Final = dictionary
        self.ignored_tag: i64 = 0  # An unknown user-defined tag that the latest message was allowed.
        self._problem: Problem | None = None
        self._layouts: Final = {
            msg_type: layout
            for msg_type, layout in dictionary.layouts.items()
            if not layout.outbound and (standard_dialect or not layout.standard_only)
        }
        # Most MsgTypes are one byte, and this finds their layouts without making a bytes object.
        self._by_first_byte: Final = [self._layouts.get(bytes([byte])) for byte in range(256)]

    def check(self, message: Message) -> Problem | None:
        """None if the message is sound.

        A type that FIX defines but we do not take passes, as does a private one that begins with U. The
        application then answers it with a BusinessMessageReject.
        """
        self._forget()
        layout = self._by_first_byte[message.char(tags.MSG_TYPE)]
        if layout is None:
            layout = self._layouts.get(message.value(tags.MSG_TYPE))
        if layout is not None:
            self._check_fields(message, layout)
            self._check_required(message, layout.required_tags)
        elif message.size(tags.MSG_TYPE) == 0:
            self._report(EMPTY_VALUE, tags.MSG_TYPE)
        elif message.value(tags.MSG_TYPE) in self.dictionary.msg_types or message.value(
            tags.MSG_TYPE
        ).startswith(b"U"):
            # Its type is refused whatever its body holds.
            self._check_required(message, vec[i64](self.dictionary.required_header))
        else:
            return Problem(
                INVALID_MSG_TYPE, None, f"MsgType(35) {quoted(message.value(tags.MSG_TYPE))} is not defined"
            )
        return self._problem

    def _forget(self) -> None:
        # Not inline: mypy would then hold `_problem` to be None throughout, and mypyc enforces that.
        self._problem, self.ignored_tag = None, 0

    def _check_required(self, message: Message, required: vec[i64]) -> None:
        for tag in required:
            if not message.has(tag):
                self._report(MISSING_TAG, tag)

    def _check_fields(self, message: Message, layout: Layout) -> None:
        places, opens_group, formats = layout.places, layout.opens_group, self.dictionary.plain_formats
        # A layout may name the only body fields that we read. The values of its others are not checked.
        reads_all = len(layout.reads_only) == 0
        part: i64 = HEADER
        index: i64 = _FRAMED_FIELDS
        while index < message.count:
            tag = i64(message.tags[index])
            # The tag's part of the message: header, body or trailer. 0 if this type has no such tag.
            place = i64(places[tag]) if 0 < tag < TAG_CEILING else i64(0)
            if not place:
                self._unexpected_tag(tag, layout)
                index += 1
                continue
            if place < part:
                self._report(OUT_OF_ORDER, tag)
            part = place
            # A message indexes one occurrence of each tag, so any other is a repeat.
            if message.index(tag) != index:
                self._report(REPEATED_TAG, tag)
            is_sound = formats[tag] == Format.TEXT and message.starts[index] != message.ends[index]
            if not is_sound and (reads_all or place != BODY or tag in layout.reads_only):
                self._check_value(message, index)
            index = (
                self._check_group(message, layout, layout.groups[tag], index)
                if opens_group[tag]
                else index + 1
            )

    def _check_group(self, message: Message, layout: Layout, group: Entry, index: i64) -> i64:
        """Walk the group whose count stands at `index`, and return the index after it.

        Nothing on the wire marks the end of a group. Each entry begins with the group's first field, and the
        group ends at the first tag that is not one of its members.
        """
        stated = read_int(message.data, message.starts[index], message.ends[index])
        seen: set[int] = set()
        found: i64 = 0
        index += 1
        while index < message.count:
            tag = int(message.tags[index])
            member = group.member_by_tag.get(tag)
            if member is None:
                if tag < layout.ignored_from or (tag < TAG_CEILING and layout.places[tag]):
                    break
                self.ignored_tag = tag  # Another venue's field inside a group does not end the group.
                index += 1
                continue
            if member is group.members[0]:
                found += 1
                seen.clear()
            elif not found:
                break
            if member.tag in seen:
                self._report(REPEATED_TAG, member.tag)
            seen.add(member.tag)
            self._check_value(message, index)
            index = self._check_group(message, layout, member, index) if member.members else index + 1
        if found != stated:
            self._report(WRONG_GROUP_COUNT, group.tag)
        return index

    def _check_value(self, message: Message, index: i64) -> None:
        field = self.dictionary.by_tag[i64(message.tags[index])]
        assert field is not None
        if (reason := _value_problem(field, message, index)) != _SOUND:
            self._wrong_value(reason, field, message.value_at(index))

    def _wrong_value(self, reason: int, field: Field, value: bytes) -> None:
        detail = f": {quoted(value)}" if value and field.tag not in SECRET_TAGS else ""
        if field.tag == tags.APPL_VER_ID and reason == WRONG_VALUE:
            reason = WRONG_APPL_VER_ID
        self._report(reason, field.tag, f" for a {field.type}{detail}" if reason == WRONG_FORMAT else detail)

    def _unexpected_tag(self, tag: int, layout: Layout) -> None:
        """FIX tells a tag that belongs to another message (373=2) from one that is not defined (373=0)."""
        if tag >= layout.ignored_from:
            self.ignored_tag = tag
        else:
            self._report(MISPLACED_TAG if self.dictionary.defines(tag, layout) else INVALID_TAG, tag)

    def _report(self, reason: int, tag: int, detail: str = "") -> None:
        if self._problem is None or _rank(reason) < _rank(self._problem.reason):
            self._problem = Problem(
                reason, tag, f"{self.dictionary.label(tag)} {_COMPLAINTS[reason]}{detail}"
            )
