"""The engine does what docs/rules.md says: its examples are played, and each switch is as filed."""

import re
from itertools import product
from pathlib import Path

import pytest

from tickgate.config.rulebook import Switches
from tickgate.engine.model.events import Kind, Status
from tickgate.engine.model.policy import Group
from tickgate.engine.model.terms import (
    Display,
    OrderType,
    Peg,
    Retail,
    Side,
    Sweep,
)
from tickgate.engine.model.trades import Liquidity
from tickgate.gateway.dialect.reasons import LETTERS

from .mirrored_market import FOK, HIDDEN, IOC, MAKER_TAKER, POST_ONLY, ROUTABLE, MirroredMarket, rulebook

PAGE = (Path(__file__).parents[2] / "docs" / "rules.md").read_text()
EXAMPLES = re.findall(r"(?s)```text\n(.*?)\n```", PAGE)
SIDES = {"buy": Side.BUY, "sell": Side.SELL, "short": Side.SELL_SHORT}
WORDS = {
    "fok": FOK,
    "hidden": HIDDEN,
    "ioc": IOC,
    "market": {"kind": OrderType.MARKET},
    "mdo": {"peg": Peg.MDO},
    "multiple-slide": {"display": Display.MULTIPLE_SLIDE},
    "post-only": POST_ONLY,
    "retail-1": {"retail": Retail.TYPE_1},
    "routable": ROUTABLE,
    "rpi": {"retail": Retail.RPI},
    "trade-at-iso": {"sweep": Sweep.TRADE_AT_ISO},
} | {f"{peg.name.lower().replace('_', '-')}-peg": {"peg": peg} for peg in Peg}
# The groups in which the filings give each rule, and its paragraph: on EDGA and BYX, then on BZX.
FILED = {
    "nickel_quotes": ("G1 G2 G3", "G1 G2 G3"),
    "nickel_trades": ("G2 G3", "G2 G3"),
    "trade_at": ("G3 (a)(6)(D)", "G3 (a)(6)(D)"),
    "collar_rounds": ("G1 G2 G3 (c)(1)", "C G1 G2 G3 (c)(1)"),
    "market_peg_converts": ("G1 G2 (c)(2)", "-"),
    "market_peg_barred": ("G3 (c)(2)", "C G1 G2 G3 (c)(2)"),
    "nickel_midpoint_pegs": ("G1 G2 G3 (c)(3)", "G1 G2 G3 (c)(3)"),
    "alternate_midpoint_peg_barred": ("G1 G2 G3 (c)(3)", "C G1 G2 G3 (c)(3)"),
    "discretionary_barred": ("C G1 G2 G3 (c)(4)", "C G1 G2 G3 (c)(4)"),
    "hidden_to_midpoint": ("G3 (c)(5)", "-"),
    "market_maker_peg_rounds": ("G1 G2 G3 (c)(6)", "C G1 G2 G3 (c)(5)"),
    "supplemental_peg_barred": ("G3 (c)(7)", "C G1 G2 G3 (c)(6)"),
    "slide_to_midpoint": ("G3 (c)(8)", "G3 (c)(7)"),
    "post_only_moves_slid": ("-", "C G1 G2 (c)(7)"),
    "cancel_on_widening": ("G3 (c)(8)", "C G1 G2 G3 (c)(7)"),
}


def handling(word):
    match word.split("="):
        case ["stop", price]:
            return {"kind": OrderType.STOP, "stop_price": price}
        case ["max-floor" | "min-qty" as name, shares]:
            return {name.replace("-", "_"): int(shares)}
    return WORDS[word]


class PageMarket(MirroredMarket):
    """A market that takes its commands from the page, and tells what happens in the page's words."""

    def play(self, line):
        before = self.positions()
        told = self.obey([None if word == "-" else word for word in line.split()], before)
        after = self.positions()
        return told + [f"{name} {place}" for name, place in after.items() if place != before.get(name)]

    def obey(self, words, unremarkable):
        match words:
            case ["quote", bid, ask]:
                return self.quote(bid, ask)
            case ["status", change]:
                name, value = change.split("=")
                return self.status(**{name: value == "true" or self.price(value)})
            case ["replace", name, shares, price]:
                order = self.orders[name]
                terms = self.terms(f"{name}2", order.terms.side, int(shares), price)
                return self.tell(self.engine.replace(order, terms))
        side, name, shares, price, *instructions = words
        asked = {key: value for word in instructions for key, value in handling(word).items()}
        hidden = "hidden" in instructions or "rpi" in instructions
        unremarkable[name] = place(price, None if hidden else price) if price else None
        return self.send(name, SIDES[side], int(shares), price, **asked)

    def positions(self):
        names = [name for name, order in self.orders.items() if order.status is Status.OPEN]
        return {name: place(*self.rests(name)) for name in names}

    def tell(self, events):
        names = {event.order_id: event.terms.cl_ord_id[0] for event in events}
        adders = {event.trade: event.order_id for event in events if event.liquidity is Liquidity.ADDED}
        told = []
        for event in events:
            name, price = names[event.order_id], self.text(event.price)
            if event.liquidity is Liquidity.REMOVED:
                told.append(f"{name} takes {event.shares} from {names[adders[event.trade]]} at {price}")
            elif event.liquidity is Liquidity.ROUTED:
                told.append(f"{name} routes {event.shares} to {event.trade.venue} at {price}")
            elif event.kind in (Kind.CANCELLED, Kind.REJECTED):
                told.append(f"{name} {event.kind.name.lower()} ({LETTERS.get(event.reason.cause, 'A')})")
        return told


def place(ranked, displayed):
    if ranked == displayed:
        return f"shows {ranked}" if ranked else "has no price"
    return f"ranks {ranked}, {f'shows {displayed}' if displayed else 'hidden'}"


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_an_example(example):
    heading, *steps = re.split(r"\n(?! )", example)
    names, groups, fees = re.fullmatch(r"on (.+) in (.+?)( with maker-taker)?", heading).groups()
    for name, group in product(names.split(), groups.split()):
        reader = PageMarket(name, group, False, MAKER_TAKER if fees else {})
        for step in steps:
            line, *outcomes = map(str.strip, step.split("->"))
            assert reader.play(line) == outcomes, f"on {name} in {group}: {line}"


@pytest.mark.parametrize("switch", Switches.model_fields)
@pytest.mark.parametrize(("name", "column"), [("edga", 0), ("byx", 0), ("bzx", 1)])
def test_a_switch_is_as_filed(name, column, switch):
    cell = FILED[switch][column]
    holds = {group.label: rulebook(name).policy(group).switches.get(switch) for group in Group}
    citations = {label: rule for label, rule in holds.items() if rule is not None}
    paragraphs = {rule[rule.index("(") :] for rule in citations.values() if rule}
    assert cell.split() == ([*citations, *paragraphs] or ["-"])
