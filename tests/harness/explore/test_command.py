"""`tickgate explore`, with adapters that work and that do not."""

import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import COMMAND, run
from tickgate.config.config_error import ConfigError
from tickgate.gateway.runtime import run as run_loop
from tickgate.harness.explore import CannotExploreError, explore
from tickgate.harness.explore.adapter import Adapter
from tickgate.harness.explore.options import prepare

ROOT = str(Path(__file__).parents[3])
MANAGER = [sys.executable, "-m", "tests.harness.explore.order_manager", "FIX.4.4"]
# It leaves a child running, and writes both their ids to a file.
TROUBLED = """
import os, subprocess, sys, time
from tests.harness.explore import order_manager
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"], stdout=sys.stderr)
with open(sys.argv[1], "a") as ids:
    print(os.getpid(), child.pid, file=ids)
def order(self, **request):
    {}
order_manager.OrderManager.order = order
order_manager.main()
"""


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", ROOT)


def search_with(command, timeout=10):
    search, work = prepare(
        lambda venue: Adapter(command, venue.as_variables()), 1, None, 3, 1, timeout, None, None, None, None
    )
    run_loop(work)
    return search


def survivors(ids):
    """A process that has been killed may stay a zombie, where nothing reaps orphans."""
    listing = subprocess.run(
        ["ps", "-o", "stat=", "-p", ",".join(ids.read_text().split())], capture_output=True
    )
    return [state for state in listing.stdout.split() if not state.startswith(b"Z")]


def test_a_failure_its_reports_and_its_replay(tmp_path):
    found = run(
        "explore", "--seed", 1, "--settle", 0.2, "--report", tmp_path, "--", *MANAGER, "drops_sell_fills"
    )
    assert found.returncode == 1 and found.stderr == "", found
    assert "you sell 100 ZVZZT" in found.stdout and f"--replay {tmp_path / 'failure-1.json'}" in found.stdout
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["seed"] == 1 and report["coverage"]["never"] and len(report["failures"][0]["events"]) == 2
    assert ElementTree.parse(tmp_path / "junit.xml").find(".//failure").get("type") == "books"
    assert "NewOrderSingle" in (tmp_path / "report.html").read_text(encoding="utf-8")

    mended = run("explore", "--replay", tmp_path / "failure-1.json", "--report", tmp_path, "--", *MANAGER)
    assert (mended.returncode, json.loads((tmp_path / "report.json").read_text())["failures"]) == (0, [])
    assert (tmp_path / "failure-1.json").exists()


@pytest.mark.parametrize(
    ("trouble", "kind", "text"),
    [
        ("time.sleep(600)", "hang", "no answer to `order` came in 1 s"),
        (
            "print('out of cheese', file=sys.stderr); os._exit(3)",
            "crash",
            "status 3\nIts standard error ended:\nout of",
        ),
    ],
)
def test_an_adapter_that_hangs_or_dies_fails_and_leaves_no_process(tmp_path, trouble, kind, text):
    search = search_with(
        [sys.executable, "-c", TROUBLED.format(trouble), tmp_path / "ids"],
        timeout=1 if kind == "hang" else 10,
    )
    assert (search.failure.verdict.kind, len(search.failure.events)) == (kind, 1)
    assert text in str(search.failure.verdict)
    assert not survivors(tmp_path / "ids")


@pytest.mark.parametrize(
    ("program", "complaint"),
    [
        ("print('Starting up...'); input()", "was 'Starting up...'; expected"),
        (
            "import sys; sys.exit('no licence')",
            "did not start: the adapter exited with status 1\n.*\nno licence",
        ),
        ("while input(): print('{}', flush=True)", "did not start: no Logon was accepted in"),
        ("print('[' * 100_000)", r"was '\[\[\[+\.\.\.; expected"),
    ],
)
def test_an_adapter_that_is_no_adapter_gets_no_verdict(program, complaint):
    with pytest.raises(CannotExploreError, match=complaint):
        search_with([sys.executable, "-S", "-c", program], timeout=0.3 if "Logon" in complaint else 10)


def test_a_command_that_does_not_exist_exits_2():
    done = run("explore", "--", "no-such-adapter")
    assert (done.returncode, done.stderr) == (
        2,
        "tickgate: cannot start no-such-adapter: No such file or directory\n",
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGTERM to catch")
def test_a_signal_ends_the_adapter_too(tmp_path):
    stop_parent = "os.kill(os.getppid(), 15); time.sleep(600)"
    command = [
        *COMMAND,
        "explore",
        "--",
        sys.executable,
        "-c",
        TROUBLED.format(stop_parent),
        tmp_path / "ids",
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 130 and done.stdout.startswith("Interrupted."), done
    assert not survivors(tmp_path / "ids")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "is not a file such as failure-1.json"),
        (b'{"failures": []}', "it has no `events`"),
        (b'{"events": [{"do": "melt"}]}', r"events\[1\]\.do"),
        (b'{"events": [{"do": "fill", "quantity": -5}]}', "quantity"),
        (b'{"events": [{"do": "order", "ref": "1", "symbol": null}]}', r"events\[1\]\.symbol is null"),
        (
            b'{"events": [{"do": "order", "ref": "1", "symbol": "ACME"}]}',
            '"ACME", which is not listed.*ZVZZT',
        ),
    ],
)
def test_a_bad_replay_file_is_named(tmp_path, content, complaint):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(ConfigError, match=complaint):
        explore(None, replay=tmp_path / "bad.json")
