"""The messages of one attempt, and the search among them for evidence."""

from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import Final

from .attempts import Attempt, Failure
from .patterns import Pattern
from .traffic import HEARTBEAT, LOGON, LOGOUT, REJECTS, TEST_REQUEST, Seen, is_session_type, label, number

MAX_MESSAGES: Final = 10_000
CATCH_UP: Final = "CAUGHT-UP-"  # How the TestReqID of a routine check begins.
RESTATED: Final = "D"  # Only some sessions ask for restatements, so no step can count on them.


class Transcript:
    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._messages: list[Seen] = []
        self._floor = 0  # What is below came while the known state was being set up.
        self._position = 0  # Just past the latest evidence.

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, messages: list[Seen]) -> None:
        if len(self._messages) + len(messages) > MAX_MESSAGES:
            raise Failure(f"There were more than {MAX_MESSAGES:,} messages in this one step.")
        for message in messages:
            is_test = message.type in (HEARTBEAT, TEST_REQUEST)
            message.routine = is_test and message.values.get(112, "").startswith(CATCH_UP)
        self._messages += messages
        self._attempt.story += messages

    def begin_script(self) -> None:
        self._floor = self._position = len(self._messages)
        for message in self._messages:
            message.routine = True

    def claim(self, message: Seen) -> None:
        message.claimed = True
        self._position = self._messages.index(message) + 1

    def since(self, start: int) -> list[Seen]:
        return self._messages[start:]

    def _unclaimed(self, start: int, *, from_client: bool) -> Iterator[Seen]:
        return (m for m in self._messages[start:] if m.from_client is from_client and not m.claimed)

    def next_request(self) -> Seen | None:
        """The client's earliest order, cancel or the like that no move has accounted for."""
        unclaimed = self._unclaimed(self._floor, from_client=True)
        return next((m for m in unclaimed if not is_session_type(m.type) and not m.is_resent), None)

    def candidate(self, pattern: Pattern) -> Seen | None:
        """The client's message that is to be judged against a pattern, right or wrong."""
        if pattern.type == LOGON:
            return self._accepted_logon()
        if not is_session_type(pattern.type) and pattern.example.get(43) != "Y":
            return self.next_request()
        # Heartbeats come for several reasons, and one may cross the request that it does not answer.
        is_lenient = pattern.type == HEARTBEAT
        return next((m for m in self.like(pattern) if not (is_lenient and pattern.differences(m))), None)

    def like(self, pattern: Pattern) -> list[Seen]:
        unclaimed = self._unclaimed(self._position, from_client=True)
        return [message for message in unclaimed if pattern.is_about(message) and not message.routine]

    def _accepted_logon(self) -> Seen | None:
        """The journal has refused Logons too. Only the venue's own Logon follows an accepted one."""
        for logon, answer in pairwise(self._messages[self._position :]):
            if logon.from_client and not answer.from_client and logon.type == answer.type == LOGON:
                return logon
        return None

    def reply(self, pattern: Pattern) -> Seen | None:
        """The venue's next message of the pattern's kind: a report, unless it names a session message."""
        for message in self._unclaimed(self._position, from_client=False):
            if is_session_type(pattern.type):
                if pattern.is_about(message) and not message.routine:
                    return message
            elif not is_session_type(message.type) and message.values.get(150) != RESTATED:
                return message
        return None

    def check_for_rejects(self) -> None:
        """A Reject in either direction ends the attempt, unless a move was waiting for it."""
        script = self._messages[self._floor :]
        rejects = [m for m in script if m.type in REJECTS and not m.claimed]
        numbered = {(m.from_client, number(m.values.get(34, ""))): m for m in script} if rejects else {}
        for reject in rejects:
            rejected = numbered.get((not reject.from_client, number(reject.values.get(45, ""))))
            if rejected is not None:
                raise _rejection(reject, rejected)

    def last_logout(self) -> Seen | None:
        """The Logout that began the latest parting, if there was one."""
        parting = takewhile(lambda message: message.type != LOGON, reversed(self._messages))
        logouts = [message for message in parting if message.type == LOGOUT]
        return logouts[-1] if logouts else None


def _rejection(reject: Seen, rejected: Seen) -> Failure:
    tag = number(reject.values.get(371, ""))
    about = f", over {label(int(tag))}" if tag else ""
    if tag:
        rejected.faulty_tags.add(int(tag))
    if not reject.from_client:
        summary = f"The venue rejected the client's {rejected.name}: {reject.text}"
        return Failure(summary, came=rejected.brief)
    return Failure(
        f"The client rejected the venue's {rejected.name}{about}: {reject.text}",
        expected=f"no Reject of {rejected.brief}",
        came=reject.brief,
        cause="The client's dictionary or handlers lack part of the venue's dialect. "
        "`tickgate dictionary` prints it for QuickFIX.",
    )
