"""The shape of a steps file. docs/certification.md describes each key."""

from typing import Annotated, Any, Final, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from ...config.field_types import GroupName
from ...config.rulebook import Switches
from ...config.tables import Table
from ...engine.model.policy import BARS, MDO
from .profile import Refuses, Supports, Uses

PENNY_QUOTES: Final = "penny_quotes"
AUCTIONS: Final = "auctions"
FEATURES: Final = (*BARS.values(), MDO, PENNY_QUOTES, AUCTIONS, *Switches.model_fields)
ACTIONS: Final = (
    "send",
    "ask",
    "expect",
    "closes",
    "stays",
    "session",
    "swept",
    "call",
    "message",
    "test_request",
)


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _one_of(*names: str) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"{name!r} is not one of {', '.join(names)}")
        return name

    return AfterValidator(check)


Id = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
Title = Annotated[str, Field(min_length=1, max_length=100)]
Text = Annotated[str, Field(max_length=2000), AfterValidator(lambda text: " ".join(text.split()))]
Scalar = str | int | float
Seconds = Annotated[float, Field(gt=0, le=3600)] | Text
ProfileFeature = Annotated[str, _one_of(*Supports.model_fields, *Uses.model_fields)]


class Mistake(Table):
    """A wrong message, or a wrong figure from the client's books, that gives its cause away."""

    when: Text = ""
    answer: Scalar | None = None
    cause: Text

    @model_validator(mode="after")
    def _has_one_sign(self) -> Self:
        if bool(self.when) == (self.answer is not None):
            raise ValueError("a mistake needs either when or answer")
        return self


class Move(Table):
    """One thing that the client or the venue does, and the venue's messages that follow from it."""

    use: Id | None = None
    values: dict[Name, Scalar] = Field(default_factory=dict)
    name: Name | None = None
    say: Text = ""
    only_if: Text = ""

    send: Text = ""
    work_out: dict[int, Name] = Field(default_factory=dict)
    given: dict[Name, Scalar] = Field(default_factory=dict)
    lost: StrictBool = False
    refusal: Annotated[str, _one_of(*Refuses.model_fields)] | None = None
    shared: StrictBool = False
    ask: Text = ""
    question: Name = "figure"
    about: Name | None = None
    unit: Literal["shares", "dollars"] = "shares"
    expect: Text = ""
    closes: StrictBool = False
    within: Seconds | None = None
    forbid: Text = ""
    stays: Seconds | None = None
    session: Text = ""
    swept: StrictBool = False
    call: Text = ""
    body: dict[str, Any] = Field(default_factory=dict)
    message: Text = ""
    copies: Name | None = None
    test_request: Text = ""

    reply: Annotated[list[Text], BeforeValidator(_listed)] | None = None
    mistakes: list[Mistake] = Field(default_factory=list)
    cause: Text = ""
    cause_if_absent: Text = ""  # One more that fits, if the client stays connected and sends nothing.

    @property
    def actions(self) -> list[str]:
        return [key for key in ACTIONS if getattr(self, key)]

    @property
    def gives_evidence(self) -> bool:
        return bool((self.send and not self.lost) or self.ask or self.expect or self.closes)

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.actions or self.use):
            raise ValueError(f"a move needs one of {', '.join(ACTIONS)}, or else use")
        if (self.send or self.expect) and not (self.say or self.use):
            raise ValueError("send and expect need say, the instruction for the engineer")
        return self

    def over(self, base: "Move") -> "Move":
        """This move, with the shared one's keys for those that it does not set."""
        own = {key: getattr(self, key) for key in self.model_fields_set}
        return base.model_copy(update=own | {"values": base.values | self.values})


class StepSpec(Table):
    id: Id
    title: Title
    mandatory: StrictBool = True
    needs: Annotated[str, _one_of(*FEATURES)] | None = None
    requires: Annotated[list[ProfileFeature], BeforeValidator(_listed)] = Field(default_factory=list)
    not_applicable: Text = ""  # Why not, if it comes to any text.
    group: GroupName | None = None
    logged_on: StrictBool = True
    values: dict[Name, Annotated[list[Scalar], BeforeValidator(_listed), Field(min_length=1)]] = Field(
        default_factory=dict
    )
    like: Id | None = None
    script: Annotated[list[Move], Field(max_length=200)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_one_script(self) -> Self:
        if bool(self.script) == bool(self.like):
            raise ValueError("a step needs either a script or like")
        return self


class StepsFile(Table):
    section: Title = "The firm's own"
    moves: dict[Id, Move] = Field(default_factory=dict)
    steps: Annotated[list[StepSpec], Field(max_length=1000)] = Field(default_factory=list)
