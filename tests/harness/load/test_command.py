"""`tickgate load` against our own server."""

import json
import re
import socket

import pytest

from tests.harness.load.support import run_load
from tests.support import SECURITIES, SYMBOLS
from tickgate.harness.load.plan import read_plan
from tickgate.harness.load.target import find_target


@pytest.fixture
def load(tmp_path):
    def passing_run(server, *flags, **environment):
        done = run_load(tmp_path, "--port", server.fix_port, *flags, **environment)
        assert done.exit_code == 0, done.output
        return done.result

    return passing_run


def open_orders(server):
    return sum(security["open_orders"] for security in server.get("/securities"))


def test_the_defaults_trade_on_the_demo_market(serve, load, tmp_path):
    server = serve(None)
    result = load(server, "--requests", 2000)
    counts = result["summary"]["counts"]
    assert counts["sent"] == counts["answered"] == 2000
    assert min(counts[kind] for kind in ("orders", "pegs", "cancels", "replaces", "fills")) > 20
    page = (tmp_path / "result.html").read_text()
    assert page.count("<svg") == 3
    assert not any(reference in page for reference in ("src=", "href=", "url(", "@import"))


@pytest.mark.parametrize(("rulebook", "fix"), [("edga", "4.2"), ("byx", "4.4"), ("bzx", "FIXT.1.1")])
def test_the_mix_is_valid_in_every_group_and_keeps_the_book_steady(serve, load, rulebook, fix):
    options = "[session_defaults]\nstrict = true\nmax_rate = 10000000\ncancel_on_disconnect = false\n"
    server = serve(f'rulebook = "{rulebook}"\nrefill_quotes = true\n{options}{SECURITIES}')
    for symbol in SYMBOLS.values():
        server.quote(symbol, "24.95", "25.10")
    result = load(
        server,
        *["--control", server.url, "--fix", fix, "--sender-sub", "DESK", "--target-sub", "TEST"],
        *["--requests", 1200, "--resting", 400, "--pegs", 30, "--window", 5, "--leave-orders"],
    )
    assert result["setup"]["rulebook"] == rulebook
    assert result["reject_reasons"] == {}
    assert result["totals"]["pegs"] > 100
    assert open_orders(server) == pytest.approx(400, abs=40)
    assert not any(session["findings"] for session in server.get("/sessions")["sessions"])


def test_it_needs_no_quotes_and_leaves_no_orders(serve, load):
    server = serve("[session_defaults]\ncancel_on_disconnect = false\n" + SECURITIES)
    result = load(server, "--requests", 1000, "--resting", 300, "--sessions", 1)
    assert result["totals"]["pegs"] > 0 and result["totals"]["fills"] > 0
    assert open_orders(server) == 0


def test_the_control_api_takes_the_token(serve, load, tmp_path):
    server = serve('comp_id = "MINE"\n' + SECURITIES, environment={"TICKGATE_TOKEN": "open-sesame"})
    refused = run_load(tmp_path, "--port", server.fix_port, "--control", server.url)
    assert refused.exit_code == 2 and "set TICKGATE_TOKEN" in refused.stderr
    flags = ["--control", server.url, "--symbol", "ZAZZT", "--limit-only", "--requests", 10]
    result = load(server, *flags, TICKGATE_TOKEN="open-sesame")
    assert (result["setup"]["target"], result["setup"]["symbols"]) == ("MINE", ["ZAZZT"])
    assert "open-sesame" not in json.dumps(result)


def test_control_gives_the_port_and_each_tick_and_the_counts_add_up(serve, tmp_path):
    listed = '[[securities]]\nsymbol = "GEF B"\ntick = "0.02"\n[[securities]]\nsymbol = "F"\ntick = "0.005"\n'
    server = serve(listed, "--dialect", "standard")
    done = run_load(
        tmp_path,
        "--control",
        server.url,
        "--fix",
        "5.0",
        "--requests",
        1200,
        "--resting",
        100,
        "--max-rejects",
        0,
    )
    assert done.exit_code == 0, done.stdout + done.stderr
    sums = re.findall(r"^(?:Measured|Whole run): ([^;\n]*)", done.stdout.replace(",", ""), re.MULTILINE)
    (measured, *kinds), (total, *parts) = ([int(n) for n in re.findall(r"\d+", line)] for line in sums)
    assert measured == sum(kinds) == parts[0] == 1200
    assert total == sum(parts) and f"Every request answered: {total:,} of {total:,}" in done.stdout


def test_wait_outlasts_a_gateway_that_is_not_up_yet(serve, monkeypatch):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port, started = reserved.getsockname()[1], []

        def start_meanwhile(seconds):
            monkeypatch.undo()
            reserved.close()
            started.append(serve(SECURITIES, "--http-port", port))

        monkeypatch.setattr("tickgate.harness.load.target.time.sleep", start_meanwhile)
        target = find_target(read_plan({"control": f"127.0.0.1:{port}", "wait": 300}))
    assert target.port == started[0].fix_port


def test_a_ramp_finds_a_rate_limit(serve, load, tmp_path):
    server = serve("[session_defaults]\nmax_rate = 50\n" + SECURITIES)
    flags = ["--ramp", "--max-p99", 5000, "--rate", 40, "--duration", 0.25, "--sessions", 1, "--limit-only"]
    result = load(server, *flags)
    assert result["totals"]["rejected"] > result["summary"]["counts"]["rejected"] == 0
    rates = {held: [s["asked_rate"] for s in result["stages"] if s["held"] is held] for held in (True, False)}
    assert result["summary"]["asked_rate"] == max(rates[True]) < min(rates[False])
    assert "Latency at each step of the ramp" in (tmp_path / "result.html").read_text()


def test_a_ramp_that_holds_nothing_fails(server, tmp_path):
    flags = ["--ramp", "--max-p99", 0.0001, "--duration", 0.02, "--limit-only"]
    done = run_load(tmp_path, "--port", server.fix_port, *flags)
    assert done.exit_code == 1 and "No rate was held" in done.stdout
