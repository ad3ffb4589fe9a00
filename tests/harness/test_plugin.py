"""The plugin as another project meets it: found by its entry point, in a pytest process of that project's."""

import os
import re
import select
import socket
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support import PATIENCE, clean_environment

PYTEST = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-W", "error"]
PYTEST += ["--strict-markers", "-o", "asyncio_default_fixture_loop_scope=function"]
QUICK = "--assert=plain"

# The project has packages by the names of our folders, and a module by the name of one of our libraries.
PROJECT = {
    "pytest.ini": "",
    "engine/__init__.py": "SYMBOL = 'ZCZZT'\ndef check(shares):\n    assert shares, 'no shares'\n",
    "config/__init__.py": "SHARES = 100\n",
    "uvicorn.py": "raise SystemExit('the gateway imported a module of the project')\n",
    "venue.toml": "comp_id = 'OURS'\nsecurities = [{ symbol = 'ABC', group = 'G1' }]\n",
    "tests/test_1_untouched.py": """
import engine, pytest, sys

def test_pytest_does_not_rewrite_its_packages_as_if_they_were_the_plugins():
    with pytest.raises(AssertionError) as raised:
        engine.check(0)
    assert raised.value.args == ("no shares",)

def test_a_test_with_no_gateway_loads_none():
    assert {name for name in sys.modules if name.startswith("tickgate.")} == {
        "tickgate.harness", "tickgate.harness.plugin"}
""",
    "tests/test_2_default.py": """
import config, engine, pytest

def test_five_lines(tickgate):
    tickgate.quote(engine.SYMBOL, "10.00", "10.05")
    client = tickgate.connect()
    order = client.buy(engine.SYMBOL, config.SHARES, "10.05")
    client.expect(order, OrdStatus="Filled", LastPx="10.05")

def test_one_gateway_is_reset_for_each_test(tickgate):
    assert tickgate.health().resets == 2
    assert (tickgate.orders(), tickgate.sessions(), tickgate.feed().state) == ([], [], "none")
    assert [(each.group, each.quotes) for each in tickgate.securities()] == [
        (group, []) for group in ("none", "C", "G1", "G2", "G3")]

@pytest.mark.asyncio
async def test_async(tickgate):
    client = await tickgate.connect_async("ANYONE")
    order = await client.sell("ZAZZT", 100, "10.05")
    tickgate.fill(order)
    await client.expect(order, OrdStatus="Filled")

def test_fails(tickgate):
    with pytest.raises(ConnectionError):
        tickgate.connect("LOST", target="NYSE")
    client = tickgate.connect(password="open-sesame")
    tickgate.add_fault("*", "drop", match={"TestReqID": "lost"})
    client.send_bytes(b"8=FIX.4.2\\x019=5\\x0135=0\\x0110=000\\x01")
    client.send("35=1|112=lost")
    client.sync()
    client.expect(client.buy("ZCZZT", 100, "10.01", OrderCapacity=None), ExecType="New", timeout=0.2)

@pytest.mark.tickgate(rulebok="byx")
def test_misspelt(tickgate):
    pass
""",
    "tests/test_3_settings.py": """
import pytest

pytestmark = pytest.mark.tickgate(rulebook="bzx")

@pytest.fixture
def tickgate_config():
    return {"config": "venue.toml", "rulebook": "edga"}

@pytest.mark.tickgate(rulebook="byx")
def test_the_nearest_marker_beats_the_fixture(tickgate):
    assert (tickgate.rulebook, tickgate.comp_id) == ("byx", "OURS")
    assert [each.symbol for each in tickgate.securities()] == ["ABC"]
""",
    "tests/test_4_kept.py": """
import pytest

pytestmark = pytest.mark.tickgate(keep_sessions=True)

@pytest.fixture(scope="module")
def router(tickgate_session):
    with tickgate_session.connect("ROUTER") as client:
        yield client

@pytest.mark.parametrize("number", [1, 2])
def test_kept(tickgate, router, number):
    assert (tickgate.orders(open=True), router.drain()) == ([], [])
    router.expect(router.buy("ZCZZT", 100, "10.00"), ExecType="New", ClOrdID=f"order-{number}")
    assert tickgate.connect().sender == "BROKER1"
    assert len(tickgate.messages(session="ROUTER", direction="in", type="A").messages) == 1

def test_kept_fails(tickgate, router):
    router.expect(router.sell("ZBZZT", 100, "10.00"))
    assert False
""",
}

HANGS = """
import threading

def test_hangs(tickgate):
    print("serving", tickgate.fix_port, tickgate._process._child.pid, flush=True)
    threading.Event().wait()
"""
DIES = """
import pytest

def test_kills_the_gateway(tickgate):
    tickgate._process._child.kill()
    tickgate._process._child.wait()
    tickgate.health()

def test_gets_another(tickgate):
    assert tickgate.health().resets == 1
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def run_pytest(folder, *flags):
    environment = clean_environment(PYTEST_ADDOPTS="")
    return subprocess.run(
        [*PYTEST, *flags], cwd=folder, env=environment, capture_output=True, text=True, timeout=4 * PATIENCE
    )


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    """The project's output, and the outcome of each of its tests."""
    folder = tmp_path_factory.mktemp("project")
    write(folder, PROJECT)
    output = run_pytest(folder, "--junitxml=junit.xml").stdout
    cases = ElementTree.parse(folder / "junit.xml").iter("testcase")
    return output, {case.get("name"): case[0].tag if len(case) else "passed" for case in cases}


def report_of(suite, name):
    return re.search(rf" {name} _+\n(.*?)\n[_=]{{5}}", suite[0], re.DOTALL)[1]


def test_the_projects_tests_pass_or_fail_as_they_should(suite):
    output, outcomes = suite
    unusual = {name: outcome for name, outcome in outcomes.items() if outcome != "passed"}
    assert unusual == {"test_fails": "failure", "test_misspelt": "error", "test_kept_fails": "failure"}, (
        output
    )
    assert len(outcomes) == 11


def test_a_failed_tests_report_has_its_traffic_decoded(suite):
    error, traffic = re.split(r"-+ FIX traffic -+\n", report_of(suite, "test_fails"))
    assert "ExecType(150): expected 0 (New), got 8 (Rejected)" in error
    assert "harness/" not in error
    titles = re.findall(r"^\S+ (\w+ -> .*)", traffic, re.MULTILINE)
    assert titles[:4] == [
        "LOST -> EDGA #1 Logon [refused]",
        "BROKER1 -> EDGA #1 Logon",
        "EDGA -> BROKER1 #1 Logon",
        "BROKER1 -> EDGA #? Heartbeat [garbled]",
    ]
    assert {"EDGA -> BROKER1 #2 Heartbeat [dropped]", "EDGA -> BROKER1 #2 SequenceReset"} <= set(titles)
    assert [re.sub(r"#\d+ ", "", title) for title in titles[-2:]] == [
        "BROKER1 -> EDGA NewOrderSingle",
        "EDGA -> BROKER1 ExecutionReport (Rejected)",
    ]
    assert "Fault drop-1 on *, times fired: 1" in traffic
    assert "Side(54)=1 (Buy)" in traffic
    assert "Refused Logon of LOST: TargetCompID(56) is 'NYSE', expected EDGA" in traffic
    assert "Finding for BROKER1: An order has no OrderCapacity" in traffic
    assert "open-sesame" not in traffic


def test_with_kept_sessions_the_report_has_only_that_tests_traffic(suite):
    traffic = report_of(suite, "test_kept_fails").partition("FIX traffic")[2]
    assert re.findall(r"#\d+ (.*)", traffic) == ["NewOrderSingle", "ExecutionReport (New)"]


def test_a_bad_setting_is_one_plain_line(suite):
    assert re.fullmatch(r"tickgate: .*rulebok; did you mean rulebook\?", report_of(suite, "test_misspelt"))


def test_a_running_gateway_serves_instead(server, tmp_path):
    gateway = server
    write(tmp_path, PROJECT)
    chosen = [QUICK, "--tickgate-url", gateway.url, "-k", "five_lines"]
    done = run_pytest(tmp_path, *chosen)
    assert done.returncode == 0, done.stdout
    assert [order["status"] for order in gateway.get("/orders")] == ["filled"]
    assert "the workers would reset each other's tests" in run_pytest(tmp_path, *chosen, "-n", "2").stderr


def test_a_gateway_that_dies_fails_one_test_only(tmp_path):
    write(tmp_path, {"test_dies.py": DIES})
    output = run_pytest(tmp_path, QUICK).stdout
    assert "1 failed, 1 passed in" in output
    assert "The traffic could not be read: no answer from the control API" in output


def test_no_gateway_outlives_a_killed_pytest(tmp_path):
    write(tmp_path, {"test_hangs.py": HANGS})
    (tmp_path / "temporary").mkdir()
    environment = clean_environment(TMPDIR=str(tmp_path / "temporary"))
    with subprocess.Popen(
        [*PYTEST, QUICK, "-s"], cwd=tmp_path, env=environment, stdout=subprocess.PIPE
    ) as process:
        try:
            port, pid = next(line.split()[-2:] for line in process.stdout if b"serving" in line)
            gateway = os.pidfd_open(int(pid))
        finally:
            process.kill()
    with open(gateway) as ended:
        assert select.select([ended], [], [], PATIENCE)[0]
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(port)))
    assert list((tmp_path / "temporary").iterdir()) == []
