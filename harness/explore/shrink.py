"""Cuts a failure down to the fewest and plainest events that still show it.

Every try costs a fresh start of the user's system, which may take seconds. So this is delta debugging that
knows what an episode looks like, and needs some twenty tries where a general shrinker needs hundreds.
"""

from collections.abc import Awaitable, Callable, Iterator
from functools import reduce
from typing import Final, get_args

from .events import Action, Event, Failure

Attempt = Callable[[list[Event]], Awaitable[Failure | None]]

_LONG: Final = 20  # Events: more than one episode has.
_SMALL: Final = {"order": 100, "replace": 200, "fill": 40, "restate": 90}  # Shares.
_ROUND: Final = {"order": 500, "replace": 300, "fill": 100, "restate": 400}

# Each gives a plainer event, or the same one.
_SIMPLIFICATIONS: Final[list[Callable[[Event], Event]]] = [
    lambda event: event.but(wire=None),
    lambda event: event.but(answer="accept"),
    lambda event: event.but(answer="reject") if event.answer in ("3", "j", "pending", "later") else event,
    lambda event: event.but(do="cancel_unsolicited") if event.do == "expire" else event,
    lambda event: event.but(symbol=None, price=None),
    lambda event: event.but(side="buy") if event.side else event,
    lambda event: event.but(quantity=event.quantity and _SMALL[event.do]),
    lambda event: (
        event if event.quantity in (None, _SMALL.get(event.do)) else event.but(quantity=_ROUND[event.do])
    ),
]
_OF_TROUBLES: Final = _SIMPLIFICATIONS[:2]
_OF_FIGURES: Final = _SIMPLIFICATIONS[4:7]


class Shrinker:
    """`best` is always a failure of the same kind as the first, so the work may be cut off at any moment."""

    def __init__(self, failure: Failure, attempt: Attempt) -> None:
        self.best = failure
        self._attempt = attempt
        self._tried: set[tuple[Event, ...]] = set()

    async def shrink(self, last_episode: int) -> bool:
        """`last_episode` is the place of that episode's first event. False if the failure never recurs."""
        for events in _suspects(self.best, last_episode):
            if await self._improves(events):
                break
        else:
            return False
        await self._thin_out()
        await self._delete_orders()
        await self._delete_runs()
        # The figures seldom matter, so one try may do for them all.
        await self._simplify(
            lambda event: reduce(lambda each, step: step(each), _OF_FIGURES, event), singly=False
        )
        while True:
            length = len(self.best.scenes)
            for simplify in _SIMPLIFICATIONS:
                await self._simplify(simplify)
            await self._delete_orders()
            await self._delete_runs()
            if length == len(self.best.scenes):
                break
        await self._improves(_renumbered(self.best.events))
        return True

    async def _improves(self, events: list[Event]) -> bool:
        if tuple(events) in self._tried or not any(event.do == "order" or not event.ref for event in events):
            return False
        self._tried.add(tuple(events))
        failure = await self._attempt(events)
        if failure is None or failure.verdict.kind != self.best.verdict.kind:
            return False
        # Playing adds the answers that an episode still owes at its end, so a deletion may gain nothing.
        if len(failure.scenes) > len(self.best.scenes):
            return False
        self.best = failure
        self._tried.add(tuple(failure.events))
        return True

    async def _thin_out(self) -> None:
        """A long history seldom needs its troubles, or every kind of event, and one try tells for each."""
        for simplify in _OF_TROUBLES:
            if len(self.best.scenes) > _LONG:
                await self._simplify(simplify, singly=False)
        for action in reversed(get_args(Action)):
            *history, last = self.best.events
            if len(history) >= _LONG:
                await self._improves([*(event for event in history if event.do != action), last])

    async def _delete_orders(self) -> None:
        refs = _refs(self.best.events)
        for run in _runs(len(refs)):
            doomed = set(refs[run])
            await self._improves([event for event in self.best.events if event.ref not in doomed])

    async def _delete_runs(self) -> None:
        for run in _runs(len(self.best.scenes) - 1):  # The last event is the one at which it failed.
            events = self.best.events
            if events[run] and events[run.start].do != "order":  # Orders have been tried, with all of theirs.
                del events[run]
                await self._improves(events)

    async def _simplify(self, simplify: Callable[[Event], Event], *, singly: bool = True) -> None:
        """All events at once, and failing that one by one."""
        plain = [simplify(event) for event in self.best.events]
        if plain == self.best.events or await self._improves(plain) or not singly:
            return
        for place in reversed(range(len(plain))):
            events = self.best.events
            if place < len(events) and simplify(events[place]) != events[place]:
                events[place] = simplify(events[place])
                await self._improves(events)


def _suspects(failure: Failure, last_episode: int) -> Iterator[list[Event]]:
    """The likeliest short causes, and then all that the system has been through."""
    events = failure.events
    if ref := failure.verdict.ref or (events[-1].ref if events else ""):
        yield [
            event
            for place, event in enumerate(events)
            if event.ref == ref or (place >= last_episode and not event.ref)
        ]
    yield events[last_episode:]
    yield events


def _runs(length: int) -> Iterator[slice]:
    """Halves, quarters and so on while they are long, and then single places. Each size goes backwards."""
    size = length // 2
    while True:
        size = size if size > 3 else 1
        for start in reversed(range(0, length, size)):
            yield slice(start, min(start + size, length))
        if size == 1:
            return
        size //= 2


def _refs(events: list[Event]) -> list[str]:
    return [event.ref for event in events if event.do == "order"]


def _renumbered(events: list[Event]) -> list[Event]:
    numbers = {ref: str(number) for number, ref in enumerate(_refs(events), 1)}
    return [event.but(ref=numbers.get(event.ref, "")) for event in events]
