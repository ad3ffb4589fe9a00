"""Draws an episode's events, each in the light of what the last one did.

Three things spread the search. Each episode leaves out some kinds of event and of answer, so that the others
meet more often (swarm testing). A choice is less likely the more often it has been made in the same
situation. And half of all episodes aim at a pair of state and event that has seldom been reached.
"""

import random
from collections import defaultdict
from collections.abc import Hashable, Mapping
from math import sqrt
from typing import Final, TypeVar, cast

from ...engine.model.prices import NICKEL, PENNY, SUB_PENNY
from . import tickets
from .coverage import ON_FILLS, Coverage
from .events import REQUESTS, Action, Answer, Event, Trouble
from .plan import Listing, Plan
from .player import Player
from .tickets import Ticket

_ACTIONS: Final[dict[str, float]] = {
    "cancel": 1,
    "replace": 2,
    "accept": 1.5,
    "reject": 1,
    "fill": 4,
    "restate": 0.7,
    "cancel_unsolicited": 0.4,
    "expire": 0.4,
    "break": 1,
    "correct": 1.5,
    "repeat": 0.7,
    "halt": 0.15,
    "resume": 1,
}
_ALWAYS_ALLOWED: Final = ("accept", "fill", "resume")
_LAST_FILL: Final = "last fill"  # Without it, fills leave some shares open.
# Any books agree that a closed order has nothing working, so some episodes keep their orders open.
_CLOSING: Final = frozenset(["cancel", "cancel_unsolicited", "expire", _LAST_FILL])
_ANSWERS: Final[dict[Answer, float]] = {
    "accept": 4,
    "pending": 3,
    "later": 2,
    "reject": 1.5,
    "3": 0.4,
    "j": 0.4,
}
_TROUBLES: Final[dict[Trouble, float]] = {
    "lost": 2,
    "delayed": 1.5,
    "repeated": 1,
    "split": 0.1,
    "request_lost": 1.5,
}
_HOLDS: Final = ("pending", "later")
# The choices that lead to each state.
_WAYS: Final = {
    tickets.PENDING_NEW: _HOLDS,
    tickets.FILLED_BEFORE_ACK: ("fill", *_HOLDS),
    tickets.PARTLY_FILLED: ("fill",),
    tickets.REPLACED: ("replace", "accept"),
    tickets.PENDING_CANCEL: ("cancel", *_HOLDS),
    tickets.PENDING_REPLACE: ("replace", *_HOLDS),
    tickets.CHAINED: ("replace", *_HOLDS),
    tickets.FILLED: ("fill", _LAST_FILL),
    tickets.CANCELLED: ("cancel_unsolicited", "expire"),
    tickets.REJECTED: ("reject",),
}
_FAVOUR: Final = 6
# A client may take seconds to come back, so few episodes lose the connection.
_SHARE_WITH_DISCONNECT: Final = 0.2

Option = TypeVar("Option", bound=Hashable)
Choice = TypeVar("Choice", bound=str)


class Episodes:
    def __init__(self, plan: Plan, seed: int, coverage: Coverage) -> None:
        self._coverage = coverage
        self._aim = ("", "")
        self._allowed: set[str] = set()  # The actions and answers of this episode.
        self._plan = plan
        self._luck = random.Random(seed)
        self._made: dict[Hashable, int] = defaultdict(int)

    async def play_one(self, player: Player) -> None:
        luck, plan, everyone = self._luck, self._plan, player.tickets.by_ref
        self._aim = self._rare_pair() if luck.random() < 0.5 else ("", "")
        self._allowed = self._swarm()
        trouble_rate, length = luck.choice([0, 0.1, 0.3, 0.6]), luck.randint(4, 18)
        is_line_slow = luck.random() < 0.3  # Reports come in bursts, and requests cross them.
        listings = luck.choices(plan.listings, k=2)
        orders_left = luck.choice([1, 1, 2, 2, 3, 4])
        on_session = self._session_events(length)
        # An order of long ago may still have a trade broken. Each maps to the last thing that befell it.
        orders = {luck.choice(list(everyone.values())): ""} if everyone and luck.random() < 0.2 else {}
        for place in range(length):
            if place in on_session:
                await player.play(on_session[place])
                orders = dict.fromkeys(orders, on_session[place].do)
            moves = {
                (ticket, action): (state, last, action)
                for ticket, last in orders.items()
                for state in [ticket.state]
                for action in player.possible(ticket)
                if action in self._allowed
            }
            if orders_left and (place == 0 or not moves or luck.random() < 0.25):
                orders_left -= 1
                event, state = self._order(str(len(everyone) + 1), luck.choice(listings)), ""
            elif moves:
                weights = {move: _ACTIONS[move[1]] * self._favour(moves[move][0], move[1]) for move in moves}
                ticket, action = self._steer(weights, moves)
                event, state = self._on_order(player, ticket, cast(Action, action)), ticket.state
            else:
                break
            event = self._with_trouble(event, state, trouble_rate)
            if is_line_slow and not event.wire and place % 4 < 3:
                event = event.but(wire="lost" if trouble_rate and luck.random() < 0.4 else "delayed")
            if await player.play(event):
                orders[everyone[event.ref]] = event.do
        await self._answer_what_is_held(player, list(orders))
        await player.finish()

    async def _answer_what_is_held(self, player: Player, orders: list[Ticket]) -> None:
        """What a race has done to the books may show only once it has ended, one way or the other."""
        for ticket in orders:
            for _ in range(len(ticket.held)):
                await player.play(Event(do=self._luck.choice(["accept", "reject"]), ref=ticket.ref))

    def _swarm(self) -> set[str]:
        luck, (state, event) = self._luck, self._aim
        allowed = {each for each in (*_ACTIONS, _LAST_FILL) if luck.random() < 0.7}
        allowed |= {each for each in _ANSWERS if each not in _ACTIONS and luck.random() < 0.5}
        if luck.random() < 0.4:
            allowed -= _CLOSING
        return allowed | {*_ALWAYS_ALLOWED, _LAST_FILL if event == "fill" else event, *_WAYS.get(state, ())}

    def _rare_pair(self) -> tuple[str, str]:
        rarity = {pair: 1 / (1 + count) for pair, count in self._coverage.counts.items()}
        return self._steer(rarity, {pair: pair for pair in rarity})

    def _steer(self, weights: Mapping[Option, float], situations: Mapping[Option, Hashable]) -> Option:
        steered = [weight / sqrt(1 + self._made[situations[each]]) for each, weight in weights.items()]
        [chosen] = self._luck.choices(list(weights), steered)
        self._made[situations[chosen]] += 1
        return chosen

    def _favour(self, state: str, choice: str) -> int:
        aimed_state, aimed_event = self._aim
        wanted = (aimed_event,) if state == aimed_state else _WAYS.get(aimed_state, ())
        return _FAVOUR if choice in wanted else 1

    def _choose(self, weights: Mapping[Choice, float], state: str, action: str) -> Choice:
        favoured = {each: weight * self._favour(state, each) for each, weight in weights.items()}
        return self._steer(favoured, {each: (state, action, each) for each in weights})

    def _session_events(self, length: int) -> dict[int, Event]:
        luck, events = self._luck, {}
        if luck.random() < 0.15:
            events[luck.randrange(1, length)] = Event(do="resend_request")
        if luck.random() < _SHARE_WITH_DISCONNECT:
            action: Action = "failover" if self._plan.fails_over and luck.random() < 0.5 else "disconnect"
            events[luck.randrange(1, length)] = Event(
                do=action, wire="delayed" if luck.random() < 0.3 else None
            )
        return events

    def _with_trouble(self, event: Event, state: str, rate: float) -> Event:
        if event.do in REQUESTS:
            answers = {each: weight for each, weight in _ANSWERS.items() if each in self._allowed}
            if state == tickets.PENDING_REPLACE:  # Any other answer waits its turn, so those count as one.
                answers["reject"] = sum(answers.values())
            event = event.but(answer=self._choose(answers, state, event.do))
        if self._luck.random() >= rate or event.do in ("halt", "resume"):
            return event
        troubles = {
            each: weight
            for each, weight in _TROUBLES.items()
            if (event.do in REQUESTS if each == "request_lost" else event.answer != "later")
        }
        return event.but(wire=self._choose(troubles, state, event.do))

    def _order(self, ref: str, listing: Listing) -> Event:
        side = self._luck.choice(["buy", "sell"])
        return Event(do="order").but(
            ref=ref, symbol=listing.symbol, side=side, quantity=self._lots(), price=self._limit(listing)
        )

    def _on_order(self, player: Player, ticket: Ticket, action: Action) -> Event:
        luck, event, order = self._luck, Event(do=action, ref=ticket.ref), ticket.order
        quantity, limit = ticket.asked[-1] if order is None else (order.quantity, order.terms.limit)
        leaves = quantity if order is None else ticket.leaves
        if action == "replace":
            traded = quantity - leaves if leaves else 0
            is_round = self._plan.odd_lots or traded % 100 == 0
            shares = (
                traded if traded and is_round and luck.random() < 0.15 else traded // 100 * 100 + self._lots()
            )
            keeps = luck.choice(["quantity", "price", ""])
            price = None if keeps == "price" else self._limit(ticket.listing)
            return event.but(quantity=ticket.asked[-1][0] if keeps == "quantity" else shares, price=price)
        if action == "fill":
            # Some fills are alike in all but their ExecIDs.
            alike = [each.shares for each in player.trades_of(ticket)[-1:]]
            part = luck.choice([None, 100, luck.randint(1, leaves), luck.randint(1, leaves // 3 + 1), *alike])
            if _LAST_FILL not in self._allowed and (part is None or part >= leaves):
                part = leaves // 2 or None
            return event.but(
                quantity=part, price=self._improved(ticket, limit) if luck.random() < 0.5 else None
            )
        if action == "restate":
            return event.but(quantity=quantity - luck.randint(1, leaves - 1))
        if action in ON_FILLS:
            number = luck.choice(player.fills_for(ticket, action))
            return event.but(
                fill=number, price=self._improved(ticket, player.trades_of(ticket)[number - 1].price)
            )
        return event

    def _lots(self) -> int:
        return 100 * self._luck.choice([1, 1, 2, 3, 3, 5, 8, 12])

    def _limit(self, listing: Listing) -> int:
        return listing.price + NICKEL * self._luck.randint(-2, 2)

    def _improved(self, ticket: Ticket, price: int) -> int:
        """Better for the order, by a step in which its security may trade."""
        luck = self._luck
        step = luck.choice([PENNY, PENNY // 2, SUB_PENNY * luck.randint(1, 99)])
        step = NICKEL if ticket.listing.trades_in_nickels else step
        return max(price - step, NICKEL) if ticket.side == "buy" else price + step
