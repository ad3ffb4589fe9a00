"""A step's script as it is played: its values drawn, and each move filled in with them."""

import random
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Final

from pydantic import BaseModel

from ...config.config_error import ConfigError
from ...config.fault_spec import FaultSpec
from ...config.files import validated
from ...config.scenario_spec import ScenarioSpec
from ...fix import tags
from ...fix.dictionary import FIX42, Format, dictionary_for
from ...fix.message import Message
from ...fix.values import MALFORMED, read_decimal
from ...gateway.api import models
from .expressions import StepError, Values, Wanted, as_text, evaluate, render
from .schema import Move, StepSpec
from .traffic import RecordedMessage, label

# The control API's calls that a step may make, with the body that each takes.
CALLS: Final[dict[str, type[BaseModel]]] = {
    "PUT /securities/SYMBOL": models.SecurityBody,
    "PUT /quotes/SYMBOL": models.QuoteBody,
    "PATCH /status/SYMBOL": models.StatusBody,
    "POST /orders": models.HouseOrderBody,
    "POST /orders/ID/fill": models.FillBody,
    "POST /orders/ID/cancel": models.CancelBody,
    "POST /trades/ID/break": models.Body,
    "POST /trades/ID/correct": models.CorrectionBody,
    "PUT /auctions/SYMBOL": models.AuctionBody,
    "PUT /clock": models.ClockBody,
    "POST /failover": models.FailoverBody,
    "POST /faults": FaultSpec,
    "DELETE /faults": models.Body,
    "POST /scenarios": ScenarioSpec,
    "POST /scenarios/ID/release": models.Body,
}
_USUAL_REPLIES: Final = {"D": "35=8|150=0", "F": "35=8|150=4", "G": "35=8|150=5", "A": "35=A", "5": "35=5"}


@dataclass(frozen=True)
class MoveFields:
    """A named move's messages, for later moves: `order.37` is the first OrderID among them."""

    messages: list[Message]

    def __contains__(self, tag: int) -> bool:
        return any(message.has(tag) for message in self.messages)

    def __getitem__(self, tag: int) -> str | int | float:
        value, field = self.text(tag), dictionary_for(FIX42).fields.get(tag)
        if field is None or field.format not in (Format.INT, Format.DECIMAL) or not _is_number(value):
            return value
        return float(value) if "." in value else int(value)

    def text(self, tag: int) -> str:
        if tag not in self:
            raise StepError(f"none of that move's messages has {label(tag)}")
        return next(message.get(tag) for message in self.messages if message.has(tag))


def draw(step: StepSpec, known: Values, seed: int, attempt: int) -> dict[str, Any]:
    """A list's values take turns from one attempt to the next, so a failure gives no later answer away."""
    values = {**known, "attempt": attempt}
    for name, choices in step.values.items():
        shuffled = random.Random(f"{seed} {step.id} {name}").sample(choices, len(choices))
        values[name] = evaluate(shuffled[attempt % len(shuffled)], values)
    return values


@dataclass(frozen=True)
class Call:
    method: str
    path: str
    body: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.method} {self.path}"


def is_played(move: Move, values: Values) -> bool:
    return not move.only_if or bool(evaluate(move.only_if, values))


class ResolvedMove:
    """A move with its expressions worked out, ready to play. Raises StepError."""

    def __init__(self, move: Move, known: Values) -> None:
        if len(move.actions) > 1:
            raise StepError(f"a move can have only one of {' and '.join(move.actions)}")
        for key, name in (("copies", move.copies), ("about", move.about)):
            if name is not None and name not in known:
                raise StepError(f"{key} names {name}, which is no earlier move")
        self.values = values = {**known, **evaluate(move.values, known)}
        self.spec, self.action = move, move.actions[0]
        self.say = render(move.ask or move.say, values)
        self.wanted = Wanted.read(move.send or move.expect or move.message, values)
        self.forbidden = Wanted.read(move.forbid, values) if move.forbid else None
        self.given = {name: render(str(value), values) for name, value in move.given.items()}
        self.seconds = _seconds(evaluate(move.stays or move.within, values))
        self.call = _call(move, values) if move.call else None
        self.session = render(move.session, values)
        self.test_id = render(move.test_request, values)
        self.must_be_refused = move.refusal is not None and values["refuses"][move.refusal]
        self.cause = render(move.cause, values)
        self.cause_of_absence = _either([self.cause, render(move.cause_if_absent, values)])
        # A question that has a name and no answer only notes a figure, for later moves.
        is_graded = move.ask and ("answer" in values or not move.name)
        self.answer = _figure(values.get("answer")) if is_graded else None
        self._mistakes = [
            (
                Wanted.read(each.when, values) if each.when else _figure(evaluate(each.answer, values)),
                render(each.cause, values),
            )
            for each in move.mistakes
        ]
        usual = _USUAL_REPLIES.get(self.wanted.type) if move.send and not move.lost else None
        replies = move.reply if move.reply is not None else [usual] if usual else []
        self.replies = [Wanted.read(reply, values) for reply in replies]
        self._check()

    def _check(self) -> None:
        if self.action in ("send", "expect", "message") and not self.wanted.type:
            raise StepError("send, expect and message need a MsgType, such as 35=D")
        for tag in self.spec.work_out:
            if tag not in self.wanted.choices:
                raise StepError(f"work_out names tag {tag}, but send does not give its right value")
        if not (self.test_id.isascii() and self.test_id.isprintable()):
            raise StepError("test_request may hold only printable ASCII")

    @property
    def dictated(self) -> dict[int, str]:
        """The fields that the client is told, as against those that it must work out."""
        return {
            tag: value
            for tag, value in self.wanted.example.items()
            if tag not in (tags.MSG_TYPE, *self.spec.work_out)
        }

    def cause_of(self, message: RecordedMessage) -> str:
        """Every mistake that fits is listed, since the traffic cannot tell them apart."""
        causes = [
            cause for sign, cause in self._mistakes if isinstance(sign, Wanted) and sign.matches(message)
        ]
        wrong, work_out = message.wrong_tags, self.spec.work_out
        is_slip = tags.MSG_TYPE in wrong or (work_out and not wrong & work_out.keys())
        return _either(causes) or ("" if is_slip else self.cause)

    def cause_of_answer(self, given: Decimal) -> str:
        causes = [
            cause for sign, cause in self._mistakes if isinstance(sign, Decimal) and self.agree(sign, given)
        ]
        return _either(causes) or self.cause

    def agree(self, right: Decimal, given: Decimal) -> bool:
        """A value may be in whole dollars, or be worked out from a rounded average price."""
        return abs(right - given) < 1 if self.spec.question == "filled_value" else right == given


def _either(causes: list[str]) -> str:
    return " Or: ".join(dict.fromkeys(filter(None, causes)))


def _is_number(text: str) -> bool:
    return read_decimal(text, 0) != MALFORMED and len(text) < 40


def _figure(value: object) -> Decimal:
    if not _is_number(text := as_text(value)):
        raise StepError("ask needs a number as the value called answer, and so do its mistakes")
    return Decimal(text)


def _seconds(seconds: object) -> float | None:
    if seconds is None or isinstance(seconds, int | float):
        return seconds
    raise StepError(f"{seconds!r} is not a number of seconds")


def _call(move: Move, values: Values) -> Call:
    line = render(move.call, values)
    shape = next((s for s in CALLS if re.fullmatch(re.sub("SYMBOL|ID", "[^/?#]+", s), line)), None)
    if shape is None:
        raise StepError(f"call {move.call!r} is not one of {', '.join(CALLS)}")
    body = evaluate(move.body, values)
    if CALLS[shape] in (FaultSpec, ScenarioSpec):
        body = {"session": values["sender"]} | body
    try:
        validated(CALLS[shape], body, "body")
    except ConfigError as error:
        raise StepError(str(error)) from None
    method, _, path = line.partition(" ")
    return Call(method, path, body)
