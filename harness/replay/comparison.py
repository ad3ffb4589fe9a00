"""Each replayed request's answers, in the log and now."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Final

from ..client.named_message import Message

MOST_COMPARED: Final = 100_000  # Requests whose later reports are still taken into account.

_OUTCOMES: Final = {
    "0": "acknowledged",
    "4": "cancelled",
    "5": "replaced",
    "8": "rejected",
    "C": "cancelled",
    "G": "trade corrected",
    "H": "trade broken",
}
_CORRECTIONS: Final = {"1": _OUTCOMES["H"], "2": _OUTCOMES["G"]}
_FILLS: Final = ("1", "2", "F")


def _number(text: str | None) -> str:
    """So that 10, 10.0 and 10.00 compare equal."""
    try:
        number = Decimal(text or "")
        return format(number.normalize(), "f") if abs(number.adjusted()) < 20 else str(text)
    except InvalidOperation:
        return str(text)


def outcome_in_words(answer: Message) -> str | None:
    """In words that FIX versions and venues share. None for a pending state, a restatement or a status."""
    if answer.MsgType in ("3", "j"):
        return "refused by the session"
    if answer.MsgType == "9":
        return "rejected"
    if answer.ExecTransType in _CORRECTIONS:
        return _CORRECTIONS[answer.ExecTransType]
    if answer.ExecTransType == "3":
        return None
    exec_type = answer.ExecType or answer.OrdStatus
    if exec_type in _FILLS:
        return f"filled {_number(answer.LastShares)} at {_number(answer.LastPx)}"
    return _OUTCOMES.get(exec_type)


@dataclass(slots=True)
class ReplayedRequest:
    line: int
    title: str
    logged: list[str] = field(default_factory=list)
    replayed: list[str] = field(default_factory=list)
    exec_ids: set[str] = field(default_factory=set)  # Of the log's reports, which may have been resent.
    order_id: str | None = None  # The gateway's.
    text: str | None = None  # Of the gateway's latest answer.


class Comparison:
    def __init__(self, show: Callable[[ReplayedRequest], None]) -> None:
        self.same = self.different = self.unanswered = 0
        self._show = show
        self._requests: OrderedDict[tuple[object, str], ReplayedRequest] = OrderedDict()

    def find(self, session: object, cl_ord_id: str | None) -> ReplayedRequest | None:
        return self._requests.get((session, cl_ord_id or ""))

    def begin(self, session: object, cl_ord_id: str, request: ReplayedRequest) -> None:
        """A ClOrdID that comes again goes on with its first request, since answers cannot be told apart."""
        self._requests.setdefault((session, cl_ord_id), request)
        if len(self._requests) > MOST_COMPARED:
            self._judge(self._requests.popitem(last=False)[1])

    def finish(self) -> None:
        while self._requests:
            self._judge(self._requests.popitem(last=False)[1])

    def _judge(self, request: ReplayedRequest) -> None:
        if not request.logged:
            self.unanswered += 1
        elif _essentials(request.logged) == _essentials(request.replayed):
            self.same += 1
            return
        else:
            self.different += 1
        if request.logged or request.text:
            self._show(request)


def _essentials(outcomes: list[str]) -> list[str]:
    """Some venues do not acknowledge an order that trades at once."""
    return outcomes[1:] if len(outcomes) > 1 and outcomes[0] == _OUTCOMES["0"] else outcomes
