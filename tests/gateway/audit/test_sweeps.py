"""A router's ISOs, judged live and from logs."""

import json

import pytest
from typer.testing import CliRunner

from tests.gateway.audit.traffic import after, log_of, order, report
from tests.support import SECURITIES
from tickgate.cli.main import app
from tickgate.gateway.audit import sweeps

CONFIG = 'venues = ["edga", "byx"]\naway_venues = ["ARCA"]\n' + SECURITIES


class Market:
    """ARCA offers 300 at 10.05, and has for some time."""

    def __init__(self, gateway):
        self.gateway, self.peers = gateway, {}
        self.quote("10.05")
        gateway.advance(2)

    def quote(self, ask, size=300, venue="ARCA", bid="9.90"):
        self.gateway.quote("ZVZZT", bid, ask, ask_size=size, venue=venue)

    def send(self, venue, price, shares=100, more="", sender="FIRM"):
        if (sender, venue) not in self.peers:
            self.peers[sender, venue] = self.gateway.logon(sender, target=venue)
        self.peers[sender, venue].order(f"44={price}|38={shares}|59=3|18=f|9303=B|{more}")

    def verdict(self):
        self.gateway.advance(1.1)
        view = self.gateway.get("/sessions/FIRM")
        assert view["audit_complete"]
        return [(each["severity"], each["kind"]) for each in view["findings"] if "swept" in each["text"]]


UNSWEPT = [("error", "iso_not_swept")]
ISO = ("EDGA", "10.10")
SWEEP = ("ARCA", "10.05", 300)
# Each step is an ISO, a quote as a dict, or a pause.
ROUTINGS = {
    "nothing is swept": ([ISO], UNSWEPT),
    "the sweep comes first": ([SWEEP, 0.5, ISO], []),
    "the sweep comes after": ([ISO, 0.9, SWEEP], []),
    "the sweep is late": ([ISO, 1.1, SWEEP], UNSWEPT),
    "two sweeps add up": ([("ARCA", "10.05", 100), ISO, ("ARCA", "10.06", 200)], []),
    "half is swept": ([("ARCA", "10.05", 200), ISO], UNSWEPT),
    "the sweep's limit falls short": ([("ARCA", "10.04", 300), ISO], UNSWEPT),
    "the sweep is no ISO": ([ISO, (*SWEEP, "18=1")], UNSWEPT),
    "another firm sweeps": ([ISO, (*SWEEP, "", "RIVAL")], UNSWEPT),
    "the quote is at the limit": ([("EDGA", "10.05")], []),
    "it is at a Trade-at ISO's limit": (
        [("EDGA", "10.05", 100, "18=y")],
        [("error", "trade_at_iso_not_swept")],
    ),
    "it is at the limit of an ISO that rests": ([("EDGA", "10.05", 100, "59=0")], UNSWEPT),
    "or of one that rests hidden": ([("EDGA", "10.05", 100, "59=0|9479=I")], []),
    "a sale": ([("EDGA", "9.80", 100, "54=2")], UNSWEPT),
    "the ISO is rejected": ([("EDGA", "10.101")], []),
    "the quote has just improved": ([{"ask": "10.20"}, 2, {"ask": "10.05"}, 0.9, ISO], []),
    "it improved too long ago": ([{"ask": "10.20"}, 2, {"ask": "10.05"}, 1.1, ISO], UNSWEPT),
    "it has just grown": ([{"ask": "10.05", "size": 900}, SWEEP, ISO], []),
    "it has just come back": ([{"ask": None, "size": 0}, 2, {"ask": "10.05"}, ISO], []),
    "a venue's first quote counts at once": ([SWEEP, {"ask": "10.06", "venue": "BYXX"}, ISO], UNSWEPT),
    "the market is crossed": ([{"ask": "10.30", "bid": "10.07", "venue": "NYSE"}, ISO], []),
    "no client can reach the venue": (
        [{"ask": "10.06", "venue": "NYSE"}, SWEEP, ISO],
        [("note", "iso_not_swept")],
    ),
}


@pytest.mark.parametrize("name", ROUTINGS)
def test_the_verdict_when(gateway, name):
    steps, expected = ROUTINGS[name]
    market = Market(gateway)
    for step in steps:
        if isinstance(step, tuple):
            market.send(*step)
        elif isinstance(step, dict):
            market.quote(**step)
        else:
            gateway.advance(step)
    assert market.verdict() == expected


def test_the_audit_is_incomplete_while_a_sweep_may_yet_come_and_then_names_what_was_left(gateway):
    market = Market(gateway)
    market.send(*ISO, more="11=mine")
    market.send("ARCA", "10.05", 100)
    gateway.logon("RIVAL")
    assert [gateway.get(f"/sessions/{name}")["audit_complete"] for name in ("FIRM", "RIVAL")] == [False, True]
    market.verdict()
    text = gateway.findings("FIRM")["iso_not_swept"]["text"]
    assert text == "The ISO 'mine' in ZVZZT left 200 shares offered at 10.05 on ARCA unswept"


def test_a_flood_of_isos_is_said_to_be_unjudged(gateway, monkeypatch):
    monkeypatch.setattr(sweeps, "MOST_ISOS", 3)
    market = Market(gateway)
    for _ in range(6):
        market.send(*ISO)
    assert market.verdict() == [] and gateway.findings("FIRM")["not_audited"]["count"] == 1


@pytest.fixture
def audit(tmp_path):
    """The ISO goes to one venue at 09:30:05, and what is given to another, whose quote is 300 at 10.00."""

    def run(other, *flags, day="2016-11-01T", limit="10.05", answer="4", symbol="ACME"):
        start = "52=20161101-13:30:05"
        iso = [
            order("iso", f"18=f|59=3|55={symbol}|44={limit}|{start}|60=20161101-13:30:05"),
            report("iso", answer, start),
        ]
        (tmp_path / "one.log").write_bytes(log_of(iso))
        second = log_of([after(-3595, other)], client="DESK2").replace(b"56=VENUE", b"56=OTHER")
        (tmp_path / "two.log").write_bytes(second)
        rows = [f"{day}09:30:00,ACME,ARCA,9.90,100,10.00,300", f"{day}09:30:00,ACME,VENUE,9.90,100,10.05,100"]
        (tmp_path / "q.csv").write_text("\n".join(["time,symbol,venue,bid,bid_size,ask,ask_size", *rows]))
        files = [tmp_path / "one.log", tmp_path / "two.log", "--quotes", tmp_path / "q.csv"]
        done = CliRunner().invoke(app, ["audit", *map(str, files), "--json", *flags])
        record = json.loads(done.stdout)
        unchecked = any("nothing of that day" in text for text in record["sessions"][0]["not_checked"])
        found = [(each["severity"], each["line"]) for each in record["findings"] if "swept" in each["kind"]]
        return "unchecked" if unchecked else found

    return run


def test_logs_are_judged_against_a_quote_file(audit):
    named, whole, short = (
        ("--venue", "OTHER=ARCA"),
        *(order("s", f"18=f|59=3|44=10|38={n}") for n in (300, 200)),
    )
    assert audit(whole, *named) == []
    assert audit(short, *named) == audit(short, *named, day="") == [("error", 1)]
    assert audit(short, *named, limit="10.00") == audit(short, *named, answer="8") == []
    assert audit(short) == [("note", 1)]
    assert audit(short, *named, day="2016-10-03T") == "unchecked"


def test_a_log_may_spell_a_symbol_its_own_way_or_have_a_bad_one_rejected(audit):
    other = order("s", "18=f|59=3|44=10|38=200")
    assert audit(other, "--venue", "OTHER=ARCA", symbol="acme") == [("error", 1)]
    assert audit(other, "--venue", "OTHER=ARCA", symbol="$$", answer="8") == []
