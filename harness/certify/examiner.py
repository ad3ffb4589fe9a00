"""One attempt at one step: set up the known state, play the script, and judge what the client does."""

import asyncio
import itertools
import math
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any, Final, TypeVar

from ...gateway.session.link import Link
from .attempts import Action, Attempt, Failure, Prompt, Remark, now
from .counterparty import Counterparty
from .evidence import CATCH_UP, Transcript
from .patterns import Pattern
from .script import Call, Cue, Facts, draw
from .step_files import Planned
from .templates import StepError
from .traffic import LOGON, LOGOUT, RESEND_REQUEST, Seen, is_session_type, printable

T = TypeVar("T")

POLL: Final = 0.005
REACTION_TIME: Final = 10.0  # For what a FIX engine does by itself, with no one at the keyboard.
CATCH_UP_TIME: Final = 5.0
CATCH_UP_TIME_IF_DEAF: Final = 0.5  # For a client that let the last TestRequest go unanswered.

_ACTIONS: Final[dict[str, Action]] = {LOGON: "logon", LOGOUT: "logout"}
_LOG_ON_AGAIN: Final = Pattern("35=A", {})


class GatewayReset(Exception):
    """Someone reset the gateway under the attempt, which is no fault of the client's."""


class Examiner:
    """It lasts the whole run, and plays one attempt at a time."""

    def __init__(self, other_side: Counterparty, seed: int, step_limit: float, deadline: float) -> None:
        self._other_side = other_side
        self._seed, self._step_limit, self._run_deadline = seed, step_limit, deadline
        self._test_ids = itertools.count(1)
        self._client_is_deaf = False
        self._attempt = Attempt(0)
        self._transcript = Transcript(self._attempt)
        self._link: Link | None = None  # The connection that must stay up.
        self._deadline = math.inf
        self._caught_up_to = 0

    async def play(self, planned: Planned, attempt: Attempt) -> None:
        """Record the outcome in `attempt`. If it is cancelled, the attempt stays abandoned."""
        started = time.monotonic()
        self._attempt, self._transcript, self._link = attempt, Transcript(attempt), None
        self._deadline = started + self._step_limit
        self._other_side.collect_findings(planned.step.id)  # Those made while the run was paused.
        try:
            await self._set_up(planned.step.logged_on)
            values = draw(planned.step, planned.known, self._seed, attempt.number)
            for move in planned.step.script:
                await self._play_move(Cue(move, values | self._other_side.live_values()), values)
            await self._wind_up()
            attempt.outcome = "passed"
        except Failure as failure:
            failure.asked = attempt.prompts[-1].instruction if attempt.prompts else ""
            attempt.outcome, attempt.failure = "failed", failure
        except StepError as error:
            summary = f"The step could not go on: {printable(str(error))}"
            attempt.outcome, attempt.failure = "failed", Failure(summary)
        finally:
            attempt.seconds = time.monotonic() - started
            self._other_side.collect_findings(planned.step.id)

    async def _set_up(self, logged_on: bool) -> None:
        other_side = self._other_side
        await other_side.start_afresh()
        if not logged_on:
            other_side.log_out("this step starts with the client logged out")
            await self._wait(lambda: other_side.link is None or None, math.inf)
        while logged_on and self._link is None:
            if other_side.link is None:
                self._prompt(Prompt(_log_on_again(other_side), "logon", LOGON))
                if await self._wait(lambda: other_side.link, self._deadline) is None:
                    raise self._absence(_LOG_ON_AGAIN, "")
            await self._catch_up()
            other_side.forgive_gap()
            self._link = other_side.link
        self._transcript.begin_script()
        self._caught_up_to = len(self._transcript)

    async def _play_move(self, cue: Cue, values: dict[str, Any]) -> None:
        evidence = []
        if cue.awaited is None:
            await self._act(cue)
        elif cue.lost:
            await self._lose(cue, cue.awaited)
        else:
            evidence.append(await self._judge_client(cue, cue.awaited))
        for pattern in cue.replies:
            evidence.append(await self._judge_reply(pattern))
        if cue.name:
            values[cue.name] = Facts(evidence)

    async def _act(self, cue: Cue) -> None:
        self._read()
        self._attempt.story.append(Remark(now(), "venue", cue.say or str(cue.call or "Sends a TestRequest.")))
        if cue.call is None:
            self._other_side.test_request(cue.test_request)
        else:
            self._check_connection("")
            await self._other_side.call(cue.call)

    async def _lose(self, cue: Cue, pattern: Pattern) -> None:
        """Have the client send a message that the venue never sees."""
        drop = {"type": "drop", "direction": "in", "match": {35: pattern.type}, "times": 1}
        answer = await self._other_side.call(
            Call("POST", "/faults", drop | {"session": self._other_side.sender})
        )
        fault = answer.json()["name"]
        await self._ask(cue, pattern)
        if not await self._wait(lambda: self._other_side.has_fired(fault) or None, self._deadline):
            raise self._absence(pattern, "")
        self._attempt.story.append(
            Remark(now(), "venue", f"Loses the client's {pattern.name} on the way in.")
        )

    async def _judge_client(self, cue: Cue, pattern: Pattern) -> Seen:
        await self._ask(cue, pattern)
        message = await self._wait_for_client(cue, pattern)
        if message is None:
            raise self._absence(pattern, "" if cue.asks else cue.cause)
        self._transcript.claim(message)
        if differences := pattern.differences(message):
            message.faulty_tags = {difference.tag for difference in differences}
            if 35 in message.faulty_tags:
                differences = [difference for difference in differences if difference.tag == 35]
            summary = f"The client's {message.name} was not what the step called for."
            cause = cue.cause_of(message, message.faulty_tags)
            raise Failure(summary, str(pattern), message.brief, differences, cause)
        if pattern.type == LOGON:
            self._link = self._other_side.link
            if self._link is None:
                raise self._disconnection("")
        elif pattern.type == LOGOUT:
            self._link = None
        return message

    async def _ask(self, cue: Cue, pattern: Pattern) -> None:
        if not cue.asks:
            self._prompt(Prompt(cue.say))
            return
        if pattern.type == LOGON:
            self._link = None
        elif self._has_news():
            await self._catch_up()
        fields = {tag: value for tag, value in pattern.example.items() if tag not in (35, *cue.work_out)}
        action = _ACTIONS.get(pattern.type, "send")
        self._prompt(Prompt(cue.say, action, pattern.type, fields, cue.work_out, cue.given))

    async def _wait_for_client(self, cue: Cue, pattern: Pattern) -> Seen | None:
        started = time.monotonic()
        if cue.within is not None:
            deadline = started + cue.within
        else:
            deadline = self._deadline if cue.asks else min(self._deadline, started + REACTION_TIME)
        message = await self._wait(lambda: self._transcript.candidate(pattern), deadline, cue)
        if cue.within is not None:  # A heartbeat interval may well be longer than a step's time limit.
            self._deadline += time.monotonic() - started
        return message

    async def _judge_reply(self, pattern: Pattern) -> Seen:
        deadline = min(self._deadline, time.monotonic() + REACTION_TIME)
        message = await self._wait(lambda: self._transcript.reply(pattern), deadline)
        if message is None:
            summary = f"The venue had no reason to send the {pattern.name} that the step expects."
            raise Failure(summary, str(pattern), "nothing", cause=self._hindrance())
        self._transcript.claim(message)
        if differences := pattern.differences(message):
            message.faulty_tags = {difference.tag for difference in differences}
            if message.type in ("9", "3", "j") or message.values.get(150) == "8":
                summary, cause = f"The venue rejected the client's request: {message.text}", ""
            else:
                summary = "The venue's answer was not the one that the step is about."
                cause = "The client's request had an instruction that the step did not ask for."
            raise Failure(summary, str(pattern), message.brief, differences, cause)
        return message

    async def _wind_up(self) -> None:
        if self._has_news():
            await self._catch_up()
        self._transcript.check_for_rejects()
        self._check_connection("")
        if (extra := self._transcript.next_request()) is not None:
            summary = f"The client sent one more {extra.name} than the step asked for."
            raise Failure(summary, "nothing more", extra.brief)

    def _has_news(self) -> bool:
        """Whether the venue has said anything that the client may not have read yet."""
        self._read()
        news = [message for message in self._transcript.since(self._caught_up_to) if not message.from_client]
        return any(not is_session_type(message.type) or message.type == LOGON for message in news)

    async def _catch_up(self) -> None:
        """Let the client work through what it has been sent, so that no instruction overtakes a report.

        Only the step about TestRequests fails a client that does not answer.
        """
        link, transcript = self._other_side.link, self._transcript
        patience = CATCH_UP_TIME_IF_DEAF if self._client_is_deaf else CATCH_UP_TIME
        deadline = time.monotonic() + patience
        while link is not None and not link.closed:
            self._read()
            start, test_id = len(transcript), f"{CATCH_UP}{next(self._test_ids)}"
            self._other_side.test_request(test_id)
            answer = await self._wait(partial(_answer, link, transcript, start, test_id), deadline)
            self._client_is_deaf = answer is None
            if not isinstance(answer, Seen) or answer.type != RESEND_REQUEST:
                break  # After a ResendRequest we ask again, because a gap fill may cover the TestRequest.
        self._caught_up_to = len(transcript)

    async def _wait(self, find: Callable[[], T | None], deadline: float, cue: Cue | None = None) -> T | None:
        """What `find` finds, or None once the time is up."""
        while True:
            self._read()
            if (found := find()) is not None:
                return found
            if self._link is not None:
                self._transcript.check_for_rejects()
            self._check_connection(cue.cause if cue and not cue.asks else "")
            if time.monotonic() >= min(deadline, self._run_deadline):
                return None
            if self._attempt.prompts:
                self._attempt.prompts[-1].notice = self._hindrance() or None
            await asyncio.sleep(POLL)

    def _read(self) -> None:
        if self._other_side.was_reset:
            raise GatewayReset
        self._transcript.add(self._other_side.read())

    def _prompt(self, prompt: Prompt) -> None:
        self._attempt.prompts.append(prompt)
        self._attempt.story.append(Remark(now(), "asked", prompt.instruction))

    def _check_connection(self, cause: str) -> None:
        if self._link is not None and self._link.closed:
            raise self._disconnection(cause)

    def _disconnection(self, cause: str) -> Failure:
        logout = self._transcript.last_logout()
        if logout is not None:
            summary = f"The {'client' if logout.from_client else 'venue'} logged out: {logout.text}"
        elif "silent" in self._other_side.session.findings.by_kind:
            summary = "The venue hung up, because the client sent nothing for 2.4 heartbeat intervals."
        else:
            summary = "The connection closed with no Logout from the client."
        return Failure(summary, cause=cause or self._hindrance())

    def _absence(self, pattern: Pattern, cause: str) -> Failure:
        if time.monotonic() >= self._run_deadline:
            summary = f"The run's time limit ran out before the client's {pattern.name} came."
            return Failure(summary, str(pattern), "nothing", cause=self._hindrance())
        waited = (now() - self._prompted_at()).total_seconds()
        summary = f"No {pattern.name} came in {waited:.0f} s."
        nearest = None if pattern.type == LOGON else next(iter(self._transcript.like(pattern)), None)
        if nearest is None:
            return Failure(summary, str(pattern), "nothing", cause=self._hindrance() or cause)
        differences = pattern.differences(nearest)
        nearest.faulty_tags = {difference.tag for difference in differences}
        summary = f"No {pattern.name} of the right kind came in {waited:.0f} s."
        return Failure(summary, str(pattern), nearest.brief, differences, cause)

    def _prompted_at(self) -> datetime:
        return next(e.time for e in reversed(self._attempt.story) if isinstance(e, Remark))

    def _hindrance(self) -> str:
        """What the venue knows that would keep a client's message from being acted on."""
        other_side = self._other_side
        if other_side.link is None and other_side.latest_refusal:
            return f"A Logon was refused: {other_side.latest_refusal}"
        if (garbled := other_side.session.findings.by_kind.get("garbled")) is not None:
            return printable(garbled.text)
        if other_side.missing_number is not None:
            return (
                f"The venue's ResendRequest for MsgSeqNum {other_side.missing_number} has not been answered."
            )
        return ""


def _answer(link: Link, transcript: Transcript, start: int, test_id: str) -> Seen | Link | None:
    """What ends the wait on a TestRequest: its Heartbeat, a ResendRequest, or the closed link."""
    if link.closed:
        return link
    said = (message for message in transcript.since(start) if message.from_client)
    return next((m for m in said if m.values.get(112) == test_id or m.type == RESEND_REQUEST), None)


def _log_on_again(other_side: Counterparty) -> str:
    return (
        f"Log on as {other_side.sender} to {other_side.venue.comp_id}, with any SenderSubID(50) and "
        f"TargetSubID(57)=TEST. Use MsgSeqNum {other_side.session.next_in}, or ResetSeqNumFlag(141)=Y."
    )
