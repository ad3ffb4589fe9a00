"""Waiting for the client: how long, what ends a wait early, and what to say when nothing comes."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Final, Literal, TypeVar

from ...fix import tags
from ...fix.dictionary import SESSION_TYPES
from ...fix.drafts import LOGON, RESEND_REQUEST
from .attempts import Attempt, Failure, Prompt, Remark
from .counterparty import Counterparty, Link
from .evidence import CATCH_UP, Evidence, Habit
from .expressions import Wanted
from .traffic import RecordedMessage

T = TypeVar("T")

# Seconds between looks: a program answers at once, and a person does not.
SHORTEST_POLL: Final = 0.003
LONGEST_POLL: Final = 0.05
REACTION_TIME: Final = 10.0  # For what a FIX engine does by itself, with no one at the keyboard.
CATCH_UP_TIME_IF_DEAF: Final = 0.5  # For a client that let the last TestRequest go unanswered.


class GatewayReset(Exception):
    """Someone reset the gateway under the attempt, which the client is not to blame for."""


class Observer:
    """It lasts the whole run, and follows one attempt at a time."""

    def __init__(self, venue: Counterparty, run_deadline: float) -> None:
        self.attempt = Attempt(0, venue.now)
        self.evidence = Evidence(self.attempt)
        self.link: Link | None = None  # The connection that must stay up.
        self.deadline = math.inf  # The step's.
        self.awaited: Wanted | None = None  # The request that the client was last told to send.
        self.habits: list[Habit] = []  # They outlast their step, since a client may take its time.
        self._venue = venue
        self._run_deadline = run_deadline
        self._test_ids = itertools.count(1)
        self._client_is_deaf = False
        self._caught_up_to = 0

    def begin(self, attempt: Attempt, deadline: float) -> None:
        self.attempt, self.evidence, self.link = attempt, Evidence(attempt), None
        self.deadline, self.awaited, self._caught_up_to = deadline, None, 0

    def begin_script(self) -> None:
        self.evidence.begin_script()
        self._caught_up_to = len(self.evidence.messages)

    def read(self) -> None:
        if self._venue.was_reset:
            raise GatewayReset
        self.evidence.add(self._venue.read())
        self.evidence.excuse(self.habits, self.awaited)

    def remark(self, kind: Literal["asked", "venue", "answer"], text: str) -> None:
        self.read()
        self.attempt.story.append(Remark(self._venue.now, kind, text))

    def prompt(self, prompt: Prompt) -> Prompt:
        self.remark("asked", prompt.instruction)
        self.attempt.prompts.append(prompt)
        return prompt

    @property
    def has_time(self) -> bool:
        return self._venue.seconds < min(self.deadline, self._run_deadline)

    def next_test_id(self) -> str:
        return f"{CATCH_UP}{next(self._test_ids)}"

    async def wait(
        self, find: Callable[[], T | None], seconds: float = math.inf, cause: str = ""
    ) -> T | None:
        """What `find` finds, or None once these seconds or the step's are up.

        `cause` explains a Reject or a disconnect meanwhile.
        """
        started = self._venue.seconds
        while True:
            self.read()
            if (found := find()) is not None:
                return found
            if self.link is not None:
                self.evidence.check_for_rejects(cause)
            self.check_connection(cause)
            waited = self._venue.seconds - started
            if waited >= seconds or not self.has_time:
                return None
            if self.attempt.prompts:
                self.attempt.prompts[-1].notice = self.hindrance() or None
            await self._venue.clock.sleep(min(SHORTEST_POLL + waited / 5, LONGEST_POLL))

    async def wait_beyond_limit(
        self, find: Callable[[], T | None], seconds: float, cause: str = ""
    ) -> T | None:
        """For a wait that does not count against the step, such as a heartbeat interval."""
        left, self.deadline = self.deadline - self._venue.seconds, math.inf
        try:
            return await self.wait(find, seconds, cause)
        finally:
            self.deadline = self._venue.seconds + left

    async def catch_up_on_news(self) -> None:
        """If the venue has said anything that the client may not have read yet."""
        self.read()
        news = [
            message for message in self.evidence.messages[self._caught_up_to :] if not message.from_client
        ]
        if any(message.type not in SESSION_TYPES or message.type == LOGON for message in news):
            await self.catch_up()

    async def catch_up(self) -> None:
        """Let the client work through what it has been sent, so that no instruction overtakes a report.

        Only the step about TestRequests fails a client that does not answer.
        """
        link = self._venue.link
        deadline = self._venue.seconds + (CATCH_UP_TIME_IF_DEAF if self._client_is_deaf else REACTION_TIME)
        while link is not None and not link.closed and (left := deadline - self._venue.seconds) > 0:
            self.read()
            start, test_id = len(self.evidence.messages), self.next_test_id()
            self._venue.test_request(test_id)
            answer = await self.wait_beyond_limit(partial(self._answer, link, start, test_id), left)
            self._client_is_deaf = answer is None
            if not isinstance(answer, RecordedMessage) or answer.type != RESEND_REQUEST:
                break  # After a ResendRequest we ask again, because a gap fill may cover the TestRequest.
        self._caught_up_to = len(self.evidence.messages)

    def _answer(self, link: Link, start: int, test_id: str) -> RecordedMessage | Link | None:
        """What ends the wait on a TestRequest: its Heartbeat, a ResendRequest, or the closed link."""
        if link.closed:
            return link
        said = (message for message in self.evidence.messages[start:] if message.from_client)
        return next(
            (m for m in said if m.fix.get(tags.TEST_REQ_ID) == test_id or m.type == RESEND_REQUEST), None
        )

    def check_connection(self, cause: str = "") -> None:
        if self.link is not None and self.link.closed:
            raise self.disconnection(cause)

    def disconnection(self, cause: str) -> Failure:
        logout = self.evidence.last_logout()
        if logout is not None:
            summary = f"The {'client' if logout.from_client else 'venue'} logged out: {logout.text}"
        elif self._venue.finding("silent"):
            summary = "The venue hung up, because the client sent nothing for 2.4 heartbeat intervals."
        else:
            summary = "The connection closed with no Logout from the client."
            told = [m for m in self.evidence.messages if not m.from_client and not m.routine][-1:]
            cause = cause or "".join(f"It may have broken on the venue's {m.name}: {m.gist}." for m in told)
        return Failure(summary, cause=cause or self.hindrance())

    def time_out(self, awaited: str, expected: str = "", cause: str = "") -> Failure:
        if self._venue.seconds >= self._run_deadline:
            summary, cause = f"The run's time limit ran out before the client's {awaited} came.", ""
        else:
            prompted = next(e.time for e in reversed(self.attempt.story) if isinstance(e, Remark))
            summary = f"No {awaited} came in {(self._venue.now - prompted).total_seconds():.0f} s."
        return Failure(summary, expected, "nothing" if expected else "", cause=self.hindrance() or cause)

    def absence(self, wanted: Wanted, cause: str = "") -> Failure:
        nearest = None if wanted.type == LOGON else next(iter(self.evidence.like(wanted)), None)
        if nearest is None or self._venue.seconds >= self._run_deadline:
            return self.time_out(wanted.name, str(wanted), cause)
        differences = wanted.differences(nearest)
        nearest.wrong_tags = {difference.tag for difference in differences}
        summary = self.time_out(f"{wanted.name} of the right kind").summary
        return Failure(summary, str(wanted), nearest.brief, differences, cause)

    def hindrance(self) -> str:
        """What the venue knows that would keep a client's message from being acted on."""
        venue = self._venue
        if venue.link is None and venue.latest_refusal:
            return f"A Logon was refused: {venue.latest_refusal}"
        if (missing := venue.missing_number) is not None and not venue.finding("garbled"):
            return f"The venue's ResendRequest for MsgSeqNum {missing} has not been answered."
        return venue.finding("garbled")
