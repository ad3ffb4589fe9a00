"""Find the FIX messages in a log's text.

A message begins at `8=FIX`, anywhere in a line, and what follows its BeginString is its separator.
It ends where BodyLength says, if CheckSum is there; a data field may then hold anything, even a line end.
Otherwise the log has been edited, and the message ends at the first CheckSum on its line.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Final, final

from . import tags
from .codec import checksum
from .message import LENGTH_TAG_OF, Message, join_fields, parse
from .values import SOH

LONGEST_MESSAGE: Final = 256 << 10
MOST_NAMED: Final = 100  # Unreadable lines. The rest are counted.

_BEGIN: Final = b"8=FIX"
_SOH: Final = b"\x01"
_VERSION_AND_SEPARATOR: Final = rb"8=FIXT?\.\d\.\d([^\n=]{1,8}?)"
_HEAD: Final = re.compile(_VERSION_AND_SEPARATOR + rb"(?:9=(\d{0,18})\1|(?=35=))")
_NEXT_HEAD: Final = re.compile(_VERSION_AND_SEPARATOR + rb"9=")
_CHECK_SUM: Final = re.compile(rb"10=\w{0,3}")
_FIELD: Final = re.compile(r"(-?[0-9]{1,9})=(.*)", re.DOTALL)
_TRAILER_SIZE: Final = len(b"10=000\x01")
_MASKED: Final = b"=***\x01"


@final
class LogEntry:
    """A message, and what was wrong with it as it stood in the log."""

    def __init__(self, line: int, message: Message, garbled_after: int, follows_loss: bool) -> None:
        self.line: Final = line
        self.message: Final = message
        self.garbled_after: Final = garbled_after  # A tag whose field something other than tag=value follows.
        self.wrong_frame_tag: Final = 0 if garbled_after else _wrong_frame_tag(message)
        self.follows_loss: Final = follows_loss  # A message that could not be read stands just before it.


@final
class LogReader:
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self.unreadable: Final[dict[int, str]] = {}  # Why, by line.
        self.unreadable_count = 0
        self.line = 1
        self._chunks: Final = iter(chunks)
        self._text = b""
        self._at = 0
        self._has_ended = False
        self._line_has_text = False
        self._line_is_explained = False  # It has a message, or has been named as unreadable.
        self._has_lost_one = False

    def __iter__(self) -> Iterator[LogEntry]:
        while True:
            start = self._text.find(_BEGIN, self._at)
            if start < 0 and self._has_ended:
                self._pass_over(len(self._text))
                self._end_line()
                return
            self._pass_over(start if start >= 0 else max(self._at, len(self._text) - len(_BEGIN) + 1))
            if not self._has_ended and (start < 0 or len(self._text) - start < LONGEST_MESSAGE):
                self._refill()
            elif (entry := self._take(start)) is not None:
                yield entry

    def _refill(self) -> None:
        text = bytearray(self._text[self._at :])
        for chunk in self._chunks:
            text += chunk
            if len(text) >= 4 * LONGEST_MESSAGE:
                break
        else:
            self._has_ended = True
        self._text, self._at = bytes(text), 0

    def _pass_over(self, stop: int) -> None:
        """Go past text that is no part of a message, and count its lines."""
        for place, piece in enumerate(self._text[self._at : stop].split(b"\n")):
            if place:
                self._end_line()
                self.line += 1
            if not self._line_is_explained and piece.strip():
                self._line_has_text = True
        self._at = stop

    def _end_line(self) -> None:
        if self._line_has_text and not self._line_is_explained:
            self._name_unreadable("it has no 8=FIX")
        self._line_has_text = self._line_is_explained = False

    def _name_unreadable(self, why: str) -> None:
        if self.line not in self.unreadable:
            self.unreadable_count += 1
            if len(self.unreadable) < MOST_NAMED:
                self.unreadable[self.line] = why

    def _lose(self, resume: int, why: str) -> None:
        self._name_unreadable(why)
        self._at, self._has_lost_one, self._line_is_explained = resume, True, True

    def _take(self, start: int) -> LogEntry | None:
        head = _HEAD.match(self._text, start)
        if head is None:
            self._lose(start + len(_BEGIN), "no FIX version and separator follow 8=FIX")
            return None
        separator: bytes = head[1]
        trailer = self._trailer(start, head.end(), separator, int(head[2] or -1))
        check_sum = None if trailer < 0 else _CHECK_SUM.match(self._text, trailer)
        if check_sum is None:
            self._lose(head.end(), "a message has no CheckSum(10): it is cut short, wrapped, or over 256 KB")
            return None
        raw = self._text[start : check_sum.end()].replace(separator, _SOH) + _SOH
        raw = raw if head[2] is not None else raw.replace(_SOH, b"\x019=0\x01", 1)
        try:
            message, garbled_after = parse(raw), 0
        except ValueError:
            message, garbled_after = _repaired(raw.decode("latin-1"), separator.decode("latin-1"))
        entry = LogEntry(self.line, message, garbled_after, self._has_lost_one)
        self._at, self._line_is_explained, self._has_lost_one = check_sum.end(), True, False
        self.line += raw.count(b"\n")
        return entry

    def _trailer(self, start: int, body: int, separator: bytes, length: int) -> int:
        """Where the message's `10=` stands, or -1."""
        text, marker = self._text, separator + b"10="
        stated = body + length
        if len(separator) == 1 and 0 <= length < LONGEST_MESSAGE and text[stated - 1 : stated + 3] == marker:
            # A wrong length may chance on a later message's trailer. A right one may span a quoted message.
            if text.find(_BEGIN, body, stated) < 0:
                return stated
            before = text[start:stated].replace(separator, _SOH)
            if text[stated + 3 : stated + 6] == b"%03d" % checksum(before):
                return stated
        following = _NEXT_HEAD.search(text, body, start + LONGEST_MESSAGE)
        stop = start + LONGEST_MESSAGE if following is None else following.start()
        found = text.find(marker, body - len(separator), stop)
        return -1 if found < 0 or text.find(b"\n", body, found) >= 0 else found + len(separator)


def _repaired(text: str, separator: str) -> tuple[Message, int]:
    """A message that will not parse, and the tag after which it was garbled on the wire, or 0.

    What is not tag=value is a part of the value before it, which held the log's separator.
    """
    fields: list[tuple[int, list[str]]] = []
    for piece in text[:-1].split(SOH):
        if field := _FIELD.fullmatch(piece):
            fields.append((int(field[1]), [field[2]]))
        else:
            fields[-1][1].append(piece)
    is_as_sent = separator == SOH or _has_right_checksum(text.encode("latin-1"))
    pairs: list[tuple[int, str]] = []
    garbled_after = 0
    for tag, pieces in fields:
        value = ("|" if separator == SOH else separator).join(pieces)
        if pairs and pairs[-1][0] == LENGTH_TAG_OF.get(tag):  # A data field, which may have been edited.
            pairs[-1] = (pairs[-1][0], str(len(value)))
        elif len(pieces) > 1 and is_as_sent:
            garbled_after = garbled_after or tag
        pairs.append((tag, value))
    return parse(join_fields(pairs).encode("latin-1")), garbled_after


def _has_right_checksum(raw: bytes) -> bool:
    return raw.endswith(b"\x0110=%03d\x01" % checksum(raw[:-_TRAILER_SIZE]))


def _wrong_frame_tag(message: Message) -> int:
    """BodyLength or CheckSum, if one is wrong, and a masked password does not explain that."""
    raw, values = message.raw, message.values
    if _MASKED in raw:
        return 0
    envelope = len("8=|9=|10=|") + len(values[0]) + len(values[1]) + len(values[-1])
    if message.integer(tags.BODY_LENGTH) != len(raw) - envelope:
        return tags.BODY_LENGTH
    return 0 if _has_right_checksum(raw) else tags.CHECK_SUM
