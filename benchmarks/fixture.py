"""What the pytest fixture costs: its start, imports included, and its reset before each later test."""

import json
import subprocess
import sys
import time
from statistics import median, quantiles

from .support import read_flags, scratch

START_LIMIT = 1.5
RESET_LIMIT = 0.010
LIBRARIES = "import fastapi, pydantic, structlog, typer, uvicorn"

# pytest's own clock for each test's set-up, which is all the fixture's. Each test leaves a book to clear.
CONFTEST = """
import json, pathlib
seconds = {"set_up": [], "health": []}

def pytest_runtest_logreport(report):
    if report.when == "setup":
        seconds["set_up"].append(report.duration)

def pytest_sessionfinish():
    pathlib.Path("seconds.json").write_text(json.dumps(seconds))
"""
TESTS = """
import time, pytest, conftest

@pytest.mark.parametrize("number", range({tests}))
def test_trade(tickgate, number):
    assert tickgate.orders() == []
    tickgate.quote("ZCZZT", "10.00", "10.05")
    client = tickgate.connect()
    client.buy("ZCZZT", 100, "9.95")
    client.expect(client.buy("ZCZZT", 100), OrdStatus="Filled")
    began = time.perf_counter()
    tickgate.health()
    conftest.seconds["health"].append(time.perf_counter() - began)
"""


def run_suite(tests: int) -> dict[str, list[float]]:
    with scratch() as project:
        (project / "conftest.py").write_text(CONFTEST)
        (project / "test_trade.py").write_text(TESTS.format(tests=tests))
        run = subprocess.run([sys.executable, "-m", "pytest"], cwd=project, capture_output=True, text=True)
        if run.returncode:
            sys.exit(f"the suite failed:\n{run.stdout[-2000:]}{run.stderr}")
        seconds: dict[str, list[float]] = json.loads((project / "seconds.json").read_text())
    return seconds


def bare_start() -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-P", "-c", LIBRARIES], check=True)
    return time.perf_counter() - began


def main() -> None:
    flags = read_flags(__doc__, rounds=5, tests=200)
    runs, bare_starts = zip(
        *((run_suite(flags.tests), bare_start()) for _ in range(flags.rounds)), strict=True
    )
    start, bare = median(run["set_up"][0] for run in runs), median(bare_starts)
    resets = [seconds for run in runs for seconds in run["set_up"][1:]]
    reset, health = median(resets), median(seconds for run in runs for seconds in run["health"])
    print(f"Start: {start:.2f} s; a bare import of its libraries {bare:.2f} s: {start / bare:.1f}x")
    print(
        f"Reset: {reset * 1000:.1f} ms (p99 {quantiles(resets, n=100)[-1] * 1000:.1f} ms); "
        f"GET /health {health * 1000:.1f} ms: {reset / health:.1f}x"
    )
    if start >= START_LIMIT or reset >= RESET_LIMIT:
        sys.exit(f"failed: the limits are {START_LIMIT} s and {RESET_LIMIT * 1000:.0f} ms")


if __name__ == "__main__":
    main()
