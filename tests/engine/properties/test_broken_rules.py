"""The checker catches each invariant broken on purpose.

The engine is never patched, so these run against the compiled wheel too. It is given a rulebook with
a switch off, or commands other than those the checker sees, or its reports are altered on the way.
"""

import re
from dataclasses import replace
from itertools import count

import pytest

from tickgate.config.rulebook import FOLDER
from tickgate.engine.model.terms import Display, Side, Sweep
from tickgate.engine.model.trades import Liquidity

from .checker import check, check_same
from .commands import DOLLAR, NICKEL, Quote, Regroup, Status, Submit
from .driver import Venue, record
from .flow import Flow, handled
from .trades import Violation

EDGA = Venue("edga")


def first_violation(group, features, recorder):
    """The invariant that a broken recording breaks, on a script that the true one passes."""
    for seed in range(200):
        script = Flow(seed, group, features).script(100)
        try:
            check(recorder(script))
        except Violation as violation:
            check(record(EDGA, script))
            return violation.invariant
    return None


@pytest.mark.parametrize(
    ("switch", "group", "features", "invariant"),
    [
        ("nickel_quotes", "G1", {"stray_price"}, "increment"),
        ("nickel_trades", "G2", {"hidden", "post_only", "locked"}, "trade price"),
        ("nickel_midpoint_pegs", "G1", {"hidden", "midpoint_peg", "post_only", "locked"}, "trade price"),
        ("trade_at", "G3", {"hidden"}, "Trade-at"),
    ],
)
def test_a_switch_turned_off(tmp_path, switch, group, features, invariant):
    text = (FOLDER / "edga.toml").read_text()
    path = tmp_path / "broken.toml"
    path.write_text(re.sub(rf"(?m)^({switch} = \{{ groups = )\[.*?\]", r"\1[]", text))
    broken = Venue(str(path), maker_taker=True)
    assert first_violation(group, features, lambda script: record(broken, script)) == invariant


def handling(**instructions):
    return lambda command: handled(command, **instructions) if isinstance(command, Submit) else command


def no_status(command):
    return Status({}) if isinstance(command, Status) else command


def one_more_share(command):
    return replace(command, quantity=command.quantity + 1) if isinstance(command, Submit) else command


def deeper_quotes(command):
    return replace(command, bid_size=9_000, ask_size=9_000) if isinstance(command, Quote) else command


@pytest.mark.parametrize(
    ("distort", "features", "invariant"),
    [
        (one_more_share, set(), "shares"),
        (deeper_quotes, {"routable"}, "shares"),
        (handling(discretion=NICKEL), set(), "limit"),
        (handling(sweep=Sweep.ISO), {"immediate"}, "trade-through"),
        (no_status, {"bands"}, "band"),
        (no_status, {"halts"}, "halt"),
        (no_status, {"short_sales"}, "short sale"),
        (handling(max_floor=50), set(), "NBBO"),
    ],
)
def test_an_engine_that_mishears(distort, features, invariant):
    def recorder(script):
        heard = record(EDGA, map(distort, script))
        return [(command, reports) for command, (_, reports) in zip(script, heard, strict=True)]

    assert first_violation("none", features, recorder) == invariant


def test_a_trade_with_one_side():
    def recorder(script):
        return [
            (command, reports and [report for report in reports if report.liquidity is not Liquidity.ADDED])
            for command, reports in record(EDGA, script)
        ]

    assert first_violation("C", set(), recorder) == "shares"


@pytest.mark.parametrize(("displayed", "invariant"), [(True, "locked book"), (False, "missed trade")])
def test_orders_that_meet_and_do_not_trade(displayed, invariant):
    display = Display.DEFAULT if displayed else Display.NON_DISPLAYED
    sell = Submit("s", "ONE", Side.SELL, 100, 10 * DOLLAR, handling={"display": display})
    buy = replace(sell, name="b", side=Side.BUY, limit=sell.limit + NICKEL)
    *recording, (_, reports) = record(EDGA, [Regroup("C"), sell, buy])
    check([*recording, (buy, reports)])
    rests = reports[0]._replace(price=buy.limit, display_price=buy.limit if displayed else 0)
    with pytest.raises(Violation, match=invariant):
        check([*recording, (buy, [rests])])


def test_ids_that_outlive_an_exchange():
    ids = count()

    def recorder(script):
        return [
            (command, reports and [report._replace(id=next(ids)) for report in reports])
            for command, reports in record(EDGA, script)
        ]

    script = Flow(1, "G3").script(50)
    with pytest.raises(Violation, match="same output"):
        check_same(recorder(script), recorder(script))
