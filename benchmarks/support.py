"""What the benchmarks share: their flags, a gateway process, and the generator. They read Linux's /proc."""

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tickgate.harness.load import verdict
from tickgate.harness.load.driver import Driver
from tickgate.harness.load.plan import read_plan
from tickgate.harness.load.run import COMPILED, collector_paused
from tickgate.harness.load.target import find_target

SYMBOL = "ZCZZT"
ONE_SECURITY = f'[[securities]]\nsymbol = "{SYMBOL}"\ngroup = "G3"\n'
GROUP_SHARES = ["C", "G1", "C", "G2", "C", "G3"]  # As in the Pilot: half of the securities are controls.
MEGABYTE = 1 << 20


def read_flags(description: str | None, **sizes: float | str) -> argparse.Namespace:
    """A flag for each size, with its full value as the default. Also says what the run stands on."""
    parser = argparse.ArgumentParser(description=description)
    for name, full in sizes.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type(full), default=full, help=f"({full})")
    parser.add_argument("--uncompiled", action="store_true", help="run even on an uncompiled install")
    flags = parser.parse_args()
    if not (COMPILED or flags.uncompiled):
        parser.error("this install is not compiled: use `pip install .`, without -e, or pass --uncompiled")
    print(hardware() + ("" if COMPILED else "; NOT COMPILED"))
    return flags


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    return (
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{memory:.0f} GB, {platform.system()}, Python {platform.python_version()}"
    )


def stolen_seconds() -> float:
    """For how long, since it started, this machine's host has kept a core from it."""
    return int(Path("/proc/stat").read_text().split(maxsplit=9)[8]) / os.sysconf("SC_CLK_TCK")


def pilot_securities(count: int) -> str:
    return "".join(
        f'[[securities]]\nsymbol = "S{number:04}"\ngroup = "{GROUP_SHARES[number % len(GROUP_SHARES)]}"\n'
        for number in range(count)
    )


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="tickgate-benchmark-") as folder:
        yield Path(folder)


class Gateway:
    def __init__(self, process: subprocess.Popen[str], ready: re.Match[str], start_seconds: float) -> None:
        self.process = process
        self.port = int(ready["fix"])
        self.url = f"http://127.0.0.1:{ready['http']}"
        self.start_seconds = start_seconds
        self.http = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def quote_around_the_driver(self) -> None:
        """The C driver's price is inside this quote, so its orders trade with each other."""
        self.http.put(f"/quotes/{SYMBOL}", json={"bid": "10.00", "ask": "10.10"}).raise_for_status()

    @contextmanager
    def feed_paused(self) -> Iterator[None]:
        self.http.patch("/feed", json={"paused": True}).raise_for_status()
        yield
        self.http.patch("/feed", json={"paused": False}).raise_for_status()

    def metrics(self) -> dict[str, float]:
        """Samples by name, summed over their labels. A bucket's bound follows its name, after a space."""
        found: dict[str, float] = defaultdict(float)
        for family in text_string_to_metric_families(self.http.get("/metrics").raise_for_status().text):
            for sample in family.samples:
                found[f"{sample.name} {sample.labels.get('le', '')}".strip()] += sample.value
        return found

    def resident_bytes(self) -> int:
        return int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]) * os.sysconf(
            "SC_PAGE_SIZE"
        )

    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


@contextmanager
def serve(config: str | None, data: Path | None = None) -> Iterator[Gateway]:
    """`tickgate serve` from this interpreter's install, on free ports; with no config, the demo market.

    It ends as a crash would.
    """
    environment = {name: value for name, value in os.environ.items() if not name.startswith("TICKGATE_")}
    with scratch() as folder, (folder / "log").open("w") as log:
        command = [sys.executable, "-P", "-m", "tickgate.cli", "serve", "--fix-port", "0", "--http-port", "0"]
        if config is not None:
            (folder / "config.toml").write_text(config)
            command += ["--config", str(folder / "config.toml")]
        command += ["--data", str(data)] if data else []
        began = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=log, text=True, env=environment
        ) as process:
            try:
                assert process.stdout
                ready = re.search(r"fix=\S+:(?P<fix>\d+) http=\S+:(?P<http>\d+)", process.stdout.readline())
                if not ready:
                    sys.exit("the gateway did not start")
                gateway = Gateway(process, ready, time.perf_counter() - began)
                with gateway.http:
                    yield gateway
            except (Exception, SystemExit):
                print("The gateway's log ends:", (folder / "log").read_text()[-2000:], file=sys.stderr)
                raise
            finally:
                process.kill()


@contextmanager
def generator(**flags: object) -> Iterator[Driver]:
    """What `tickgate load` runs, logged on and with its book built. A run that does not add up is refused."""
    plan = read_plan({"timeout": 60} | flags)
    with closing(Driver(plan, find_target(plan))) as driver, collector_paused():
        driver.log_on()
        driver.build_book()
        yield driver
    for check in [*verdict.consistency(driver.tally), verdict.rejects(plan, driver.tally.counts())]:
        if not check.passed:
            sys.exit(f"failed: {check.name}: {check.detail} {driver.tally.reject_reasons or ''}")
