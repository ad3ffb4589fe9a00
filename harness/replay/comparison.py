"""Each replayed request's answers, in the log and now."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Final

from ...fix import order_state, tags
from ...fix.message import Message
from ...fix.order_state import ACKNOWLEDGED, CANCELLED, FILLED, PLACES, REJECTED, Update, price_in
from ...fix.values import write_decimal

MOST_COMPARED: Final = 100_000  # Requests whose later reports are still taken into account.

# Venues differ in whether they send these at all.
_NOT_COMPARED: Final = (order_state.PENDING, order_state.RESTATED, order_state.STATUS)
_SYNONYMS: Final = {order_state.EXPIRED: CANCELLED, order_state.CANCEL_REJECTED: REJECTED}


def in_words(update: Update, report: Message) -> str:
    """Empty for a report that is not compared. A fill has as many of its figures as the report gives."""
    if update.is_repeat or update.outcome in _NOT_COMPARED:
        return ""
    if update.outcome != FILLED:
        return _SYNONYMS.get(update.outcome, update.outcome)
    shares, price = (
        write_decimal(price_in(report, tag), PLACES).removesuffix(".00")
        for tag in (tags.LAST_SHARES, tags.LAST_PX)
    )
    return FILLED if shares == "0" else f"{FILLED} {shares}" + ("" if price == "0" else f" at {price}")


@dataclass(slots=True)
class ReplayedRequest:
    serial: int
    place: str
    title: str
    logged: list[str] = field(default_factory=list)
    replayed: list[str] = field(default_factory=list)
    text: str = ""  # Of the gateway's latest answer.

    @property
    def is_answered_alike(self) -> bool:
        logged, replayed = _essentials(self.logged), _essentials(self.replayed)
        return len(logged) == len(replayed) and all(
            now == then or (then.startswith(FILLED) and now.startswith(f"{then} "))
            for then, now in zip(logged, replayed, strict=True)
        )


def _essentials(outcomes: list[str]) -> list[str]:
    """Some venues do not acknowledge an order that trades at once."""
    return outcomes[1:] if len(outcomes) > 1 and outcomes[0] == ACKNOWLEDGED else outcomes


class Comparison:
    def __init__(self, show: Callable[[ReplayedRequest], None]) -> None:
        self.same = self.different = self.unanswered = 0
        self._show = show
        self._requests = deque[ReplayedRequest]()

    def begin(self, request: ReplayedRequest) -> None:
        self._requests.append(request)
        if len(self._requests) > MOST_COMPARED:
            self._judge(self._requests.popleft())

    def finish(self) -> None:
        while self._requests:
            self._judge(self._requests.popleft())

    def _judge(self, request: ReplayedRequest) -> None:
        if not request.logged:
            self.unanswered += 1
        elif request.is_answered_alike:
            self.same += 1
            return
        else:
            self.different += 1
        if request.logged or request.text:
            self._show(request)
