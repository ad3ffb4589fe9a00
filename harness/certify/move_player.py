"""One move of a step: tell the client what to do or act for the venue, then judge what follows."""

from dataclasses import replace
from decimal import Decimal
from itertools import takewhile
from typing import Final

from ...fix import tags
from ...fix.drafts import LOGON, LOGOUT, SEQUENCE_RESET
from ...fix.order_state import CANCEL_REJECTED, REFUSED, REJECTED, REPLACED, outcome_of
from ...fix.pattern import ABSENT, Choice, Pattern
from .attempts import REFUSED_BY_CLIENT, Action, Failure, Prompt, Question
from .counterparty import Counterparty, Link
from .expressions import StepError, Wanted
from .observer import REACTION_TIME, Observer
from .questions import WHOLE_BOOKS, PostedBooks
from .script import Call, ResolvedMove
from .traffic import CANCEL, REPLACE, RecordedMessage, label

_ACTIONS: Final[dict[str, Action]] = {LOGON: "logon", LOGOUT: "logout"}
_TERMS: Final = {tags.ORDER_QTY, tags.PRICE}
_REPLACED: Final = Wanted.read("35=8|150=5", {})
TEST_REQUEST_RETRY: Final = 1.0  # Seconds. A gap fill may cover a TestRequest, which is then never answered.


class RefusedByClient(Exception):
    """The operator says that the client's own system would not send the request. That ends the script."""


class MovePlayer:
    def __init__(self, venue: Counterparty, observer: Observer, books: PostedBooks) -> None:
        self._venue, self._observer, self._books = venue, observer, books
        self._departed: Link | None = None  # The connection on which the client last logged out.
        self._has_lost_request = False  # And the client has yet to make up for it.

    async def play(self, move: ResolvedMove) -> list[RecordedMessage]:
        """Any move but a question. Returns the messages that served as its evidence. Raises Failure."""
        match move.action:
            case "send" if move.spec.lost:
                await self._lose(move)
            case "send":
                return await self._request(move)
            case "expect":
                messages = await self._with_replies(await self._expect(move), move.replies)
                if self._has_lost_request and messages[0].type == SEQUENCE_RESET:  # It may be sent anew.
                    await self.pass_over_requests(messages[0])
                self._has_lost_request = False
                return messages
            case "message":
                return await self._with_replies(self._send_message(move), move.replies)
            case "closes":
                await self._expect_close(move)
            case "stays":
                await self._expect_to_stay(move)
            case "session":
                await self._await_session(move)
            case "swept":
                await self._judge_sweeps(move)
            case _:
                await self._act(move)
        return [await self._judge_reply(wanted) for wanted in move.replies]

    async def pass_over_requests(self, after: RecordedMessage | None) -> None:
        """Those that a client sends unasked after a Logon or a gap fill. Their orders are cancelled, so
        that they count in no answer.
        """
        await self._observer.catch_up()
        for order in map(self._venue.ledger.find, self._observer.evidence.excuse_requests(after)):
            if order is not None and order.order_id and order.working:
                text = "Certification: no step asked for this order"
                await self._venue.call(Call("POST", f"/orders/{order.order_id}/cancel", {"text": text}))
        await self._observer.catch_up_on_news()

    # What the venue does.

    async def _act(self, move: ResolvedMove) -> None:
        self._observer.remark("venue", move.say or str(move.call or "Sends a TestRequest."))
        if move.call is None:
            self._venue.test_request(move.test_id)
        else:
            self._observer.check_connection()
            await self._venue.call(move.call)

    def _send_message(self, move: ResolvedMove) -> RecordedMessage:
        observer, wanted = self._observer, move.wanted
        observer.remark("venue", move.say or f"Sends a {wanted.name}.")
        observer.check_connection()
        model = move.values[move.spec.copies].messages[-1].pairs() if move.spec.copies else []
        left_out = [
            tags.MSG_SEQ_NUM,
            *(tag for tag, choices in wanted.choices.items() if choices[0] is ABSENT),
        ]
        start = len(observer.evidence.messages)
        self._venue.send({tag: value for tag, value in model if tag not in left_out} | wanted.example)
        observer.read()
        sent = [m for m in observer.evidence.messages[start:] if not m.from_client and wanted.is_about(m)]
        if not sent:
            raise StepError("the client is not logged on, so the venue cannot send it a message")
        observer.evidence.claim(sent[0])
        return sent[0]

    async def _with_replies(self, message: RecordedMessage, replies: list[Wanted]) -> list[RecordedMessage]:
        return [message, *[await self._judge_reply(wanted) for wanted in replies]]

    async def _judge_reply(self, wanted: Wanted) -> RecordedMessage:
        observer = self._observer

        def find() -> RecordedMessage | None:
            reply = observer.evidence.reply(wanted)
            if reply is None:
                observer.evidence.check_for_rejects()  # Even of a Logout, which ends the watch on the link.
            return reply

        message = await observer.wait(find, REACTION_TIME)
        if message is None:
            summary = f"The venue had no reason to send the {wanted.name} that the step expects."
            raise Failure(summary, str(wanted), "nothing", cause=observer.hindrance())
        observer.evidence.claim(message)
        if differences := wanted.differences(message):
            message.wrong_tags = {difference.tag for difference in differences}
            if outcome_of(message.fix) in (REJECTED, CANCEL_REJECTED, REFUSED):
                summary, cause = f"The venue rejected the client's request: {message.text}", ""
            else:
                summary = "The venue's answer was not the one that the step is about."
                cause = "The client's request had an instruction that the step did not ask for."
            raise Failure(summary, str(wanted), message.brief, differences, cause)
        return message

    # What the client is told to do.

    async def _instruct(self, move: ResolvedMove) -> Prompt:
        msg_type = move.wanted.type
        if msg_type == LOGON:
            self._observer.link = None
        else:
            await self._observer.catch_up_on_news()
        self._observer.awaited = move.wanted
        prompt = Prompt(move.say, _ACTIONS.get(msg_type, "send"), msg_type, move.dictated)
        prompt = replace(prompt, refusable=move.spec.refusal is not None, must_refuse=move.must_be_refused)
        return self._observer.prompt(replace(prompt, work_out=move.spec.work_out, given=move.given))

    async def _request(self, move: ResolvedMove) -> list[RecordedMessage]:
        observer, prompt = self._observer, await self._instruct(move)
        found = await observer.wait(
            lambda: observer.evidence.candidate(move.wanted) or prompt.refused or None
        )
        if found is None:
            raise observer.absence(move.wanted)
        if not isinstance(found, RecordedMessage):
            observer.remark("answer", REFUSED_BY_CLIENT)
            raise RefusedByClient
        found.errors = [error for error in found.errors if error.tag not in move.dictated]
        if (term_left := self._term_left_unchanged(move.wanted, found)) is not None:
            return await self._replace_in_two(move, found, term_left)
        self._judge(move, move.wanted, found)
        if move.must_be_refused or prompt.refused:
            cause = "The client's own check, which the profile or the operator says that it has, let it by."
            raise Failure(
                f"The client's {found.name} reached the venue.", "nothing", found.brief, cause=cause
            )
        messages = await self._with_replies(found, move.replies)
        if found.type == LOGON:
            await self.pass_over_requests(found)
        return messages

    def _term_left_unchanged(self, wanted: Wanted, request: RecordedMessage) -> int | None:
        """Quantity or price, if a replace that is to change both is right but for leaving this one alone."""
        wrong = {difference.tag for difference in wanted.differences(request)}
        order = self._venue.ledger.order_named_in(request.fix) if request.type == REPLACE else None
        if order is None or len(wrong) != 1 or not wrong < _TERMS <= wanted.example.keys():
            return None
        earlier = takewhile(lambda each: each.number != request.fix.integer(tags.MSG_SEQ_NUM), order.requests)
        terms = [each.message for each in earlier if each.msg_type != CANCEL and not each.is_rejected][-1:]
        unchanged = {
            tag
            for old in terms
            for tag in _TERMS
            if Pattern({tag: [old.get(tag), None]}).matches(request.fix)
        }
        return wrong.pop() if unchanged == wrong else None

    async def _replace_in_two(
        self, move: ResolvedMove, first: RecordedMessage, term_left: int
    ) -> list[RecordedMessage]:
        """Some systems change one term at a time. The latest request comes first, for later moves to name."""
        observer, name = self._observer, first.fix.get(tags.CL_ORD_ID)
        observer.evidence.claim(first)
        messages = await self._with_replies(first, move.replies)
        if outcome_of(messages[-1].fix) != REPLACED:  # The second may be on its way, or never be sent.
            names = (name, first.fix.get(tags.ORIG_CL_ORD_ID))
            observer.habits.append(lambda m: m.type == REPLACE and m.fix.get(tags.ORIG_CL_ORD_ID) in names)
            observer.awaited = None
            return messages
        wanted = Wanted(move.wanted.choices | {tags.ORIG_CL_ORD_ID: [Choice(name)]})
        observer.prompt(
            Prompt(f"That left {label(term_left)} as it was. Replace again, if your system has not.")
        )
        second = await observer.wait(lambda: observer.evidence.candidate(wanted))
        if second is None:
            raise observer.absence(
                wanted, f"The client's replace changed one term, and not {label(term_left)}."
            )
        self._judge(move, wanted, second)
        return await self._with_replies(second, [_REPLACED]) + messages

    async def _lose(self, move: ResolvedMove) -> None:
        """Have the client send a message that the venue never sees."""
        venue, observer = self._venue, self._observer
        drop = {"type": "drop", "direction": "in", "match": {tags.MSG_TYPE: move.wanted.type}, "times": 1}
        fault = await venue.call(Call("POST", "/faults", drop | {"session": venue.session.name}))
        await self._instruct(move)
        if not await observer.wait(lambda: venue.has_fired(fault["name"]) or None):
            raise observer.absence(move.wanted)
        observer.remark("venue", f"Loses the client's {move.wanted.name} on the way in.")
        observer.habits.append(self._cancels_a_lost_order)
        self._has_lost_request = True

    def _cancels_a_lost_order(self, request: RecordedMessage) -> bool:
        """A client that has gap-filled an order cannot be sure that it never arrived."""
        order = self._venue.ledger.order_named_in(request.fix)
        return request.type == CANCEL and (order is None or not order.is_acknowledged)

    # What the client is asked.

    async def ask(self, move: ResolvedMove, question: Question) -> Decimal:
        answer = await self._answer_to(Prompt(move.say, "answer", given=move.given, question=question))
        self._observer.remark("answer", f"{answer:f} {question.unit}")
        if move.answer is not None and not move.agree(move.answer, answer):
            self._books.new_differences()  # This failure tells of them, so no later step need.
            summary = (
                f"The client's books have {answer:f} {question.unit}, and the venue's have {move.answer}."
            )
            raise Failure(summary, cause=move.cause_of_answer(answer))
        return answer

    async def compare_whole_books(self) -> None:
        question = Question(WHOLE_BOOKS, "orders", [])
        await self._answer_to(Prompt("Post all your books, to end the step.", "answer", question=question))
        if differences := self._books.new_differences():
            raise Failure(f"The client's books differ from the venue's: {differences}.")

    async def _answer_to(self, prompt: Prompt) -> Decimal:
        await self._observer.catch_up_on_news()
        self._observer.prompt(prompt)
        answer = await self._observer.wait(lambda: prompt.answer)
        if answer is None:
            raise self._observer.time_out("answer")
        return answer

    async def _await_session(self, move: ResolvedMove) -> None:
        """Until another session of the firm's is logged on, and has read all that it has been sent."""
        venue, observer = self._venue, self._observer
        session, test_id = venue.session_named(move.session), observer.next_test_id()
        has_answered = venue.watch_for_heartbeat(session, test_id)
        observer.prompt(Prompt(move.say, "wait", given=move.given))
        while observer.has_time:
            venue.test_request(test_id, session)
            if await observer.wait(lambda: has_answered() or None, TEST_REQUEST_RETRY):
                return
        refusal = venue.latest_refusal if session.link is None else None
        awaited = "Logon" if session.link is None else "answer to a TestRequest"
        cause = f"A Logon was refused: {refusal}" if refusal else move.cause
        raise observer.time_out(f"{awaited} on the session {session.name}", cause=cause)

    async def _judge_sweeps(self, move: ResolvedMove) -> None:
        await self._observer.wait_beyond_limit(
            lambda: self._venue.sweeps_are_settled() or None, REACTION_TIME
        )
        if unswept := self._venue.unswept_quotes():
            raise Failure(f"{unswept[0]}.", cause=move.cause)

    # What the client must do by itself.

    async def _expect(self, move: ResolvedMove) -> RecordedMessage:
        observer = self._observer
        observer.prompt(Prompt(move.say))

        def find() -> RecordedMessage | None:
            self._check_forbidden(move)
            return observer.evidence.candidate(move.wanted)

        if move.seconds is None:
            message = await observer.wait(find, REACTION_TIME, move.cause)
        else:
            message = await observer.wait_beyond_limit(find, move.seconds, move.cause)
        if message is None:
            raise observer.absence(move.wanted, move.cause_of_absence)
        self._judge(move, move.wanted, message)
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
            cause, message.wrong_tags = move.cause_of(message), set(move.forbidden.choices)
            summary = f"The client sent a {message.name}, which it should not have."
            raise Failure(summary, came=message.brief, cause=cause)

    def _judge(self, move: ResolvedMove, wanted: Wanted, message: RecordedMessage) -> None:
        observer = self._observer
        observer.evidence.claim(message)
        if differences := wanted.differences(message):
            message.wrong_tags = {difference.tag for difference in differences}
            differences = [each for each in differences if each.tag == tags.MSG_TYPE] or differences
            summary = f"The client's {message.name} was not what the step called for."
            raise Failure(summary, str(wanted), message.brief, differences, move.cause_of(message))
        if wanted.type == LOGON:
            observer.link = self._venue.link
            if observer.link is None:
                raise observer.disconnection("")
        elif wanted.type == LOGOUT:
            self._departed, observer.link = observer.link, None
