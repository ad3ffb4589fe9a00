"""One move of a step: tell the client what to do or act for the venue, then judge what follows."""

import time
from dataclasses import replace
from typing import Final

from ...gateway.fix import tags
from ...gateway.session.link import Link
from .attempts import REFUSED, Action, Failure, Prompt, Question, Remark, now
from .counterparty import Counterparty
from .observer import REACTION_TIME, Observer
from .patterns import ABSENT, Pattern
from .script import ANSWER, Call, ResolvedMove
from .templates import StepError, Values
from .traffic import BUSINESS_REJECT, CANCEL_REJECT, LOGON, LOGOUT, REJECT, RecordedMessage

_ACTIONS: Final[dict[str, Action]] = {LOGON: "logon", LOGOUT: "logout"}
_REJECTED: Final = "8"  # ExecType(150).
DROP_COPY_RETRY: Final = 1.0  # Seconds. A gap fill may cover a TestRequest, which is then never answered.


class RefusedByClient(Exception):
    """The operator says that the client's own system would not send the request. That ends the script."""


class MovePlayer:
    def __init__(self, other_side: Counterparty, observer: Observer) -> None:
        self._other_side = other_side
        self._observer = observer
        self._departed: Link | None = None  # The connection on which the client last logged out.

    async def play(self, move: ResolvedMove, values: Values, cl_ord_ids: list[str]) -> list[RecordedMessage]:
        """Returns the messages that served as its evidence. Raises Failure."""
        messages = []
        match move.action:
            case "send" if move.spec.lost:
                await self._lose(move)
            case "send":
                messages.append(await self._request(move))
            case "expect":
                messages.append(await self._expect(move))
            case "ask":
                await self._ask(move, cl_ord_ids)
            case "closes":
                await self._expect_close(move)
            case "stays":
                await self._expect_to_stay(move)
            case "drop_copy":
                await self._await_drop_copy(move)
            case "message":
                messages.append(await self._send_message(move, values))
            case _:
                await self._act(move)
        messages += [await self._judge_reply(pattern) for pattern in move.replies]
        if move.action == "send" and move.pattern.type == LOGON:
            await self.cancel_opening_orders(messages[0])
        return messages

    async def cancel_opening_orders(self, logon: RecordedMessage | None) -> None:
        """Cancel the orders that a client sends as soon as it is on, so that they count in no answer."""
        await self._observer.catch_up()
        for cl_ord_id in self._observer.evidence.excuse_orders(logon):
            await self._other_side.cancel_unasked(cl_ord_id)
        await self._observer.catch_up_on_news()

    # What the venue does.

    def _remark(self, text: str) -> None:
        self._observer.read()
        self._observer.attempt.story.append(Remark(now(), "venue", text))

    async def _act(self, move: ResolvedMove) -> None:
        self._remark(move.say or str(move.call or "Sends a TestRequest."))
        if move.call is None:
            self._other_side.test_request(move.test_id)
        else:
            self._observer.check_connection()
            await self._other_side.call(move.call)

    async def _send_message(self, move: ResolvedMove, values: Values) -> RecordedMessage:
        self._remark(move.say or f"Sends a {move.pattern.name}.")
        self._observer.check_connection()
        model = values[move.spec.copies].messages[-1] if move.spec.copies else {}
        left_out = [tag for tag, (first, *_) in move.pattern.choices.items() if first.operator == ABSENT]
        copied = {tag: value for tag, value in model.items() if tag not in (*left_out, tags.MSG_SEQ_NUM)}
        if tags.SYMBOL_SFX in copied:
            copied[tags.SYMBOL] = copied[tags.SYMBOL].removesuffix(f" {copied[tags.SYMBOL_SFX]}")
        start = len(self._observer.evidence)
        self._other_side.send(copied | move.pattern.example)
        self._observer.read()
        sent = [
            m for m in self._observer.evidence.since(start) if not m.from_client and move.pattern.is_about(m)
        ]
        if not sent:
            raise StepError("the client is not logged on, so the venue cannot send it a message")
        self._observer.evidence.claim(sent[-1])
        return sent[-1]

    async def _judge_reply(self, pattern: Pattern) -> RecordedMessage:
        observer = self._observer

        def find() -> RecordedMessage | None:
            reply = observer.evidence.reply(pattern)
            if reply is None:
                observer.evidence.check_for_rejects()  # Even of a Logout, which ends the watch on the link.
            return reply

        message = await observer.wait(find, observer.reaction_deadline())
        if message is None:
            summary = f"The venue had no reason to send the {pattern.name} that the step expects."
            raise Failure(summary, str(pattern), "nothing", cause=observer.hindrance())
        observer.evidence.claim(message)
        if differences := pattern.differences(message.values):
            message.wrong_tags = {difference.tag for difference in differences}
            refusals = (CANCEL_REJECT, REJECT, BUSINESS_REJECT)
            if message.type in refusals or message.values.get(tags.EXEC_TYPE) == _REJECTED:
                summary, cause = f"The venue rejected the client's request: {message.text}", ""
            else:
                summary = "The venue's answer was not the one that the step is about."
                cause = "The client's request had an instruction that the step did not ask for."
            raise Failure(summary, str(pattern), message.brief, differences, cause)
        return message

    # What the client is told to do.

    async def _instruct(self, move: ResolvedMove) -> Prompt:
        msg_type = move.pattern.type
        if msg_type == LOGON:
            self._observer.link = None
        else:
            await self._observer.catch_up_on_news()
        prompt = Prompt(move.say, _ACTIONS.get(msg_type, "send"), msg_type, move.dictated)
        prompt = replace(prompt, refusable=move.spec.refusal is not None, must_refuse=move.must_be_refused)
        return self._observer.prompt(replace(prompt, work_out=move.spec.work_out, given=move.given))

    async def _request(self, move: ResolvedMove) -> RecordedMessage:
        observer, prompt = self._observer, await self._instruct(move)
        found = await observer.wait(
            lambda: observer.evidence.candidate(move.pattern) or prompt.refused or None, observer.deadline
        )
        if found is None:
            raise observer.absence(move.pattern)
        if not isinstance(found, RecordedMessage):
            observer.attempt.story.append(Remark(now(), "answer", REFUSED))
            raise RefusedByClient
        found.errors = [error for error in found.errors if error.tag not in move.dictated]
        self._judge(move, found)
        if move.must_be_refused or prompt.refused:
            cause = (
                "The client's own check, which the profile or the operator says that it has, let it through."
            )
            raise Failure(
                f"The client's {found.name} reached the venue.", "nothing", found.brief, cause=cause
            )
        return found

    async def _lose(self, move: ResolvedMove) -> None:
        """Have the client send a message that the venue never sees."""
        other_side, observer = self._other_side, self._observer
        drop = {"type": "drop", "direction": "in", "match": {tags.MSG_TYPE: move.pattern.type}, "times": 1}
        answer = await other_side.call(Call("POST", "/faults", drop | {"session": other_side.session.name}))
        fault = answer.json()["name"]
        await self._instruct(move)
        if not await observer.wait(lambda: other_side.has_fired(fault) or None, observer.deadline):
            raise observer.absence(move.pattern)
        self._remark(f"Loses the client's {move.pattern.name} on the way in.")

    async def _ask(self, move: ResolvedMove, cl_ord_ids: list[str]) -> None:
        observer = self._observer
        await observer.catch_up_on_news()
        question = Question(move.spec.question, move.spec.unit, cl_ord_ids)
        prompt = observer.prompt(Prompt(move.say, "answer", given=move.given, question=question))
        answer = await observer.wait(lambda: prompt.answer, observer.deadline)
        if answer is None:
            raise observer.time_out("answer")
        observer.attempt.story.append(Remark(now(), "answer", f"{answer:f} {question.unit}"))
        right = move.pattern.example[ANSWER]
        # A value that is worked out from a rounded average price may be some cents out.
        given = {ANSWER: f"{round(answer)}" if question.name == "filled_value" else f"{answer:f}"}
        if move.pattern.differences(given):
            summary = f"The client's books have {answer:f} {question.unit}, and the venue's have {right}."
            raise Failure(summary, cause=move.cause_of(given, {ANSWER}))

    async def _await_drop_copy(self, move: ResolvedMove) -> None:
        """Until the second session is logged on, and has read all that it has been sent."""
        other_side, observer = self._other_side, self._observer
        session = other_side.drop_copy_session
        recorder, test_id = other_side.new_recorder(session), observer.next_test_id()
        observer.prompt(Prompt(move.say, "wait", given={"drop_copy_sender": session.name}))

        def answered() -> bool | None:
            said = [message for message in recorder.read() if message.from_client]
            return any(message.values.get(tags.TEST_REQ_ID) == test_id for message in said) or None

        while observer.has_time:
            other_side.test_request(test_id, session)
            if await observer.wait(answered, min(time.monotonic() + DROP_COPY_RETRY, observer.deadline)):
                return
        refusal = other_side.latest_refusal if session.link is None else None
        awaited = "Logon" if session.link is None else "answer to a TestRequest"
        cause = f"A Logon was refused: {refusal}" if refusal else move.cause
        raise observer.time_out(f"{awaited} on the drop copy session", cause=cause)

    # What the client must do by itself.

    async def _expect(self, move: ResolvedMove) -> RecordedMessage:
        observer = self._observer
        observer.prompt(Prompt(move.say))

        def find() -> RecordedMessage | None:
            self._check_forbidden(move)
            return observer.evidence.candidate(move.pattern)

        if move.seconds is None:
            message = await observer.wait(find, observer.reaction_deadline(), move.cause)
        else:
            message = await observer.wait_beyond_limit(find, move.seconds, move.cause)
        if message is None:
            raise observer.absence(move.pattern, move.cause_of_absence)
        self._judge(move, message)
        return message

    async def _expect_close(self, move: ResolvedMove) -> None:
        """A Logout counts, since the venue closes the connection once it has answered one."""
        observer = self._observer
        link, observer.link = observer.link, None
        if link is None:
            raise StepError("closes needs a client that is logged on")
        observer.prompt(Prompt(move.say))

        def has_closed() -> bool | None:
            self._check_forbidden(move)
            return link.closed or None

        if not await observer.wait_beyond_limit(has_closed, move.seconds or REACTION_TIME, move.cause):
            raise observer.time_out("Logout or disconnect", cause=move.cause)
        logout = observer.evidence.last_logout()
        if not link.peer_left and not (logout and logout.from_client):
            raise observer.disconnection(move.cause)

    async def _expect_to_stay(self, move: ResolvedMove) -> None:
        observer = self._observer
        link = observer.link or self._departed
        if link is None:
            raise StepError("stays needs a client that has logged on")
        observer.prompt(Prompt(move.say))
        if await observer.wait_beyond_limit(lambda: link.peer_left or None, move.seconds or 0, move.cause):
            is_leaving = observer.link is None
            summary = "The client closed the connection before the venue had answered its Logout."
            raise Failure(summary, cause=move.cause) if is_leaving else observer.disconnection(move.cause)

    def _check_forbidden(self, move: ResolvedMove) -> None:
        if move.forbidden is None:
            return
        for message in filter(move.forbidden.matches, self._observer.evidence.like(move.forbidden)):
            message.wrong_tags = set(move.forbidden.choices)
            summary = f"The client sent a {message.name}, which it should not have."
            raise Failure(summary, came=message.brief, cause=move.cause_of(message.values, set()))

    def _judge(self, move: ResolvedMove, message: RecordedMessage) -> None:
        observer, pattern = self._observer, move.pattern
        observer.evidence.claim(message)
        if differences := pattern.differences(message.values):
            message.wrong_tags = {difference.tag for difference in differences}
            if tags.MSG_TYPE in message.wrong_tags:
                differences = [difference for difference in differences if difference.tag == tags.MSG_TYPE]
            summary = f"The client's {message.name} was not what the step called for."
            cause = move.cause_of(message.values, message.wrong_tags)
            raise Failure(summary, str(pattern), message.brief, differences, cause)
        if pattern.type == LOGON:
            observer.link = self._other_side.link
            if observer.link is None:
                raise observer.disconnection("")
        elif pattern.type == LOGOUT:
            self._departed, observer.link = observer.link, None
