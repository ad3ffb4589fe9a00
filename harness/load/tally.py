"""What all the sessions of a run count together."""

from typing import Final, final

from .latencies import COARSE, Latencies

# The checks that a discrepancy can fail.
SEQUENCE: Final = "Sequence numbers"
QUANTITY: Final = "Quantities"
HEARTBEAT: Final = "Heartbeats"

COUNTS: Final = (
    *("answered", "orders", "pegs", "cancels", "replaces", "rejected", "too_late", "fills", "shares"),
    *("heartbeats", "test_requests"),
)
MAX_REASONS: Final = 20
MAX_TEXT: Final = 300
OTHER_REASONS: Final = "(other reasons)"


@final
class Tally:
    def __init__(self, password: str = "") -> None:
        self.orders = self.pegs = self.cancels = self.replaces = 0
        self.answered = self.rejected = self.too_late = self.fills = self.shares = 0
        self.heartbeats = self.test_requests = self.longest_silence = 0
        self.stage = Latencies()
        self.recent = Latencies(COARSE)  # Since the timeline's latest sample.
        self.reject_reasons: Final[dict[str, int]] = {}
        self.discrepancies: Final[dict[str, int]] = {}
        self.first_discrepancies: Final[dict[str, str]] = {}
        self._password: Final = password

    def sent(self) -> int:
        return self.orders + self.cancels + self.replaces

    def in_flight(self) -> int:
        return self.sent() - self.answered

    def counts(self) -> dict[str, int]:
        return {"sent": self.sent()} | {name: getattr(self, name) for name in COUNTS}

    def answer(self, latency: int) -> None:
        self.answered += 1
        self.stage.add(latency)
        self.recent.add(latency)

    def reject(self, text: str) -> None:
        self.rejected += 1
        reason = self.quote(text)
        if reason not in self.reject_reasons and len(self.reject_reasons) >= MAX_REASONS:
            reason = OTHER_REASONS
        self.reject_reasons[reason] = self.reject_reasons.get(reason, 0) + 1

    def discrepancy(self, check: str, example: str) -> None:
        self.discrepancies[check] = self.discrepancies.get(check, 0) + 1
        self.first_discrepancies.setdefault(check, self.quote(example))

    def quote(self, text: str) -> str:
        """The acceptor's words, made safe to print: it may echo the password, or send terminal codes."""
        if self._password:
            text = text.replace(self._password, "***")
        text = text[:MAX_TEXT] or "no Text(58) was given"
        return text if text.isprintable() else ascii(text)[1:-1]
