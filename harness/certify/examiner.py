"""One attempt at one step: set up the known state, play the script's moves, and grade the whole."""

import math
import time
from dataclasses import dataclass
from typing import Any, Final

from ...gateway.fix import tags
from .attempts import Attempt, Failure, Prompt
from .counterparty import Counterparty
from .move_player import MovePlayer, RefusedByClient
from .observer import Observer
from .patterns import Pattern
from .schema import Move
from .script import MoveFields, ResolvedMove, draw, is_played
from .step_files import PlannedStep
from .templates import StepError
from .traffic import LOGON, printable
from .traffic_recorder import FLAWS

SHARES_FOR_A_STEP: Final = 1000  # The most that a step which shares an order may fill.

_ANY_LOGON: Final = Pattern(f"{tags.MSG_TYPE}={LOGON}", {})


@dataclass(frozen=True)
class _SharedOrder:
    """With a profile, one order serves several steps in a row, which spares a person typing each its own."""

    symbol: str
    fields: MoveFields

    def text(self, tag: int) -> str:
        return str(self.fields[tag])


class Examiner:
    """It lasts the whole run, and plays one attempt at a time."""

    def __init__(self, other_side: Counterparty, seed: int, step_limit: float, deadline: float) -> None:
        self._other_side = other_side
        self._seed, self._step_limit = seed, step_limit
        self._observer = Observer(other_side, deadline)
        self._player = MovePlayer(other_side, self._observer)
        self._shared: _SharedOrder | None = None  # Left by the last attempt, if it passed.

    async def play(self, planned: PlannedStep, attempt: Attempt) -> None:
        """Record the outcome in `attempt`. If it is cancelled, the attempt stays abandoned."""
        started, other_side = time.monotonic(), self._other_side
        self._observer.begin(attempt, started + self._step_limit)
        attempt.findings += other_side.pass_over_traffic() + other_side.take_findings()
        inherited, self._shared = self._order_to_inherit(planned), None
        try:
            await self._set_up(planned.step.logged_on, afresh=inherited is None)
            shared = await self._play_script(planned, attempt, inherited)
            await self._wind_up()
            attempt.outcome, self._shared = "passed", shared
        except Failure as failure:
            failure.asked = attempt.prompts[-1].instruction if attempt.prompts else ""
            failure.cause = failure.cause or _audited_flaws(attempt)
            attempt.outcome, attempt.failure = "failed", failure
        except StepError as error:
            summary = f"The step could not go on: {printable(str(error))}"
            attempt.outcome, attempt.failure = "failed", Failure(summary)
        finally:
            attempt.seconds = time.monotonic() - started
            attempt.findings += [error for message in attempt.messages for error in message.errors]
            attempt.findings += other_side.take_findings()

    def _order_to_inherit(self, planned: PlannedStep) -> _SharedOrder | None:
        order, other_side = self._shared, self._other_side
        if order is None or other_side.was_reset or order.symbol != planned.known["symbol"]:
            return None
        open_shares, _ = other_side.totals(order.text(tags.ORDER_ID))
        return order if planned.step.script[0].shared and open_shares >= SHARES_FOR_A_STEP else None

    async def _set_up(self, logged_on: bool, *, afresh: bool) -> None:
        other_side, observer = self._other_side, self._observer
        await (other_side.start_afresh() if afresh else other_side.clear_faults())
        if not logged_on:
            other_side.log_out("this step starts with the client logged out")
            await observer.wait(lambda: other_side.link is None or None, math.inf)
        while logged_on and observer.link is None:
            if other_side.link is None:
                observer.prompt(Prompt(_log_on_again(other_side), "logon", LOGON))
                if await observer.wait(lambda: other_side.link, observer.deadline) is None:
                    raise observer.absence(_ANY_LOGON)
            await self._player.cancel_opening_orders(None)
            other_side.forgive_gap()
            observer.link = other_side.link
        observer.begin_script()

    async def _play_script(
        self, planned: PlannedStep, attempt: Attempt, inherited: _SharedOrder | None
    ) -> _SharedOrder | None:
        """Returns the order that the next step may carry on with."""
        values = draw(planned.step, planned.known, self._seed, attempt.number)
        first, *rest = planned.step.script
        earlier = [inherited.text(tags.CL_ORD_ID)] if inherited else []
        shared = None
        try:
            fields = inherited.fields if inherited else await self._play_move(first, values, earlier)
            if first.shared and fields is not None and tags.ORDER_ID in fields:
                shared = _SharedOrder(planned.known["symbol"], fields)
                values[first.name or ""] = self._as_it_stands(shared)
            for move in rest:
                await self._play_move(move, values, earlier)
        except RefusedByClient:
            attempt.refused = True
            await self._observer.catch_up()  # In case the request is on its way after all.
        return shared if planned.known["profile"] else None

    def _as_it_stands(self, order: _SharedOrder) -> MoveFields:
        open_shares, filled = self._other_side.totals(order.text(tags.ORDER_ID))
        totals = {tags.LEAVES_QTY: str(open_shares), tags.CUM_QTY: str(filled)}
        return MoveFields([totals, *order.fields.messages])

    async def _play_move(self, move: Move, values: dict[str, Any], earlier: list[str]) -> MoveFields | None:
        cl_ord_ids = earlier + self._observer.evidence.cl_ord_ids()
        known = self._other_side.live_values() | {"orders": _in_words(cl_ord_ids)} | values
        if not is_played(move, known):
            return None
        messages = await self._player.play(ResolvedMove(move, known), known, cl_ord_ids)
        fields = MoveFields([message.values for message in messages])
        if move.name:
            values[move.name] = fields
        return fields

    async def _wind_up(self) -> None:
        observer, other_side = self._observer, self._other_side
        await observer.catch_up_on_news()
        if not await observer.wait(
            lambda: not other_side.missing_number or None, observer.reaction_deadline()
        ):
            raise Failure("The client left a gap in its messages unfilled.", cause=observer.hindrance())
        observer.evidence.check_for_rejects()
        observer.check_connection()
        if (extra := observer.evidence.next_request()) is not None:
            summary = f"The client sent one more {extra.name} than the step asked for."
            raise Failure(summary, "nothing more", extra.brief)
        if flawed := [message for message in observer.attempt.messages if message.errors]:
            for message in flawed:
                message.wrong_tags |= {error.tag for error in message.errors}
            raise Failure(f"{flawed[0].errors[0].text}.", came=flawed[0].brief)


def _audited_flaws(attempt: Attempt) -> str:
    errors = (error for message in attempt.messages for error in message.errors)
    return " ".join(dict.fromkeys(FLAWS[error.kind] for error in errors))


def _in_words(cl_ord_ids: list[str]) -> str:
    if not cl_ord_ids:
        return "this step's order"
    *others, last = map(printable, cl_ord_ids)
    return f"the orders {', '.join(others)} and {last}" if others else f"the order {last}"


def _log_on_again(other_side: Counterparty) -> str:
    return (
        f"Log on as {other_side.sender} to {other_side.venue.comp_id}, with any SenderSubID(50) and "
        "TargetSubID(57)=TEST. Carry on with your sequence numbers: the venue expects MsgSeqNum "
        f"{other_side.session.next_in}. If your engine has others, send ResetSeqNumFlag(141)=Y."
    )
