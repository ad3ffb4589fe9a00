"""What all the sessions of a run count together."""

from typing import Final, final

from mypy_extensions import i64

from ...gateway.fix import tags
from ...gateway.fix.message import Message
from .latencies import COARSE, FINE, Latencies

SEQUENCE: Final = "sequence"
QUANTITY: Final = "quantity"
HEARTBEAT: Final = "heartbeat"

MAX_REASONS: Final = 20
MAX_TEXT: Final = 300
OTHER_REASONS: Final = "(other reasons)"


@final
class Counters:
    def __init__(self, password: str) -> None:
        self.orders: i64 = 0
        self.pegs: i64 = 0
        self.cancels: i64 = 0
        self.replaces: i64 = 0
        self.answered: i64 = 0
        self.rejected: i64 = 0
        self.too_late: i64 = 0
        self.fills: i64 = 0
        self.shares: i64 = 0
        self.heartbeats: i64 = 0
        self.test_requests: i64 = 0
        self.longest_silence: i64 = 0
        self.stage = Latencies(FINE)
        self.recent = Latencies(COARSE)
        self.reject_reasons: Final[dict[str, int]] = {}
        self.discrepancies: Final[dict[str, int]] = {}
        self.first_discrepancies: Final[dict[str, str]] = {}
        self._password: Final = password

    def sent(self) -> i64:
        return self.orders + self.cancels + self.replaces

    def in_flight(self) -> i64:
        return self.sent() - self.answered

    def answer(self, latency: i64) -> None:
        self.answered += 1
        self.stage.add(latency, 1)
        self.recent.add(latency, 1)

    def reject(self, message: Message) -> None:
        self.rejected += 1
        reason = self.explanation(message)
        if reason not in self.reject_reasons and len(self.reject_reasons) >= MAX_REASONS:
            reason = OTHER_REASONS
        self.reject_reasons[reason] = self.reject_reasons.get(reason, 0) + 1

    def discrepancy(self, kind: str, example: str) -> None:
        self.discrepancies[kind] = self.discrepancies.get(kind, 0) + 1
        self.first_discrepancies.setdefault(kind, example)

    def explanation(self, message: Message) -> str:
        return self.quote(message, tags.TEXT) if message.size(tags.TEXT) else "no Text(58) was given"

    def quote(self, message: Message, tag: i64) -> str:
        """The acceptor's words, made safe to print: it may echo the password, or send terminal codes."""
        text = message.value(tag).decode(errors="replace") or "missing"
        if self._password:
            text = text.replace(self._password, "***")
        text = text[:MAX_TEXT]
        return text if text.isprintable() else ascii(text)[1:-1]

    def counts(self) -> dict[str, int]:
        return {
            "sent": self.sent(),
            "answered": self.answered,
            "orders": self.orders,
            "pegs": self.pegs,
            "cancels": self.cancels,
            "replaces": self.replaces,
            "rejected": self.rejected,
            "too_late": self.too_late,
            "fills": self.fills,
            "shares": self.shares,
            "heartbeats": self.heartbeats,
            "test_requests": self.test_requests,
        }
