"""A realistic mix, with a live feed and the journal on, against the peer's rate for plain limit orders.

Each round times the peer, then the mix flat out, then the mix at half that rate. Rounds are short, so that
the three meet the machine at much the same speed.

Paced load keeps two cores busy, and a virtual machine's host may then stop one for 100 ms. So that part goes
a second at a time, and latency is given both for all seconds and for those with no steal time.
"""

from collections.abc import Callable
from statistics import median

from tickgate.harness.load.driver import Driver
from tickgate.harness.load.latencies import Latencies
from tickgate.harness.load.result import Stage, latency_fields
from tickgate.harness.load.verdict import duration

from .support import (
    MEGABYTE,
    Gateway,
    generator,
    pilot_securities,
    read_flags,
    scratch,
    serve,
    stolen_seconds,
)
from .throughput import time_peer


def measure_flat_out(gateway: Gateway, driver: Driver, seconds: float) -> Stage:
    before, cpu = gateway.metrics(), gateway.cpu_seconds()
    stage = driver.measure(None, seconds)
    busy = (gateway.cpu_seconds() - cpu) / stage.seconds
    change = {name: value - before[name] for name, value in gateway.metrics().items()}
    print(f"Flat out, {stage.rate:,.0f} requests/s for {stage.seconds:.0f} s:")
    print("  " + ", ".join(f"{count:,} {name}" for name, count in stage.counts.items()))
    print(
        f"  {driver.flow.resting:,} resting, {driver.flow.resting_pegs:,} of them pegs; "
        f"{change['tickgate_feed_rows_total'] / stage.seconds:,.0f} quotes/s; "
        f"{change['tickgate_journal_bytes_total'] / MEGABYTE:,.0f} MB of journal; "
        f"gateway {busy:.0%} busy, generator {stage.generator_busy:.0%}"
    )
    return stage


class PacedSeconds:
    """The latencies of some seconds, pooled."""

    def __init__(self) -> None:
        self.seconds = 0
        self._latencies = Latencies()

    def add(self, latencies: Latencies) -> None:
        self.seconds += 1
        for nanoseconds, count in latencies.buckets.items():
            self._latencies.add(min(nanoseconds, latencies.longest), count)

    def __str__(self) -> str:
        percentiles = latency_fields(self._latencies)["latency_ms"]
        return ", ".join(
            [f"{self.seconds} s", *[f"{name} {duration(ms)}" for name, ms in percentiles.items()]]
        )


def measure_paced(
    driver: Driver, rate: int, seconds: int, every: PacedSeconds, undisturbed: PacedSeconds
) -> None:
    shown = []
    for _ in range(seconds):
        stolen_before = stolen_seconds()
        p99 = driver.measure(rate, 1).latency_ms["p99"]
        is_undisturbed = stolen_seconds() == stolen_before
        for pool in (every, undisturbed) if is_undisturbed else (every,):
            pool.add(driver.tally.stage)
        shown.append(duration(p99) + ("" if is_undisturbed else " (steal)"))
    print(f"  at {rate:,} requests/s, each second's p99: {', '.join(shown)}", flush=True)


def spread(values: list[float], show: Callable[[float], str]) -> str:
    return f"{show(median(values))}, from {show(min(values))} to {show(max(values))}"


def main() -> None:
    flags = read_flags(
        __doc__,
        securities=2400,
        sessions=50,
        resting=100_000,
        quotes=10_000,
        rounds=9,
        seconds=5,
        orders=40_000,
    )
    load = {"sessions": flags.sessions, "resting": flags.resting}
    config = f'[feed]\nsource = "synthetic"\nrate = {flags.quotes}\n' + pilot_securities(flags.securities)
    rates, ratios = [], []
    every, undisturbed = PacedSeconds(), PacedSeconds()
    with (
        scratch() as data,
        serve(config, data) as gateway,
        generator(port=gateway.port, control=gateway.url, **load) as driver,
    ):
        for _ in range(flags.rounds):
            with gateway.feed_paused():  # It would take a share of the peer's two cores.
                simple = time_peer(flags.orders)["rate"]
            rates.append(measure_flat_out(gateway, driver, flags.seconds).rate)
            ratios.append(rates[-1] / simple)
            print(f"  the peer's simple rate was {simple:,.0f}")
            measure_paced(driver, round(rates[-1] / 2), flags.seconds, every, undisturbed)
        metrics = gateway.metrics()
    print(f"Requests a second: {spread(rates, '{:,.0f}'.format)}")
    print(f"Times the peer's simple rate: {spread(ratios, '{:.1f}'.format)}")
    print(f"At half the rate, with no steal time: {undisturbed}")
    print(f"At half the rate, in all: {every}")
    print(
        f"Longest stalls of all: a turn of {duration(1000 * metrics['tickgate_longest_turn_seconds'])}, "
        f"a collection of {duration(1000 * metrics['tickgate_longest_gc_seconds'])}"
    )


if __name__ == "__main__":
    main()
