"""What two CompIDs say to each other in a log: which of them is the client, and in what order they spoke.

The two have different clocks, and a clock may be coarse. So the order of a file's lines is better evidence
than SendingTime, and is kept unless the file is plainly not in the order of events.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator
from typing import Final, NamedTuple

from ...fix import tags
from ...fix.message import Message
from ...fix.values import MALFORMED, SECOND

_REQUESTS: Final = frozenset("DFGHqV")
_MOST_JOINED: Final = 16  # One-way files in one. A log whose parties take more turns was written as one.
_LOOK_AHEAD: Final = 2000  # Messages, in search of the one that another answers.
_MOST_SKEW: Final = 120 * SECOND  # Between the two clocks. Engines refuse more.

Topic = tuple[int, str]  # A tag and its value, by which an answer names its question.


class LoggedMessage(NamedTuple):
    client: str
    venue: str
    from_client: bool
    message: Message
    time: int
    file: str
    line: int
    garbled_after: int
    wrong_frame_tag: int
    losses: int  # The unreadable messages before it in its file.


class Direction:
    """What one party sends."""

    def __init__(self, conversation: "Conversation", sender: str, target: str, number: int) -> None:
        self.conversation: Final = conversation
        self.sender: Final = sender
        self.target: Final = target
        self.number: Final = number  # The opposite direction's differs in its lowest bit.
        self.types: Final = Counter[str]()
        self.time = self.start = self.seq_num = self.trend = 0
        self.first_logon = math.inf  # Its SendingTime.

    @property
    def opposite(self) -> "Direction":
        return self.conversation.directions[1 - self.number % 2]

    def take_trend(self) -> int:
        """By how many steps the last file's messages ran forward more than backward."""
        trend, self.trend, self.time, self.start = self.trend, 0, 0, 0
        return trend


class Conversation:
    def __init__(self, first: str, second: str, number: int) -> None:
        self.directions: Final = (
            Direction(self, first, second, number),
            Direction(self, second, first, number + 1),
        )
        self.is_broken_up = False  # It is in several files, or in pieces that stand in the wrong order.
        self._file = -1
        self._speaker = self.directions[0]
        self._turns = 0
        self._latest_times = (0, 0)  # Of the speaker's last two messages in this turn.
        self._has_turned_back = False

    def add(self, direction: Direction, message: Message, file: int) -> int:
        """Returns the time to sort it by: its SendingTime, unless that would part it from its neighbours."""
        sent, seq_num = message.timestamp(tags.SENDING_TIME), message.integer(tags.MSG_SEQ_NUM)
        sent = direction.time if sent == MALFORMED else sent
        direction.types[message.msg_type] += 1
        if message.msg_type == "A":
            direction.first_logon = min(direction.first_logon, sent)
        self.is_broken_up |= self._file not in (-1, file)
        self._file = file
        if direction.time:
            direction.trend += 1 if (sent, seq_num) >= (direction.time, direction.seq_num) else -1
        # Only another file's messages are older than this one's first. A clock that steps back is not.
        if not direction.time or (sent < direction.start and seq_num != direction.seq_num + 1):
            self.is_broken_up |= direction.time > 0
            direction.start = direction.time = sent
        direction.time, direction.seq_num = max(direction.time, sent), seq_num
        if direction is not self._speaker:
            self._turns += 1
            self._has_turned_back |= sent <= self._latest_times[0]
            self._speaker, self._latest_times = direction, (0, 0)
        self._latest_times = (self._latest_times[1], sent)
        return direction.time

    @property
    def is_in_order(self) -> bool:
        """One-way files that were joined show as a few long turns, between which the time goes back."""
        messages = sum(direction.types.total() for direction in self.directions)
        is_joined = self._has_turned_back and self._turns <= min(messages // 4, _MOST_JOINED)
        return not (self.is_broken_up or is_joined)

    def clients(self) -> list[Direction]:
        """Whoever sends requests; else whoever is sent reports; else whoever logged on first."""
        first = min(self.directions, key=lambda each: 0 if self.is_in_order else each.first_logon)
        return (
            [each for each in self.directions if not _REQUESTS.isdisjoint(each.types)]
            or [each for each in self.directions if each.opposite.types["8"] > each.types["8"]]
            or [first]
        )


def _raised_by(logged: LoggedMessage) -> list[Topic]:
    message = logged.message
    topics = [(tags.REF_SEQ_NUM, message.get(tags.MSG_SEQ_NUM))]
    if message.msg_type == "1":
        topics.append((tags.TEST_REQ_ID, message.get(tags.TEST_REQ_ID)))
    elif logged.from_client and message.msg_type == "A":
        topics.append((tags.MSG_TYPE, "A"))
    elif logged.from_client and message.has(tags.CL_ORD_ID):
        topics.append((tags.CL_ORD_ID, message.get(tags.CL_ORD_ID)))
    return topics


def _answered_by(message: Message) -> Topic:
    naming = {"0": tags.TEST_REQ_ID, "3": tags.REF_SEQ_NUM, "j": tags.REF_SEQ_NUM, "A": tags.MSG_TYPE}
    tag = naming.get(message.msg_type, tags.CL_ORD_ID)
    return tag, message.get(tag)


class _Side:
    """One direction's messages, with a look at those that come next."""

    def __init__(self, messages: Iterator[LoggedMessage]) -> None:
        self.waiting: Final = deque[LoggedMessage]()
        self._messages: Final = _without_overlap(messages)
        self._to_be_raised: Final = dict[Topic, deque[int]]()  # When.
        self._raised: Final = dict[Topic, int]()  # Those that ask for one answer, and have not had it.
        self._look_ahead()

    def _look_ahead(self) -> None:
        while len(self.waiting) < _LOOK_AHEAD and (logged := next(self._messages, None)):
            self.waiting.append(logged)
            for topic in _raised_by(logged):
                self._to_be_raised.setdefault(topic, deque()).append(logged.time)

    def holds_back(self, answer: LoggedMessage) -> bool:
        """Whether this side has yet to send what the other's message answers."""
        topic = _answered_by(answer.message)
        times = self._to_be_raised.get(topic)
        return times is not None and topic not in self._raised and times[0] - answer.time <= _MOST_SKEW

    def take(self, other: "_Side") -> LoggedMessage:
        logged = self.waiting.popleft()
        if len(self._raised) > 100 * _LOOK_AHEAD or logged.message.msg_type == "A":
            self._raised.clear()
        for topic in _raised_by(logged):
            self._raised[topic] = self._to_be_raised[topic].popleft()
            if not self._to_be_raised[topic]:
                del self._to_be_raised[topic]
        if (answered := _answered_by(logged.message))[0] != tags.CL_ORD_ID:
            other._raised.pop(answered, None)
        self._look_ahead()
        return logged


def _without_overlap(messages: Iterator[LoggedMessage]) -> Iterator[LoggedMessage]:
    """Two files may both hold a message, as the client's log and the venue's do."""
    time, files = 0, dict[bytes, str]()
    for logged in messages:
        if logged.time != time:
            time, files = logged.time, {}
        if files.setdefault(logged.message.raw, logged.file) == logged.file:
            yield logged


def interleave(sent: Iterator[LoggedMessage], received: Iterator[LoggedMessage]) -> Iterator[LoggedMessage]:
    """By time, but never an answer before its question. In a tie, the client is taken to be reacting."""
    client, venue = _Side(sent), _Side(received)
    while client.waiting and venue.waiting:
        ours, theirs = client.waiting[0], venue.waiting[0]
        if client.holds_back(theirs) or (ours.time < theirs.time and not venue.holds_back(ours)):
            yield client.take(venue)
        else:
            yield venue.take(client)
    for side, other in ((client, venue), (venue, client)):
        while side.waiting:
            yield side.take(other)
