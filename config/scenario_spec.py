"""The [[scenarios]] table, which is also the body of `POST /scenarios`. docs/scenarios.md describes it."""

import re
from fractions import Fraction
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from ..engine.model.terms import MAX_QUANTITY
from .fault_spec import ANY_SESSION, MatchFields, Milliseconds, SessionName, Text, TriggerSpec
from .field_types import Price
from .scenario_presets import PRESETS
from .tables import Table

MAX_STEPS: Final = 1000

RequestKind = Literal["order", "cancel", "replace"]
Verb = Literal[
    "pending",
    "ack",
    "accept",
    "reject",
    "fill",
    "restate",
    "cancel",
    "expire",
    "done_for_day",
    "break",
    "correct",
    "repeat",
    "halt",
    "resume",
    "disconnect",
    "wait",
]

# The keys that each verb takes, beyond `after_ms` and `fields`.
_SETTINGS: Final = {
    "reject": {"text", "reason", "by"},
    "fill": {"quantity", "price"},
    "restate": {"quantity", "price"},
    "cancel": {"text"},
    "expire": {"text"},
    "done_for_day": {"text"},
    "break": {"fill"},
    "correct": {"fill", "price"},
    "repeat": {"fill"},
}
_WITHOUT_REPORT: Final = ("halt", "resume", "disconnect", "wait")


def _quantity(value: object) -> int | str:
    text = str(value)
    if re.fullmatch(r"[0-9]{1,7}", text) and 0 < int(text) <= MAX_QUANTITY:
        return int(text)
    if re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,6})?%", text) and 0 < Fraction(text[:-1]) <= 100:
        return text
    raise ValueError(f'should be from 1 to {MAX_QUANTITY:,} shares, or a percentage up to "100%"')


FillQuantity = Annotated[
    int | str,
    PlainValidator(_quantity),
    WithJsonSchema({"type": ["integer", "string"], "examples": [100, "40%"]}),
]


class ScenarioStep(Table):
    """One thing that the venue does."""

    do: Verb = Field(description="What the venue does.")
    after_ms: Milliseconds = Field(default=0, description="The delay since the step before.")
    quantity: FillQuantity | None = Field(
        default=None,
        description="Shares, or a percentage of the order: a fill's, by default all that is open, or the "
        "lower OrderQty(38) of a restatement.",
    )
    price: Price | None = Field(
        default=None,
        description="Of a fill, correction or restatement. A fill's default is the limit, else the NBBO.",
    )
    fill: Annotated[int, Field(ge=1, le=MAX_QUANTITY)] | None = Field(
        default=None,
        description="Which of the order's fills to break, correct or repeat, from 1. By default the last.",
    )
    text: Text | None = Field(
        default=None, description="Text(58) of a reject, or of a step that ends the order."
    )
    reason: Annotated[int, Field(ge=0, le=99)] | None = Field(
        default=None, description="A reject's OrdRejReason(103), or CxlRejReason(102)."
    )
    by: Annotated[Literal["3", "j"], BeforeValidator(str)] | None = Field(
        default=None, description="Reject with a session Reject (3), or a BusinessMessageReject (j)."
    )
    fields: MatchFields | None = Field(
        default=None, description="More fields for its report, by name or tag."
    )

    @property
    def share_of_order(self) -> Fraction:
        """The fraction that a percentage stands for, and otherwise 0."""
        return Fraction(self.quantity[:-1]) / 100 if isinstance(self.quantity, str) else Fraction(0)


class ScenarioSpec(TriggerSpec):
    """A script that answers, in the exchange's place, the requests that it matches."""

    preset: str | None = Field(
        default=None,
        description="A shipped scenario, which supplies `on` and `steps`.",
        json_schema_extra={"examples": list(PRESETS)},
    )
    on: RequestKind = Field(default="order", description="The kind of request that it answers.")
    session: SessionName = Field(
        default=ANY_SESSION, description="A SenderCompID, SENDER:SUBID, or `*` for any."
    )
    steps: list[ScenarioStep] = Field(
        default=[],
        max_length=MAX_STEPS,
        description="Played in order. With none, the request gets no answer.",
    )

    @model_validator(mode="before")
    @classmethod
    def _take_from_preset(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # Null steps are more likely a caller's mistake than a wish for no answer at all.
        given = {key: value for key, value in given.items() if value is not None or key == "steps"}
        name = given.get("preset")
        if not isinstance(name, str):
            return given
        if name not in PRESETS:
            raise ValueError(f"preset {name[:64]!r} is not one of {', '.join(PRESETS)}")
        fixed = {key: value for key, value in PRESETS[name].items() if key != "description"}
        if "on" in fixed and given.get("on", fixed["on"]) != fixed["on"]:
            raise ValueError(f"on: the preset {name} is for {fixed['on']}")
        return fixed | given

    @field_validator("steps", mode="wrap")
    @classmethod
    def _name_the_step(cls, steps: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """pydantic would count the steps from 0, and leave out what each does."""
        try:
            return validate(steps)
        except ValidationError as invalid:
            error = invalid.errors()[0]
            match error["loc"]:
                case (int(place),):
                    raise ValueError(f'step {place + 1} should be a table, such as {{"do": "ack"}}') from None
                case (int(place), key, *_) if isinstance(steps[place], dict):
                    problem = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
                    if error["type"] == "extra_forbidden":
                        problem = f"is not one of {', '.join(ScenarioStep.model_fields)}"
                    verb = str(steps[place].get("do", "?"))[:20]
                    raise ValueError(f"step {place + 1} ({verb}): {str(key)[:64]} {problem}") from None
            raise

    @model_validator(mode="after")
    def _could_run(self) -> Self:
        if self.preset and self.steps != [ScenarioStep(**step) for step in PRESETS[self.preset]["steps"]]:
            raise ValueError(f"the preset {self.preset} has steps of its own: give a preset or steps")
        outline = _Outline(self.on)
        for number, step in enumerate(self.steps, 1):
            if problem := _misplaced_key(step) or outline.obstacle_to(step):
                raise ValueError(f"step {number} ({step.do}) {problem}")
            outline.follow(step)
        return self


def _misplaced_key(step: ScenarioStep) -> str:
    given = {key for keys in _SETTINGS.values() for key in keys if getattr(step, key) is not None}
    if foreign := sorted(given - _SETTINGS.get(step.do, set())):
        return f"takes no {foreign[0]}"
    if step.fields and step.do in _WITHOUT_REPORT:
        return "has no report, so it takes no fields"
    if step.by and step.reason is not None:
        return f"takes no reason with by, since a 35={step.by} has no such field"
    if step.do == "restate" and not given:
        return "needs a quantity or a price"
    return "needs a price" if step.do == "correct" and step.price is None else ""


class _Outline:
    """What is certain after some steps, whatever the request and the market turn out to be."""

    def __init__(self, on: RequestKind) -> None:
        self._on = on
        self._exists = on != "order"
        self._answered = False
        self._pending = False
        self._ack_may_follow = False  # A fill has opened the order, and no `ack` step has come.
        self._closed = False
        self._filled = Fraction(0)
        self._has_filled = False
        self._trades = 0  # The fills that are not broken.
        self._trades_unknown = on != "order"  # The book or the API may have filled the order.

    def obstacle_to(self, step: ScenarioStep) -> str:
        why = self._why_never(step)
        return why and f"could never run: {why}"

    def _why_never(self, step: ScenarioStep) -> str:
        verb = step.do
        if verb in _WITHOUT_REPORT:
            return ""
        if verb == "ack" and self._on != "order":
            return f"only an order is acknowledged; a {self._on} is answered by accept or reject"
        if verb in ("pending", "ack", "accept", "reject"):
            if self._answered and not (verb == "ack" and self._ack_may_follow):
                return f"the {self._on} has been answered by then"
            if verb == "pending" and self._pending:
                return f"the {self._on} is pending already"
            return "the order is closed by then" if verb == "pending" and self._closed else ""
        if self._answered and not self._exists:
            return "the order has been rejected by then"
        if verb == "repeat":
            return "" if self._has_filled else "the script has sent no fill by then"
        if verb in ("break", "correct"):
            may_have_traded = self._trades or self._trades_unknown or (self._exists and step.after_ms)
            return "" if may_have_traded else f"the order has no fill to {verb}"
        return "the order is closed by then" if self._closed else ""

    def follow(self, step: ScenarioStep) -> None:
        verb = step.do
        if verb == "accept" or (self._exists and (verb == "wait" or step.after_ms)):
            self._trades_unknown = True
        if verb == "pending":
            self._pending = True
        elif verb == "reject":
            self._answered = True
        elif verb in ("ack", "accept"):
            self._answered, self._exists, self._ack_may_follow = True, True, False
            self._closed |= self._on == "cancel"
        elif verb == "break":
            self._trades = max(self._trades - 1, 0)
        elif verb == "fill":
            if not self._exists:
                self._answered = self._exists = self._ack_may_follow = True
            self._has_filled = True
            self._trades += 1
            self._filled += step.share_of_order
            self._closed |= step.quantity is None or self._filled >= 1
        elif verb in ("restate", "cancel", "expire", "done_for_day"):
            self._answered |= not self._exists
            self._exists, self._closed, self._ack_may_follow = True, verb != "restate", False
