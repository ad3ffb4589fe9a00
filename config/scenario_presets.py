"""The scenarios that ship with tickgate: the races that hurt in production."""

from typing import Any, Final

PRESETS: Final[dict[str, dict[str, Any]]] = {
    "fill-before-ack": {
        "description": "The order fills in full, and only then is it acknowledged.",
        "on": "order",
        "steps": [{"do": "fill"}, {"do": "ack"}],
    },
    "fill-during-cancel": {
        "description": "Pending Cancel, a fill of 40% of the order, and then the rest is cancelled.",
        "on": "cancel",
        "steps": [{"do": "pending"}, {"do": "fill", "quantity": "40%"}, {"do": "accept"}],
    },
    "too-late-to-cancel": {
        "description": "Pending Cancel, a fill of all that is open, and then the cancel is rejected.",
        "on": "cancel",
        "steps": [{"do": "pending"}, {"do": "fill"}, {"do": "reject"}],
    },
    "fill-during-replace": {
        "description": "Pending Replace, a fill of 40% under the old ClOrdID, and then the replacement.",
        "on": "replace",
        "steps": [{"do": "pending"}, {"do": "fill", "quantity": "40%"}, {"do": "accept"}],
    },
    "reject-after-pending-new": {
        "description": "Pending New, and then the order is rejected.",
        "on": "order",
        "steps": [{"do": "pending"}, {"do": "reject"}],
    },
    "reject-after-pending-cancel": {
        "description": "Pending Cancel, and then the cancel is rejected. The order stays open.",
        "on": "cancel",
        "steps": [{"do": "pending"}, {"do": "reject"}],
    },
    "reject-after-pending-replace": {
        "description": "Pending Replace, and then the replace is rejected. The order keeps its terms.",
        "on": "replace",
        "steps": [{"do": "pending"}, {"do": "reject"}],
    },
    "break-after-fill": {
        "description": "The order fills in full, and then the trade is broken. Its shares do not reopen.",
        "on": "order",
        "steps": [{"do": "fill"}, {"do": "break"}],
    },
    "no-answer": {
        "description": "No answer at all. It also takes `on` = cancel or replace.",
        "steps": [],
    },
}
