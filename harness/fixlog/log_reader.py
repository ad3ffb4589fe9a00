"""Find the FIX messages in a log's text.

A message begins at `8=FIX`, anywhere in a line, and what follows its BeginString is its separator.
It ends where BodyLength says, if CheckSum is there; a data field may then hold anything, even a line end.
Otherwise the log has been edited, and the message ends at the first CheckSum on its line.
"""

import re
from collections.abc import Iterator
from typing import Final, final

from ...gateway.fix import tags
from ...gateway.fix.framing import checksum
from ...gateway.fix.message import Message
from .log_file import DamagedLogError

LONGEST_MESSAGE: Final = 256 << 10
MOST_NAMED: Final = 100  # Unreadable lines. The rest are counted.

_BEGIN: Final = b"8=FIX"
_SOH: Final = b"\x01"
_SEPARATOR: Final = rb"\x01| ?\| ?|\^A|<SOH>|\\u0001|\\x01|\\001|\xe2\x90\x81"
_HEAD: Final = re.compile(rb"8=FIXT?\.\d\.\d(" + _SEPARATOR + rb")(?:9=(\d{0,18})\1)?")
_NEXT_HEAD: Final = re.compile(rb"8=FIXT?\.\d\.\d(?:" + _SEPARATOR + rb")9=")
_CHECK_SUM: Final = re.compile(rb"10=\w{0,3}")
_FIELD: Final = re.compile(rb"\d{1,9}=([^\x01]*)")
_MASKED: Final = b"=***\x01"
_MOST_REPAIRS: Final = 100


@final
class UnreadableLine:
    def __init__(self, line: int, why: str) -> None:
        self.line: Final = line
        self.why: Final = why


@final
class LogEntry:
    """A message with SOH between its fields, and what was wrong with it as it stood in the log."""

    def __init__(self, line: int, data: bytes) -> None:
        self.line: Final = line
        self.data = data
        self.wrong_frame_tag = 0  # BodyLength or CheckSum, if one is wrong.
        self.garbled_after = 0  # The tag of a field after which came something that is not tag=value.
        self.last_lost_line = 0  # The latest line before it that held a message which could not be read.


@final
class LogReader:
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.message: Final = Message()  # The latest entry's, parsed.
        self.messages = 0
        self.unreadable: Final[list[UnreadableLine]] = []
        self.unreadable_count = 0
        self._chunks: Final = chunks
        self._text = b""
        self._at = 0
        self._has_ended = False
        self._damage = ""
        self._line = 1
        self._line_has_text = False
        self._line_has_message = False
        self._last_named_line = 0
        self._last_lost_line = 0

    def read(self) -> LogEntry | None:
        """The next message, or None at the end."""
        while True:
            text = self._text
            start = text.find(_BEGIN, self._at)
            if start < 0 and self._has_ended:
                self._finish()
                return None
            self._pass_over(start if start >= 0 else max(self._at, len(text) - len(_BEGIN) + 1))
            if not self._has_ended and (start < 0 or len(text) - start < LONGEST_MESSAGE):
                self._refill()
            elif (entry := self._take(start)) is not None:
                self.messages += 1
                return entry

    def _refill(self) -> None:
        chunk: bytes | None = None
        try:
            chunk = next(self._chunks, None)
        except DamagedLogError as error:
            self._damage = str(error)
        self._has_ended = chunk is None
        self._text, self._at = self._text[self._at :] + (chunk or b""), 0

    def _finish(self) -> None:
        self._pass_over(len(self._text))
        if self._damage:
            self._last_named_line = 0
            self._name_unreadable(self._damage)
            self._damage = ""
        self._end_line()

    def _pass_over(self, stop: int) -> None:
        """Go past text that is no part of a message, and count its lines."""
        text, at = self._text, self._at
        while at < stop:
            end = text.find(b"\n", at, stop)
            if not self._line_has_message:
                piece = text[at : stop if end < 0 else end]
                self._line_has_text = self._line_has_text or len(piece.strip()) > 0
                if end >= 0 and (b"35=" in piece or b"10=" in piece):
                    self._last_lost_line = self._line
            if end < 0:
                break
            self._end_line()
            self._line += 1
            at = end + 1
        self._at = stop

    def _end_line(self) -> None:
        if self._line_has_text and not self._line_has_message:
            self._name_unreadable("it has no 8=FIX")
        self._line_has_text = self._line_has_message = False

    def _name_unreadable(self, why: str) -> None:
        if self._last_named_line != self._line:
            self._last_named_line = self._line
            self.unreadable_count += 1
            if len(self.unreadable) < MOST_NAMED:
                self.unreadable.append(UnreadableLine(self._line, why))

    def _lose(self, resume: int, why: str) -> None:
        self._name_unreadable(why)
        self._at, self._last_lost_line = resume, self._line

    def _take(self, start: int) -> LogEntry | None:
        text = self._text
        head = _HEAD.match(text, start)
        if head is None:
            self._lose(start + len(_BEGIN), "no FIX version and separator (SOH, | or ^A) follow 8=FIX")
            return None
        separator: bytes = head[1]
        stated: bytes | None = head[2]
        length = int(stated) if stated else -1
        trailer = self._trailer(start, head.end(), separator, length)
        check_sum = None if trailer < 0 else _CHECK_SUM.match(text, trailer)
        if check_sum is None:
            self._lose(head.end(), "a message has no CheckSum(10): it is cut short, wrapped, or over 256 KB")
            return None
        # Readers of a message count on a whole trailer. A short one stays wrong.
        data: bytes = text[start:trailer] + check_sum[0].ljust(len(b"10=000"), b"?")
        data = (data if separator == _SOH else data.replace(separator, _SOH)) + _SOH
        entry = LogEntry(self._line, data if stated is not None else data.replace(_SOH, b"\x019=0\x01", 1))
        if not self._parse(entry, separator):
            self._lose(check_sum.end(), "a message's fields are not tag=value")
            return None
        entry.wrong_frame_tag, entry.last_lost_line = self._wrong_frame_tag(entry), self._last_lost_line
        self._at, self._line_has_message = check_sum.end(), True
        if b"\n" in data:
            self._line += data.count(b"\n")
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
            if text[stated + 3 : stated + 6] == b"%03d" % checksum(before, 0, len(before)):
                return stated
        following = _NEXT_HEAD.search(text, body, start + LONGEST_MESSAGE)
        stop = start + LONGEST_MESSAGE if following is None else following.start()
        found = text.find(marker, body - len(separator), stop)
        return -1 if found < 0 or text.find(b"\n", body, found) >= 0 else found + len(separator)

    def _parse(self, entry: LogEntry, separator: bytes) -> bool:
        message = self.message
        for _ in range(_MOST_REPAIRS):
            data = entry.data
            if message.parse(data, 0, len(data)):
                return True
            last = message.count - 1
            start, end = int(message.starts[last]), int(message.ends[last])
            field = _FIELD.match(data, end + 1)
            if field is not None:  # A data field that was edited, and so differs from its length.
                entry.data = data[:start] + b"%d" % len(field[1]) + data[end:]
                continue
            # The separator was part of the last value. That is no flaw in a Text whose log uses `|`.
            entry.data = data[:end] + (b"|" if separator == _SOH else separator) + data[end + 1 :]
            if separator == _SOH or message.tags[last] != tags.TEXT:
                entry.garbled_after = entry.garbled_after or int(message.tags[last])
        return False

    def _wrong_frame_tag(self, entry: LogEntry) -> int:
        message, data = self.message, entry.data
        trailer = message.starts[message.count - 1] - len(b"10=")
        if message.integer(tags.BODY_LENGTH) != trailer - message.ends[1] - 1:
            wrong = tags.BODY_LENGTH
        elif message.integer(tags.CHECK_SUM) != checksum(data, 0, trailer):
            wrong = tags.CHECK_SUM
        else:
            return 0
        return 0 if entry.garbled_after or _MASKED in data else wrong
