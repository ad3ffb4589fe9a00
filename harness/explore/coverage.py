"""The pairs of an order's state and an event that can be played, and those that a run has reached."""

from collections import Counter
from typing import Final

from .events import Event
from .plan import Plan
from .tickets import (
    CANCELLED,
    CHAINED,
    FILLED,
    FILLED_BEFORE_ACK,
    OPEN,
    PARTLY_FILLED,
    PENDING_CANCEL,
    PENDING_NEW,
    PENDING_REPLACE,
    REJECTED,
    REPLACED,
    UNSEEN,
)

_ASKS: Final = ("cancel", "replace")
_ANSWERS: Final = ("accept", "reject")
_WHILE_OPEN: Final = ("fill", "restate", "cancel_unsolicited", "expire", "halt", "resume")
ON_FILLS: Final = ("break", "correct", "repeat")

# What may be played on an order in each state. A closed one is asked for only if its client cannot know yet.
ACTIONS: Final[dict[str, tuple[str, ...]]] = {
    UNSEEN: (),
    PENDING_NEW: (*_ASKS, *_ANSWERS, "fill", "halt", "resume"),
    FILLED_BEFORE_ACK: (*_ASKS, "accept", "fill", "resume"),
    OPEN: (*_ASKS, *_WHILE_OPEN),
    PARTLY_FILLED: (*_ASKS, *_WHILE_OPEN, *ON_FILLS),
    REPLACED: (*_ASKS, *_WHILE_OPEN, *ON_FILLS),
    PENDING_CANCEL: (*_ANSWERS, *_WHILE_OPEN, *ON_FILLS),
    PENDING_REPLACE: (*_ASKS, *_ANSWERS, *_WHILE_OPEN, *ON_FILLS),
    CHAINED: (*_ANSWERS, *_WHILE_OPEN, *ON_FILLS),
    FILLED: (*_ASKS, *_ANSWERS, *ON_FILLS, "resume"),
    CANCELLED: (*_ASKS, *_ANSWERS, *ON_FILLS, "resume"),
    REJECTED: (*_ASKS, *_ANSWERS, "resume"),
}

# The events that are counted, and their names in reports.
EVENTS: Final = {
    "cancel": "cancel sent",
    "replace": "replace sent",
    "accept": "accepted",
    "reject": "rejected",
    "3": "rejected by 35=3",
    "j": "rejected by 35=j",
    "part": "partial fill",
    "fill": "last fill",
    "restate": "restated",
    "cancel_unsolicited": "unsolicited cancel",
    "expire": "expiry",
    "break": "trade broken",
    "correct": "trade corrected",
    "repeat": "fill again, 97=Y",
    "halt": "halt",
    "lost": "report lost",
    "repeated": "report again, 43=Y",
    "split": "report in pieces",
    "delayed": "report delayed",
    "request_lost": "request lost",
    "resend_request": "resend demanded",
    "disconnect": "disconnect",
    "failover": "failover",
}
_QUIET_STATES: Final = (OPEN, PARTLY_FILLED, REPLACED, FILLED, CANCELLED, REJECTED)


def kinds_of(event: Event) -> list[str]:
    """An answer is counted when it is given, which may be later."""
    kind = "part" if event.do == "fill" and event.quantity else event.do
    return [each for each in (kind, event.wire) if each in EVENTS and each not in _ANSWERS]


def _events_in(state: str, plan: Plan) -> set[str]:
    actions = set(ACTIONS[state])
    if not actions:
        return set()
    events = actions | {"lost", "repeated", "split", "delayed"}
    if "fill" in actions:
        events.add("part")
    if "cancel" in actions:
        events.add("request_lost")
    if "reject" in actions:
        events |= {"j"} if state in _QUIET_STATES else {"3", "j"}  # A Reject never crosses a report.
    events |= {"disconnect", "failover"} if plan.fails_over else {"disconnect"}
    if state in _QUIET_STATES:
        events.add("resend_request")
    return events if plan.replaces else events - {"replace"}


class Coverage:
    def __init__(self, plan: Plan) -> None:
        states = [
            each for each in ACTIONS if plan.replaces or each not in (REPLACED, PENDING_REPLACE, CHAINED)
        ]
        self.counts = Counter(
            {(state, event): 0 for state in states for event in EVENTS if event in _events_in(state, plan)}
        )

    def reach(self, state: str, event: str) -> None:
        if (state, event) in self.counts:
            self.counts[state, event] += 1

    @property
    def reached(self) -> int:
        return sum(count > 0 for count in self.counts.values())

    def as_json(self) -> dict[str, object]:
        pairs = [
            ({"state": state, "event": EVENTS[event]}, count) for (state, event), count in self.counts.items()
        ]
        return {
            "possible": len(pairs),
            "reached": [pair | {"count": count} for pair, count in pairs if count],
            "never": [pair for pair, count in pairs if not count],
        }
