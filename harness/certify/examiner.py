"""One attempt at one step: set up the known state, play the script's moves, and grade the whole."""

import math
from typing import Any, Final

from ...fix import tags
from ...fix.drafts import LOGON
from ...fix.message import Message
from ...fix.order_state import Order
from ..client.named_message import printable
from .attempts import Attempt, Failure, Prompt, Question
from .counterparty import Counterparty
from .expressions import StepError, Wanted
from .move_player import MovePlayer, RefusedByClient
from .observer import REACTION_TIME, Observer
from .questions import PostedBooks
from .schema import Move
from .script import MoveFields, ResolvedMove, draw, is_played
from .step_files import PlannedStep
from .traffic import FLAWS

SHARES_FOR_A_STEP: Final = 1000  # The most that a step which shares an order may fill.

_ANY_LOGON: Final = Wanted.read(f"{tags.MSG_TYPE}={LOGON}", {})


class Examiner:
    """It lasts the whole run, and plays one attempt at a time."""

    def __init__(
        self, venue: Counterparty, books: PostedBooks, seed: int, step_limit: float, deadline: float
    ) -> None:
        self._venue, self._books = venue, books
        self._seed, self._step_limit = seed, step_limit
        self._observer = Observer(venue, deadline)
        self._player = MovePlayer(venue, self._observer, books)
        # One order serves several steps in a row, which spares a person typing. Only a pass hands it on.
        self._shared: MoveFields | None = None

    async def play(self, planned: PlannedStep, attempt: Attempt) -> None:
        """Record the outcome in `attempt`. If it is cancelled, the attempt stays abandoned."""
        venue, started = self._venue, self._venue.seconds
        self._observer.begin(attempt, started + self._step_limit)
        attempt.findings += venue.pass_over_traffic() + venue.take_findings()
        inherited, self._shared = self._order_to_inherit(planned), None
        try:
            await self._set_up(planned.step.logged_on, afresh=inherited is None)
            shared = await self._play_script(planned, attempt, inherited)
            await self._wind_up()
            attempt.outcome, self._shared = "passed", shared
        except Failure as failure:
            failure.asked = attempt.prompts[-1].instruction if attempt.prompts else ""
            errors = (error for message in attempt.messages for error in message.errors)
            failure.cause = failure.cause or " ".join(dict.fromkeys(FLAWS[error.kind] for error in errors))
            attempt.outcome, attempt.failure = "failed", failure
        except StepError as error:
            summary = f"The step could not go on: {printable(str(error))}"
            attempt.outcome, attempt.failure = "failed", Failure(summary)
        finally:
            attempt.seconds = venue.seconds - started
            attempt.findings += [error for message in attempt.messages for error in message.errors]
            attempt.findings += venue.take_findings()

    def _order_of(self, move: MoveFields | None) -> Order | None:
        return self._venue.ledger.find(move.text(tags.CL_ORD_ID)) if move and tags.ORDER_ID in move else None

    def _order_to_inherit(self, planned: PlannedStep) -> MoveFields | None:
        order = self._order_of(self._shared)
        if order is None or self._venue.was_reset or not planned.step.script[0].shared:
            return None
        is_of_use = order.symbol == planned.known["symbol"] and order.working >= SHARES_FOR_A_STEP
        return self._shared if is_of_use else None

    async def _set_up(self, logged_on: bool, *, afresh: bool) -> None:
        venue, observer = self._venue, self._observer
        (venue.start_afresh if afresh else venue.clear_faults)()
        if not logged_on:
            venue.log_out("this step starts with the client logged out")
            await observer.wait_beyond_limit(lambda: venue.link is None or None, math.inf)
        while logged_on and observer.link is None:
            if venue.link is None:
                observer.prompt(Prompt(_log_on_again(venue), "logon", LOGON))
                if await observer.wait(lambda: venue.link) is None:
                    raise observer.absence(_ANY_LOGON)
            await self._player.pass_over_requests(None)
            venue.forgive_gap()
            observer.link = venue.link
        observer.begin_script()

    async def _play_script(
        self, planned: PlannedStep, attempt: Attempt, inherited: MoveFields | None
    ) -> MoveFields | None:
        """Returns the order that the next step may carry on with."""
        values = draw(planned.step, planned.known, self._seed, attempt.number)
        first, *rest = planned.step.script
        earlier = [inherited.text(tags.CL_ORD_ID)] if inherited else []
        shared = None
        try:
            opening = inherited or await self._play_move(first, values, earlier)
            if first.shared and opening and (order := self._order_of(opening)):
                totals = Message.of(
                    [(tags.LEAVES_QTY, str(order.working)), (tags.CUM_QTY, str(order.filled))]
                )
                shared, values[first.name or ""] = opening, MoveFields([totals, *opening.messages])
            for move in rest:
                await self._play_move(move, values, earlier)
        except RefusedByClient:
            attempt.refused = True
            await self._observer.catch_up()  # In case the request is on its way after all.
        return shared

    async def _play_move(self, move: Move, values: dict[str, Any], earlier: list[str]) -> MoveFields | None:
        """A named move leaves its messages in `values`, or its answer."""
        cl_ord_ids = earlier + self._observer.evidence.cl_ord_ids()
        if move.about is not None and move.about in values:
            cl_ord_ids = [values[move.about].text(tags.CL_ORD_ID)]
        position = self._venue.ledger.positions.get(values["symbol"], 0)
        known = self._venue.live_values() | {"orders": _in_words(cl_ord_ids), "position": position} | values
        if not is_played(move, known):
            return None
        resolved = ResolvedMove(move, known)
        if move.ask:
            question = Question(move.question, move.unit, cl_ord_ids, resolved.values["symbol"])
            answer = await self._player.ask(resolved, question)
            values[move.name or ""] = int(answer) if answer == int(answer) else float(answer)
            return None
        fields = values[move.name or ""] = MoveFields(
            [message.fix for message in await self._player.play(resolved)]
        )
        return fields

    async def _wind_up(self) -> None:
        observer = self._observer
        await observer.catch_up_on_news()
        if not await observer.wait(lambda: not self._venue.missing_number or None, REACTION_TIME):
            raise Failure("The client left a gap in its messages unfilled.", cause=observer.hindrance())
        if self._books.latest is not None:
            await self._player.compare_whole_books()
        observer.evidence.check_for_rejects()
        observer.check_connection()
        if (extra := observer.evidence.next_request()) is not None:
            summary = f"The client sent one more {extra.name} than the step asked for."
            raise Failure(summary, "nothing more", extra.brief)
        if flawed := [message for message in observer.attempt.messages if message.errors]:
            for message in flawed:
                message.wrong_tags |= {error.tag for error in message.errors}
            raise Failure(f"{flawed[0].errors[0].text}.", came=flawed[0].brief)


def _in_words(cl_ord_ids: list[str]) -> str:
    if not cl_ord_ids:
        return "this step's order"
    *others, last = map(printable, cl_ord_ids)
    return f"the orders {', '.join(others)} and {last}" if others else f"the order {last}"


def _log_on_again(venue: Counterparty) -> str:
    expected = venue.live_values()["next_seq_num"]
    return (
        f"Log on as {venue.sender} to {venue.comp_id}, with any SenderSubID(50) and TargetSubID(57)=TEST. "
        f"Carry on with your sequence numbers: the venue expects MsgSeqNum {expected}. "
        "If your engine has others, send ResetSeqNumFlag(141)=Y."
    )
