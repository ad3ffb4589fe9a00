"""One or more log files as a single stream of messages, in the order in which they were sent.

A log does not say which party is the client, nor whether its lines are in order. Both show only in the whole,
so it is first read into a temporary database. Memory then does not grow with the log.
"""

import heapq
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Final, NamedTuple, Self

from ...config.config_error import ConfigError
from ...config.text import TextFile, open_text
from ...fix import tags
from ...fix.log_reader import LONGEST_MESSAGE, LogReader
from ...fix.message import parse
from ...fix.values import quoted
from .conversation import Conversation, Direction, LoggedMessage, interleave

MOST_PAIRS: Final = 10_000  # Of CompIDs.

_PACKET_CAPTURES: Final = (
    *(b"\xa1\xb2\xc3\xd4", b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\x4d\x3c\xb2\xa1"),
    b"\x0a\x0d\x0d\x0a",
)
_COLUMNS: Final = "direction, time, file, line, raw, garbled_after, wrong_frame_tag, losses"


class UnreadableLine(NamedTuple):
    file: str
    line: int
    why: str


class FixLog:
    """With `sender`, which may be SENDER:SUBID, only that party is taken for a client."""

    def __init__(self, sender: str | None = None) -> None:
        self._rows: Final = sqlite3.connect("")
        self._rows.execute(f"CREATE TABLE messages (position, {_COLUMNS})")
        self.files: Final[list[str]] = []
        self.messages = 0
        self.unreadable: Final[list[UnreadableLine]] = []
        self.unreadable_count = 0
        self._sender: Final = sender
        self._directions: Final[dict[tuple[str, str], Direction]] = {}
        self._conversations: Final[list[Conversation]] = []
        self._latest: Direction | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._rows.close()

    def read_files(self, paths: Sequence[Path]) -> None:
        """Raises ConfigError if one cannot be read, or if they hold no client."""
        for path in paths:
            with open_text(path) as text:
                if text.start.startswith(_PACKET_CAPTURES):
                    raise ConfigError(
                        f"{path}: this is a packet capture, in which a message may be cut anywhere; "
                        "save each direction of the TCP stream as raw bytes, and give both files"
                    )
                damage: list[str] = []
                last_line = self.read(str(path), _lines_until_damaged(text, damage))
            self.unreadable.extend(UnreadableLine(str(path), last_line, why) for why in damage)
            self.unreadable_count += len(damage)
        if not any(self._clients(conversation) for conversation in self._conversations):
            raise self.nothing_found()

    def read(self, name: str, chunks: Iterable[bytes]) -> int:
        """Add one file's text. Returns the number of its last line."""
        reader, file = LogReader(chunks), len(self.files)
        self.files.append(name)
        try:
            self._rows.executemany(f"INSERT INTO messages VALUES (?{',?' * 8})", self._rows_of(reader, file))
        except sqlite3.OperationalError as error:
            raise ConfigError(f"{name}: the temporary folder cannot hold a copy of it ({error})") from None
        if sum(direction.take_trend() for direction in self._directions.values()) < 0:  # Newest line first.
            self._rows.execute("UPDATE messages SET position = -position WHERE file = ?", [file])
            for conversation in self._conversations:
                conversation.is_broken_up = True
        self.unreadable.extend(UnreadableLine(name, line, why) for line, why in reader.unreadable.items())
        self.unreadable_count += reader.unreadable_count
        return reader.line

    def _rows_of(self, reader: LogReader, file: int) -> Iterator[tuple[int | bytes, ...]]:
        losses = 0
        for entry in reader:
            message = entry.message
            direction = self._direction(message.get(tags.SENDER_COMP_ID), message.get(tags.TARGET_COMP_ID))
            time = direction.conversation.add(direction, message, file)
            self.messages += 1
            losses += entry.follows_loss
            yield (
                *(self.messages, direction.number, time, file, entry.line, message.masked()),
                *(entry.garbled_after, entry.wrong_frame_tag, losses),
            )

    def _direction(self, sender: str, target: str) -> Direction:
        if not (sender and target) and self._latest is not None:  # It is malformed, and most likely theirs.
            for direction in (self._latest, self._latest.opposite):
                if sender in ("", direction.sender) and target in ("", direction.target):
                    return direction
        if (sender, target) not in self._directions:
            if len(self._conversations) == MOST_PAIRS:
                raise ConfigError(f"the log has over {MOST_PAIRS:,} pairs of CompIDs; give a part of it")
            conversation = Conversation(sender, target, 2 * len(self._conversations))
            self._conversations.append(conversation)
            self._directions.update({(each.sender, each.target): each for each in conversation.directions})
        self._latest = self._directions[sender, target]
        return self._latest

    @property
    def is_reordered(self) -> bool:
        """Whether its messages are put in order by SendingTime, and not read as they stand."""
        return len(self.files) > 1 or not all(each.is_in_order for each in self._conversations)

    def __iter__(self) -> Iterator[LoggedMessage]:
        """Where each party sends the other orders, a message comes twice: once for each as the client."""
        clients = [client for conversation in self._conversations for client in self._clients(conversation)]
        if not self.is_reordered:
            return self._select("ORDER BY rowid", clients)
        self._rows.execute("CREATE INDEX IF NOT EXISTS sent ON messages (direction, time, position)")
        return heapq.merge(*map(self._in_order, clients), key=attrgetter("time"))

    def _in_order(self, client: Direction) -> Iterator[LoggedMessage]:
        ours, theirs = client.number, client.opposite.number
        if client.conversation.is_in_order:
            return self._select(f"WHERE direction IN ({ours}, {theirs}) ORDER BY position", [client])
        return interleave(
            self._select(f"WHERE direction = {ours} ORDER BY time, position", [client]),
            self._select(f"WHERE direction = {theirs} ORDER BY time, position", [client]),
        )

    def _select(self, clause: str, clients: list[Direction]) -> Iterator[LoggedMessage]:
        by_number = {client.number: client for client in clients}
        for number, time, file, line, raw, *flaws in self._rows.execute(
            f"SELECT {_COLUMNS} FROM messages {clause}"
        ):
            for side in (number, number ^ 1):
                if (client := by_number.get(side)) is not None:
                    parties = (client.sender, client.target, side == number)
                    yield LoggedMessage(*parties, parse(raw), time, self.files[file], line, *flaws)

    def _clients(self, conversation: Conversation) -> list[Direction]:
        if self._sender is None:
            return conversation.clients()
        wanted = (self._sender, self._sender.partition(":")[0])
        return [direction for direction in conversation.directions if direction.sender in wanted]

    def nothing_found(self) -> ConfigError:
        files = ", ".join(self.files)
        if not self.messages:
            first = "".join(f" (line {each.line}: {each.why})" for each in self.unreadable[:1])
            return ConfigError(f"{files}: no FIX message was found{first}")
        others = ", ".join(quoted(name) for name in sorted({sender for sender, _ in self._directions})[:20])
        return ConfigError(f"{files}: no message is from or to {self._sender}; it has {others}")

    def place(self, file: str, line: int) -> str:
        return f"{file}, line {line}" if len(self.files) > 1 else f"line {line}"

    def unreadable_in_words(self, most: int = 10) -> list[str]:
        named = [f"{self.place(file, line)} could not be read: {why}." for file, line, why in self.unreadable]
        rest = self.unreadable_count - len(named[:most])
        return [*named[:most], f"Nor could {rest:,} more."] if rest else named


def _lines_until_damaged(text: TextFile, damage: list[str]) -> Iterator[bytes]:
    """A log that is still being compressed, or was copied in part, gives what it holds."""
    try:
        yield from map(text.bytes_of, text.lines(LONGEST_MESSAGE))
    except ConfigError as error:
        damage.append(str(error).removeprefix(f"{text.path}: "))
