"""`tickgate serve` and `tickgate dictionary`, as a user runs them."""

import os
import signal
import socket
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import COMMAND, SECURITIES, clean_environment, run


def test_the_demo_market_fills_a_market_order(serve):
    gateway = serve(None)
    peer = gateway.logon()
    peer.order("55=ZCZZT|40=1", without=[44])
    peer.expect("150=0")
    assert 9 < float(peer.expect("39=2|9730=X")[31]) < 11


def test_the_demo_market_comes_to_a_resting_order(serve):
    gateway = serve(None, "--set", "feed.paused=true")
    peer = gateway.logon()
    peer.order("55=ZCZZT|44=9.95")
    peer.expect("150=0")
    gateway.call("POST", "/feed/step", {"rows": 400})  # 20 s of it.
    peer.expect("39=2|31=9.95|9730=A")


def test_a_lap_and_a_restart_of_a_days_file_both_begin_at_its_open(serve, tmp_path):
    (tmp_path / "day.csv").write_text(
        "time,symbol,venue,bid,ask,halted\n"
        "2016-11-01T09:30:00,ZVZZT,ARCA,10.00,10.05,\n2016-11-01T19:00:00,ZVZZT,NYSE,11.00,11.05,true\n"
    )
    config = SECURITIES + '[feed]\nsource = "day.csv"\npaused = true\nloop = true\ndrive_clock = true\n'
    for rows in (3, 1):
        gateway = serve(config, "--data", tmp_path / "data")
        gateway.call("POST", "/feed/step", {"rows": rows})
        peer = gateway.logon(extra="141=Y")
        peer.order(f"11=after{rows}|40=1", without=[44])
        peer.expect("150=0")
        assert peer.expect("39=2|31=10.05")[60].startswith("20161101-13:30:00")
        gateway.call("POST", "/feed/step")
        assert gateway.get("/securities/ZVZZT")["halted"]
        peer.socket.close()
        assert gateway.stop() == 0


def test_a_hand_set_quote_replaces_the_feed_until_a_reset(serve):
    gateway = serve(None)
    assert gateway.http.put("/quotes/ZCZZT", json={"bid": "20.01"}).status_code == 422
    assert gateway.get("/securities/ZCZZT")["quotes"]
    gateway.quote("ZCZZT", "20.00", "20.05")
    assert gateway.call("POST", "/feed/step", {"rows": 100})["state"] == "paused"
    assert gateway.get("/books/ZCZZT")["nbbo"] == {"bid": "20.00", "ask": "20.05"}
    assert gateway.call("PATCH", "/feed", {"paused": False, "speed": 2})["speed"] == 2
    gateway.call("POST", "/reset")
    assert float(gateway.get("/books/ZCZZT")["nbbo"]["bid"]) < 11


def test_a_midpoint_peg_follows_a_replayed_file(serve, tmp_path):
    name = "ZVZZT_2016-11-01_34200000_57600000_{}_1.csv"
    (tmp_path / name.format("orderbook")).write_text("101000,100,100000,100\n101300,200,100200,100\n")
    (tmp_path / name.format("message")).write_text("34200.1,1,1,100,100000,1\n34200.2,1,2,100,100200,1\n")
    gateway = serve(SECURITIES + f'[feed]\nsource = "{name.format("orderbook")}"\npaused = true\n')
    gateway.call("POST", "/feed/step")
    peer = gateway.logon()
    peer.order("40=P|18=M", without=[44])
    peer.expect("150=0")
    assert gateway.get("/books/ZVZZT")["bids"][0]["ranked_price"] == "10.05"
    gateway.call("POST", "/feed/step")
    assert gateway.get("/books/ZVZZT")["bids"][0]["ranked_price"] == "10.075"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_logs_clients_out_and_exits_0(serve, number):
    gateway = serve()
    peer = gateway.logon()
    gateway.process.send_signal(number)
    peer.expect("35=5", "stopping")
    peer.expect_closed()
    assert gateway.process.wait() == 0
    assert gateway.process.stdout.read() == ""
    assert {line["level"] for line in gateway.log()} == {"info"}


def test_flags_beat_variables(serve):
    assert serve(SECURITIES, environment={"TICKGATE_RULEBOOK": "byx"}).get("/health")["comp_id"] == "BYXX"
    both = serve(SECURITIES, "--rulebook", "bzx", environment={"TICKGATE_RULEBOOK": "byx"})
    assert both.get("/health")["comp_id"] == "BATS"


def test_it_runs_without_uvloop(serve, tmp_path):
    (tmp_path / "uvloop.py").write_text("raise ImportError")
    gateway = serve(SECURITIES, environment={"PYTHONPATH": str(tmp_path)})
    peer = gateway.logon()
    peer.order()
    peer.socket.shutdown(socket.SHUT_WR)
    peer.expect("150=0")
    peer.expect_closed()
    assert gateway.stop() == 0


def test_what_stops_it_starting_is_named(tmp_path):
    (tmp_path / "typo.toml").write_text('rulebok = "edga"')
    (tmp_path / "tls.toml").write_text('[tls]\ncertificate = "none.pem"\nkey = "none.pem"')
    with socket.create_server(("127.0.0.1", 0)) as busy:
        for flags, why in [
            (("--fix-port", busy.getsockname()[1]), "Address already in use"),
            (("--config", tmp_path / "typo.toml"), "rulebook"),
            (("--config", tmp_path / "tls.toml"), "none.pem"),
            (("--rulebook", "nyse"), "nyse"),
            (("--data", tmp_path / "typo.toml"), "as a data folder"),
        ]:
            result = run("serve", "--fix-port", 0, "--http-port", 0, *flags)
            assert (result.returncode, result.stdout, "Traceback" in result.stderr) == (2, "", False)
            assert why in result.stderr


@pytest.mark.parametrize("fix", ["4.2", "4.4"])
def test_the_dictionary_defines_every_field_that_it_uses(fix):
    root = ElementTree.fromstring(run("dictionary", "--fix", fix).stdout)
    defined = [field.get("name") for field in root.find("fields")]
    used = {e.get("name") for e in root.iter() if e.get("required")}
    assert (root.get("minor"), len(set(defined))) == (fix[-1], len(defined))
    assert {"RoutingInst", "TradeLiquidityIndicator"} <= used <= set(defined)


def test_help_imports_nothing_slow():
    slow = {"fastapi", "pydantic", "structlog", "httpx"}
    probe = f"import sys, tickgate.cli.main; print({slow} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-P", "-c", probe], capture_output=True, text=True).stdout
        == "set()\n"
    )


def test_set_and_dialect_keep_the_demo_market_and_a_terminal_gets_directions():
    flags = ["--fix-port", "0", "--http-port", "0", "--dialect", "standard", "--set", "comp_id=1234"]
    screen, terminal = os.openpty()
    with (
        open(screen) as shown,
        subprocess.Popen(
            [*COMMAND, "serve", *flags],
            stdout=subprocess.PIPE,
            stderr=terminal,
            text=True,
            env=clean_environment(),
        ) as process,
    ):
        os.close(terminal)
        try:
            address = process.stdout.readline().split("http=")[1].strip()
            text = ""
            while "Symbols" not in text:
                text += shown.readline()
        finally:
            process.terminate()
        assert process.stdout.read() == ""
    assert f"http://{address}/" in text and "TargetCompID  1234" in text and "ZCZZT" in text


def test_a_config_with_no_securities_starts_with_a_warning(serve):
    assert [line["event"] for line in serve("").log() if line["level"] == "warning"] == [
        "no securities are listed, so every order will be rejected"
    ]
