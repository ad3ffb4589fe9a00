"""`tickgate replay`."""

import signal
import time

import pytest
from typer.testing import CliRunner

from tests.gateway.audit.traffic import LOGONS, RESET, after, cancel, log_of, order, replace, report
from tests.support import fields
from tickgate.cli.main import app

LIFE = [
    *(*LOGONS, order("a"), report("a", "A"), report("a", "0")),
    *(replace("b", "a", "37=X1|38=300"), report("b", "5", "41=a|17=f")),
    *(cancel("c", "-", "37=X1"), report("c", "4", "17=g")),
]


@pytest.fixture
def replay(tmp_path):
    def run(log, *flags):
        (tmp_path / "fix.log").write_bytes(log)
        return CliRunner().invoke(app, ["replay", str(tmp_path / "fix.log"), *map(str, flags)])

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def running(replay, server):
    return lambda log, *flags: replay(log, "--port", server.fix_port, "--map", "ACME=ZCZZT", *flags)


def requests(server):
    stored = [fields(each["raw"]) for each in server.get("/messages", after=0, direction="in")["messages"]]
    return [each for each in stored if each[35] in "DFG"]


def test_cl_ord_ids_stay_and_order_ids_and_symbols_are_mapped(running, server, version):
    done = running(log_of(LIFE, version=version))
    assert done.exit_code == 0 and "3 answered as in the log, 0 differently" in done.stdout
    sent = requests(server)
    assert [(each[8], each[49], each[11], each[55]) for each in sent] == [
        (version, "DESK", n, "ZCZZT") for n in "abc"
    ]
    assert sent[1][37] == sent[2][37] != "X1"
    assert server.findings("DESK") == {}


def test_a_difference_is_shown_with_its_line_and_the_gateways_reason(running):
    done = running(log_of([*LOGONS, order("a", "44=10.01"), report("a", "2", "32=100|31=10.010")]))
    assert done.exit_code == 1
    assert (
        "line 3: NewOrderSingle a\n  log     filled 100 at 10.01\n  replay  rejected (A: Price(44)"
        in done.stdout
    )


def test_resends_count_once(running, server):
    script = [order("a"), report("a", "0"), order("a", "34=1|43=Y"), report("a", "0", "34=1|43=Y")]
    assert running(log_of(script)).exit_code == 0
    assert len(requests(server)) == 1


def test_an_order_id_with_no_counterpart_reaches_no_order(running, server):
    running(log_of([order("a"), cancel("b", "-", "37=1")]))
    assert requests(server)[1][37] == "NONE"


def test_speed_keeps_the_logs_pacing(running, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    running(log_of([order("a"), after(6000, order("b"))]), "--speed", 10)
    assert 500 < max(pauses) <= 600


def test_two_clients_trade_in_a_gateway_of_its_own(replay):
    fill = "32=100|31=10.05|17=f"
    name = "a-cl-ord-id-that-is-too-long-for-the-venue"
    buyer = log_of([order(name), report(name, "0"), report(name, "2", fill)]).splitlines(keepends=True)
    seller = log_of([order("s", "54=2"), report("s", "2", fill)], client="FUND")
    done = replay((b"".join(buyer[:2]) + seller + buyer[2] + b"stopped\n").replace(b"57=TEST", b"57=DESK"))
    assert done.exit_code == 0 and "2 answered as in the log" in done.stdout
    assert "line 6 could not be read" in done.stdout


@pytest.mark.parametrize(
    ("flags", "cause"), [(["--map", "ACME"], "OLD=NEW"), (["--target", "ELSEWHERE"], "TargetCompID")]
)
def test_what_stops_it_is_named(running, flags, cause):
    done = running(log_of(LIFE), *flags)
    assert done.exit_code == 2 and cause in done.stderr


def test_a_cl_ord_id_is_free_again_on_the_next_day_and_after_a_reset(running):
    day = [*RESET, order("1"), report("1", "0")]
    sale = [order("2", "54=2"), report("2", "0", "37=X2")]  # Yesterday's bid is not there to meet it.
    done = running(
        log_of([*day, *day, after(86_400, RESET[0]), RESET[1], *sale, order("1", "44=10"), report("1", "0")])
    )
    assert done.exit_code == 0 and "4 answered as in the log" in done.stdout


def test_a_fill_is_compared_by_the_figures_that_the_log_gives(running, server):
    server.house("sell", 100, "10.05", "ZCZZT")
    done = running(log_of([order("a"), report("a", "2"), order("b"), report("b", "2", "37=X2|32=100")]))
    assert "1 answered as in the log" in done.stdout and "  log     filled 100\n" in done.stdout


def test_a_gateway_of_its_own_takes_a_dialect_file(replay, tmp_path):
    (tmp_path / "acme.toml").write_text('[read]\n"59=S" = "59=0"\n')
    done = replay(log_of([order("a", "59=S"), report("a", "0")]), "--dialect", tmp_path / "acme.toml")
    assert done.exit_code == 0 and "1 answered as in the log" in done.stdout


def test_a_line_that_was_logged_twice_counts_once(running):
    done = running(b"".join(2 * line for line in log_of(LIFE).splitlines(keepends=True)))
    assert done.exit_code == 0 and "Sent 3 requests" in done.stdout


def test_a_stock_clients_log_keeps_its_dialect_and_its_mass_cancel(running, server):
    name = "a-cl-ord-id-that-is-too-long-for-the-venue"
    script = [order(name), report(name, "0"), "> 35=q|11=m|530=7|60=now", report(name, "4")]
    done = running(log_of(script, version="FIX.4.4").replace(b"\x0157=TEST", b""))
    assert done.exit_code == 0 and "1 answered as in the log" in done.stdout


@pytest.mark.parametrize(
    "again",
    [
        [report("a", "4"), order("a"), report("a", "0", "37=X2")],
        [*RESET, order("z"), report("z", "0", "37=X2"), replace("a", "z"), report("a", "5", "37=X2|41=z")],
    ],
)
def test_an_order_that_the_logs_venue_ended_does_not_keep_its_cl_ord_id(running, again):
    done = running(log_of([order("a"), report("a", "0"), *again]))
    assert "answered as in the log" in done.stdout and "rejected" not in done.stdout
