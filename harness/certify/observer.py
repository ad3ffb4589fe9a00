"""Waiting for the client: how long, what ends a wait early, and what to say when nothing comes."""

import asyncio
import itertools
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Final, TypeVar

from ...gateway.fix import tags
from ...gateway.session.link import Link
from .attempts import Attempt, Failure, Prompt, Remark, now
from .counterparty import Counterparty
from .evidence import CATCH_UP, Evidence
from .patterns import Pattern
from .traffic import LOGON, RESEND_REQUEST, RecordedMessage, is_session_type, printable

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

    def __init__(self, other_side: Counterparty, run_deadline: float) -> None:
        self.attempt = Attempt(0)
        self.evidence = Evidence(self.attempt)
        self.link: Link | None = None  # The connection that must stay up.
        self.deadline = math.inf  # The step's.
        self._other_side = other_side
        self._run_deadline = run_deadline
        self._test_ids = itertools.count(1)
        self._client_is_deaf = False
        self._caught_up_to = 0

    def begin(self, attempt: Attempt, deadline: float) -> None:
        self.attempt, self.evidence, self.link = attempt, Evidence(attempt), None
        self.deadline, self._caught_up_to = deadline, 0

    def begin_script(self) -> None:
        self.evidence.begin_script()
        self._caught_up_to = len(self.evidence)

    def read(self) -> None:
        if self._other_side.was_reset:
            raise GatewayReset
        self.evidence.add(self._other_side.read())

    def prompt(self, prompt: Prompt) -> Prompt:
        self.attempt.prompts.append(prompt)
        self.attempt.story.append(Remark(now(), "asked", prompt.instruction))
        return prompt

    @property
    def has_time(self) -> bool:
        return time.monotonic() < min(self.deadline, self._run_deadline)

    def reaction_deadline(self) -> float:
        return min(self.deadline, time.monotonic() + REACTION_TIME)

    def next_test_id(self) -> str:
        return f"{CATCH_UP}{next(self._test_ids)}"

    async def wait(self, find: Callable[[], T | None], deadline: float, cause: str = "") -> T | None:
        """What `find` finds, or None once the time is up. `cause` explains a Reject or a disconnect."""
        started = time.monotonic()
        while True:
            self.read()
            if (found := find()) is not None:
                return found
            if self.link is not None:
                self.evidence.check_for_rejects(cause)
            self.check_connection(cause)
            if time.monotonic() >= min(deadline, self._run_deadline):
                return None
            if self.attempt.prompts:
                self.attempt.prompts[-1].notice = self.hindrance() or None
            await asyncio.sleep(min(SHORTEST_POLL + (time.monotonic() - started) / 5, LONGEST_POLL))

    async def wait_beyond_limit(self, find: Callable[[], T | None], seconds: float, cause: str) -> T | None:
        """A heartbeat interval may well be longer than a step's time limit, so it does not count."""
        started = time.monotonic()
        found = await self.wait(find, started + seconds, cause)
        self.deadline += time.monotonic() - started
        return found

    async def catch_up_on_news(self) -> None:
        """If the venue has said anything that the client may not have read yet."""
        self.read()
        news = [message for message in self.evidence.since(self._caught_up_to) if not message.from_client]
        if any(not is_session_type(message.type) or message.type == LOGON for message in news):
            await self.catch_up()

    async def catch_up(self) -> None:
        """Let the client work through what it has been sent, so that no instruction overtakes a report.

        Only the step about TestRequests fails a client that does not answer.
        """
        link = self._other_side.link
        deadline = time.monotonic() + (CATCH_UP_TIME_IF_DEAF if self._client_is_deaf else REACTION_TIME)
        while link is not None and not link.closed:
            self.read()
            start, test_id = len(self.evidence), self.next_test_id()
            self._other_side.test_request(test_id)
            answer = await self.wait(partial(self._answer, link, start, test_id), deadline)
            self._client_is_deaf = answer is None
            if not isinstance(answer, RecordedMessage) or answer.type != RESEND_REQUEST:
                break  # After a ResendRequest we ask again, because a gap fill may cover the TestRequest.
            if time.monotonic() >= deadline:
                break
        self._caught_up_to = len(self.evidence)

    def _answer(self, link: Link, start: int, test_id: str) -> RecordedMessage | Link | None:
        """What ends the wait on a TestRequest: its Heartbeat, a ResendRequest, or the closed link."""
        if link.closed:
            return link
        said = (message for message in self.evidence.since(start) if message.from_client)
        answers = (m for m in said if m.values.get(tags.TEST_REQ_ID) == test_id or m.type == RESEND_REQUEST)
        return next(answers, None)

    def check_connection(self, cause: str = "") -> None:
        if self.link is not None and self.link.closed:
            raise self.disconnection(cause)

    def disconnection(self, cause: str) -> Failure:
        logout = self.evidence.last_logout()
        if logout is not None:
            summary = f"The {'client' if logout.from_client else 'venue'} logged out: {logout.text}"
        elif "silent" in self._other_side.session.findings.by_kind:
            summary = "The venue hung up, because the client sent nothing for 2.4 heartbeat intervals."
        else:
            summary = "The connection closed with no Logout from the client."
        return Failure(summary, cause=cause or self.hindrance())

    def time_out(self, awaited: str, expected: str = "", cause: str = "") -> Failure:
        if time.monotonic() >= self._run_deadline:
            summary, cause = f"The run's time limit ran out before the client's {awaited} came.", ""
        else:
            prompted = next(e.time for e in reversed(self.attempt.story) if isinstance(e, Remark))
            summary = f"No {awaited} came in {(now() - prompted).total_seconds():.0f} s."
        return Failure(summary, expected, "nothing" if expected else "", cause=self.hindrance() or cause)

    def absence(self, pattern: Pattern, cause: str = "") -> Failure:
        nearest = None if pattern.type == LOGON else next(iter(self.evidence.like(pattern)), None)
        if nearest is None or time.monotonic() >= self._run_deadline:
            return self.time_out(pattern.name, str(pattern), cause)
        differences = pattern.differences(nearest.values)
        nearest.wrong_tags = {difference.tag for difference in differences}
        summary = self.time_out(f"{pattern.name} of the right kind").summary
        return Failure(summary, str(pattern), nearest.brief, differences, cause)

    def hindrance(self) -> str:
        """What the venue knows that would keep a client's message from being acted on."""
        other_side = self._other_side
        if other_side.link is None and other_side.latest_refusal:
            return f"A Logon was refused: {other_side.latest_refusal}"
        if (garbled := other_side.session.findings.by_kind.get("garbled")) is not None:
            return printable(garbled.text)
        if (missing := other_side.missing_number) is not None:
            return f"The venue's ResendRequest for MsgSeqNum {missing} has not been answered."
        return ""
