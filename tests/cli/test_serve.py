"""`tickgate serve` and `tickgate dictionary`, as a user runs them."""

import os
import signal
import socket
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import COMMAND, SECURITIES, clean_environment, run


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
    variables = {"TICKGATE_VENUES": "byx", "TICKGATE_AWAY_VENUES": "ARCA,NYSE"}
    health = serve(SECURITIES, "--venues", "bzx,edga", environment=variables).get("/health")
    assert (health["venues"], health["away_venues"]) == (["BATS", "EDGA"], ["ARCA", "NYSE"])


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
            (("--set", "session_defaults.password", "=", "sesame"), "with no spaces"),
            (("--data", tmp_path / "typo.toml"), "as a data folder"),
        ]:
            result = run("serve", "--fix-port", 0, "--http-port", 0, *flags)
            assert (result.returncode, result.stdout, "Traceback" in result.stderr) == (2, "", False)
            assert why in result.stderr and "sesame" not in result.stderr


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
