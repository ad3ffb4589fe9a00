"""Check a message against the dictionary, and say what a session Reject should report.

Framing has already checked BodyLength(9) and CheckSum(10). This checks form alone: that each tag belongs to
the message's type, comes once and in its part, and has a value of its type; that repeating groups have the
stated count; and that no required tag is missing. Whether an order makes sense is the dialect's question, and
its answer is an ExecutionReport.

All but the values can be judged from a message's shape, so that is done once, as a `Form`. A Reject has room
for one reason, and `_PRECEDENCE` picks it. Of two problems that rank alike, the earlier field's is reported.
"""

from typing import Final, final

from mypy_extensions import i64

from . import tags
from .dictionary import BODY, HEADER, Dictionary, Entry, Field, Format, Layout
from .message import SECRET_TAGS, Message, Shape
from .values import MALFORMED, quoted, read_date, read_decimal, read_int, read_timestamp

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
GROUP_OUT_OF_ORDER: Final = 15
WRONG_GROUP_COUNT: Final = 16
WRONG_APPL_VER_ID: Final = 18

_SOUND: Final = -1  # No problem. It cannot be 0, which is a reason.
_FRAMED_FIELDS: Final = 3  # BeginString, BodyLength and MsgType, which have been checked already.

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
    GROUP_OUT_OF_ORDER: "is out of order: each entry of its group must start with",
    WRONG_GROUP_COUNT: "is not the number of entries that follow it",
    WRONG_APPL_VER_ID: "is not the version of this session",
}


@final
class Problem:
    """What a Reject says. `tag` is RefTagID(371), if one tag is to blame, and `place` is where it stands."""

    def __init__(self, reason: int, tag: int | None, text: str, place: int = 0) -> None:
        self.reason: Final = reason
        self.tag: Final = tag
        self.text: Final = text
        self.place: Final = place


def _problem(dictionary: Dictionary, reason: int, tag: int, place: int, detail: str = "") -> Problem:
    return Problem(reason, tag, f"{dictionary.label(tag)} {_COMPLAINTS[reason]}{detail}", place)


def _rank(problem: Problem) -> tuple[int, int]:
    reason = problem.reason
    return _PRECEDENCE.index(reason) if reason in _PRECEDENCE else len(_PRECEDENCE), problem.place


def _graver(first: Problem | None, second: Problem) -> Problem:
    return second if first is None or _rank(second) < _rank(first) else first


def _value_problem(field: Field, value: str) -> int:
    """The SessionRejectReason(373) for a value, or _SOUND."""
    form = field.format
    if not value:
        return EMPTY_VALUE
    if form is Format.TEXT:
        is_formed = True
    elif form is Format.CHAR:
        is_formed = len(value) == 1
    elif form is Format.DECIMAL:
        is_formed = read_decimal(value, 0) != MALFORMED
    elif form is Format.TIMESTAMP:
        is_formed = read_timestamp(value) != MALFORMED
    elif form is Format.INT:
        number = read_int(value)
        is_formed = number != MALFORMED
        value = str(number) if field.is_listed else value  # 007 is 7.
    elif form is Format.BOOLEAN:
        is_formed = value in ("Y", "N")
    elif form is Format.DATE:
        is_formed = read_date(value) != MALFORMED
    elif form is Format.TIME:
        is_formed = read_timestamp(f"19700101-{value}") != MALFORMED
    else:  # Values with spaces between them, as ExecInst(18) has.
        return _SOUND if not field.is_listed or field.values.issuperset(value.split(" ")) else WRONG_VALUE
    if not is_formed:
        return WRONG_FORMAT
    if not field.is_listed or value in field.values:
        return _SOUND
    return _SOUND if 0 < field.first_private_value <= read_int(value) else WRONG_VALUE


def is_sound(field: Field, value: str) -> bool:
    return _value_problem(field, value) == _SOUND


@final
class _ValueCheck:
    def __init__(self, field: Field, place: int) -> None:
        self.field: Final = field
        self.place: Final[i64] = place
        # The latest value to pass. Most fields are the same from one of a peer's messages to the next.
        self.sound: str | None = None


@final
class Form:
    """What the type and the tags of a message say, before any of its values is read.

    A type that FIX defines but we do not take passes, as does a private one that begins with U. The
    application then answers it with a BusinessMessageReject.
    """

    def __init__(
        self, dictionary: Dictionary, layout: Layout | None, shape: Shape, takes_later: bool
    ) -> None:
        self.problem: Problem | None = None
        self.ignored_tag = 0  # A user-defined tag, or one of a later version, that it is allowed.
        self.checks: Final[list[_ValueCheck]] = []
        self.counts: Final[list[tuple[int, int]]] = []  # The place of each group's count, and its entries.
        self._dictionary: Final = dictionary
        self._tags: Final = shape.tags
        self._places: Final = shape.places
        self._takes_later: Final = takes_later
        msg_type = shape.msg_type
        if not msg_type:
            self._report(EMPTY_VALUE, tags.MSG_TYPE, 0)
        elif msg_type not in dictionary.msg_types and not msg_type.startswith("U"):
            self.problem = Problem(INVALID_MSG_TYPE, None, f"MsgType(35) {quoted(msg_type)} is not defined")
        else:
            if layout is not None:  # A type that we do not take is refused whatever its body holds.
                self._walk(layout)
            for tag in dictionary.required_header if layout is None else layout.required:
                if tag not in shape.places:
                    self._report(MISSING_TAG, tag, 0)

    def _walk(self, layout: Layout) -> None:
        latest_part, place = HEADER, _FRAMED_FIELDS
        while place < len(self._tags):
            tag = self._tags[place]
            part = layout.places.get(tag)
            if part is None:
                self._unexpected(layout, tag, place)
                place += 1
                continue
            if part < latest_part:
                self._report(OUT_OF_ORDER, tag, place)
            latest_part = part
            if self._places[tag] != place:
                self._report(REPEATED_TAG, tag, place)
            # A layout may name the only body fields that we read. The values of its others are not checked.
            if not layout.reads_only or part != BODY or tag in layout.reads_only:
                self.checks.append(_ValueCheck(self._dictionary.fields[tag], place))
            place = self._walk_group(layout, layout.groups[tag], place) if tag in layout.groups else place + 1

    def _walk_group(self, layout: Layout, group: Entry, count_place: int) -> int:
        """Returns the place after the group.

        Nothing on the wire marks the end of a group. Each entry begins with the group's first field, and the
        group ends at the first tag that is not one of its members.
        """
        seen: set[int] = set()
        entries, place = 0, count_place + 1
        while place < len(self._tags):
            tag = self._tags[place]
            member = group.member_by_tag.get(tag)
            if member is None:
                if tag in layout.places or not self._ignores(layout, tag):
                    break
                self.ignored_tag = tag  # Another venue's field inside a group does not end the group.
                place += 1
                continue
            if member is group.members[0]:
                self._check_entry(group, seen, place)
                entries += 1
                seen.clear()
            elif not entries:
                if tag in layout.places:
                    break
                self._report(
                    GROUP_OUT_OF_ORDER, tag, place, f" {self._dictionary.label(group.members[0].tag)}"
                )
            if tag in seen and entries:
                self._report(REPEATED_TAG, tag, place)
            seen.add(tag)
            self.checks.append(_ValueCheck(self._dictionary.fields[tag], place))
            place = self._walk_group(layout, member, place) if member.members else place + 1
        self._check_entry(group, seen, place)
        if self.problem is None or self.problem.reason != GROUP_OUT_OF_ORDER:
            self.counts.append((count_place, entries))
        return place

    def _check_entry(self, group: Entry, seen: set[int], end: int) -> None:
        if group.members[0].tag in seen:
            for member in group.members:
                if member.is_required and member.tag not in seen:
                    self._report(MISSING_TAG, member.tag, end)

    def _ignores(self, layout: Layout, tag: int) -> bool:
        if tag >= layout.ignored_from:
            return True
        # A member of one of the message's groups that has strayed from it is no newcomer.
        may_be_new = self._takes_later and not layout.is_session and tag not in layout.tags
        return may_be_new and self._dictionary.came_later(tag, layout.msg_type)

    def _unexpected(self, layout: Layout, tag: int, place: int) -> None:
        """FIX tells a tag that belongs to another message (373=2) from one that is not defined (373=0)."""
        if self._ignores(layout, tag):
            self.ignored_tag = tag
        else:
            self._report(MISPLACED_TAG if self._dictionary.defines(tag, layout) else INVALID_TAG, tag, place)

    def _report(self, reason: int, tag: int, place: int, detail: str = "") -> None:
        self.problem = _graver(self.problem, _problem(self._dictionary, reason, tag, place, detail))


@final
class Validator:
    """The standard dialect takes more types of request, and passes over the tags of later versions."""

    def __init__(self, dictionary: Dictionary, standard_dialect: bool = False) -> None:
        self.dictionary: Final = dictionary
        self._layouts: Final = {
            msg_type: layout
            for msg_type, layout in dictionary.layouts.items()
            if not layout.outbound and (standard_dialect or not layout.standard_only)
        }
        self._takes_later: Final = standard_dialect and not dictionary.is_users

    def _form_of(self, shape: Shape) -> Form:
        form: Form | None = shape.derived.get(self)
        if form is None:
            layout = self._layouts.get(shape.msg_type)
            form = shape.derived[self] = Form(self.dictionary, layout, shape, self._takes_later)
        return form

    def ignored_tag(self, message: Message) -> int:
        """A user-defined tag, or one of a later version, that the message is allowed; or 0."""
        return self._form_of(message.shape).ignored_tag

    def check(self, message: Message) -> Problem | None:
        """None if the message is sound."""
        form, values = self._form_of(message.shape), message.values
        problem = form.problem
        for check in form.checks:
            value, sound = values[check.place], check.sound
            if sound is not None and value == sound:
                continue
            if (reason := _value_problem(check.field, value)) == _SOUND or value in check.field.named_values:
                check.sound = value
            else:
                problem = _graver(problem, self._wrong_value(reason, check.field, value, check.place))
        for place, entries in form.counts:
            if read_int(values[place]) != entries:
                tag = message.shape.tags[place]
                problem = _graver(problem, _problem(self.dictionary, WRONG_GROUP_COUNT, tag, place))
        return problem

    def _wrong_value(self, reason: int, field: Field, value: str, place: int) -> Problem:
        detail = f": {quoted(value)}" if value and field.tag not in SECRET_TAGS else ""
        if reason == WRONG_FORMAT:
            detail = f" for a {field.type}{detail}"
        elif reason == WRONG_VALUE and field.tag == tags.APPL_VER_ID:
            reason = WRONG_APPL_VER_ID
        return _problem(self.dictionary, reason, field.tag, place, detail)
