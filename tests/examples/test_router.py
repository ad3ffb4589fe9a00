"""The example router earns no finding, and each bug that is planted in it earns its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import SECURITIES
from tickgate.harness import Gateway

SOURCE = (Path(__file__).parents[2] / "examples" / "router.py").read_text()
MARKET = 'venues = ["edga", "byx"]\naway_venues = ["ARCA", "NYSE"]\n'
VENUES = "EDGA,BYXX,ARCA,NYSE"
# What is changed to what, and the finding.
BUGS = {
    "BY_FILL_PRICE": (
        "margin = sign * (limit - quote.price)",
        "margin = sign * (next(each.price for each in quotes if each.venue == home) - quote.price)",
        "iso_not_swept",
    ),
    "NO_EQUAL_PRICE": (" or (trade_at and margin == 0)", "", "trade_at_iso_not_swept"),
    "ORDERS_OWN_SIZE": ("quote.price, quote.shares, ISO", "quote.price, 100, ISO", "iso_not_swept"),
    "UNMARKED_SWEEPS": ("quote.shares, ISO)", "quote.shares, '1')", "iso_not_swept"),
    "FORGETS_A_VENUE": ("if quote.venue in self.venues:", "if quote.venue != 'ARCA':", "iso_not_swept"),
}


def start_router(tmp_path, server, sender, source, *flags):
    (tmp_path / f"{sender}.py").write_text(source)
    command = [tmp_path / f"{sender}.py", "--port", server.fix_port, "--sender", sender, "--venues", VENUES]
    return subprocess.Popen(
        [sys.executable, *map(str, [*command, *flags])], stdout=subprocess.PIPE, text=True
    )


def test_each_planted_bug_earns_its_finding(serve, tmp_path):
    server = serve(f"{MARKET}refill_quotes = true\n{SECURITIES}")
    routers = []
    for name, (old, new, _) in BUGS.items():
        assert SOURCE.count(old) == 1
        symbol = name.replace("_", "")[:6]
        server.call("PUT", f"/securities/{symbol}", {"group": "G3"})
        for venue, ask in {"ARCA": "10.15", "BYXX": "10.05", "EDGA": "10.10", "NYSE": "10.20"}.items():
            server.quote(symbol, "9.90", ask, ask_size=300, venue=venue)
        flags = ["--symbol", symbol, "--seconds", 0.2, *["--trade-at"] * (name == "NO_EQUAL_PRICE")]
        routers.append(start_router(tmp_path, server, name, SOURCE.replace(old, new), *flags))
    assert all("Sent" in router.communicate(timeout=120)[0] for router in routers)
    with Gateway(server.url) as control:
        for name, (_, _, kind) in BUGS.items():
            with pytest.raises(AssertionError, match="unswept"):
                control.assert_no_errors(name)
            assert [each.kind for each in control.session(name).findings if each.severity == "error"] == [
                kind
            ]


def test_it_sweeps_a_moving_market_with_no_false_alarm(serve, tmp_path):
    feed = '[feed]\nsource = "synthetic"\nvenues = ["ARCA", "NYSE"]\nevery_venue = true\nrate = 200\n'
    server = serve(f"{MARKET}{SECURITIES}\n{feed}")
    seconds = ["--seconds", os.environ.get("TICKGATE_ROUTER_SECONDS", 2)]
    routers = [
        start_router(tmp_path, server, "PLAIN", SOURCE, *seconds),
        start_router(tmp_path, server, "TRADE_AT", SOURCE, *seconds, "--symbol", "ZCZZT", "--trade-at"),
    ]
    for router in routers:
        said = router.communicate(timeout=600)[0]
        assert "filled" in said and "filled 0 " not in said
    with Gateway(server.url) as control:
        control.assert_no_errors()
