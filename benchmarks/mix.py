"""A realistic mix, with a live feed and the journal on, against the peer's rate for plain limit orders.

Each round times the peer, then the mix flat out, then the mix at half that rate. Rounds are short, so that
the three meet the machine at much the same speed.
"""

from collections.abc import Callable
from statistics import median

from tickgate.harness.load.driver import Driver
from tickgate.harness.load.measurements import Stage
from tickgate.harness.load.verdict import duration, warnings
from tickgate.harness.load.wording import traffic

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


def measure(gateway: Gateway, driver: Driver, rate: float | None, seconds: float) -> Stage:
    before, cpu, stolen = gateway.metrics(), gateway.cpu_seconds(), stolen_seconds()
    stage = driver.measure(rate, seconds)
    busy = (gateway.cpu_seconds() - cpu) / stage.seconds
    change = {name: value - before[name] for name, value in gateway.metrics().items()}
    print(f"{f'At {rate:,.0f} requests/s' if rate else 'Flat out'}, for {stage.seconds:.0f} s:")
    print("  " + ", ".join(f"{count:,} {name}" for name, count in traffic(stage)))
    print(
        f"  {driver.book_size.resting:,} resting, {driver.book_size.pegs:,} of them pegs; "
        f"{change['tickgate_feed_rows_total'] / stage.seconds:,.0f} quotes/s; "
        f"{change['tickgate_journal_bytes_total'] / MEGABYTE:,.0f} MB of journal; "
        f"gateway {busy:.0%} busy, generator {stage.generator_busy:.0%}"
    )
    print(
        f"  turns over 20 ms: {change['tickgate_stalls_total']:.0f}; "
        f"steal time {1000 * (stolen_seconds() - stolen):.0f} ms"
    )
    for warning in warnings(stage):
        print(f"  note: {warning}")
    return stage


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
        seconds=5.0,
        orders=40_000,
    )
    load = {"sessions": flags.sessions, "resting": flags.resting}
    config = f'[feed]\nsource = "synthetic"\nrate = {flags.quotes}\n' + pilot_securities(flags.securities)
    rates, ratios, paced = [], [], []
    with (
        scratch() as data,
        serve(config, data) as gateway,
        generator(port=gateway.port, control=gateway.url, **load) as driver,
    ):
        for _ in range(flags.rounds):
            with gateway.feed_paused():  # It would take a share of the peer's two cores.
                simple = time_peer(flags.orders)["rate"]
            rates.append(measure(gateway, driver, None, flags.seconds).rate)
            ratios.append(rates[-1] / simple)
            paced.append(measure(gateway, driver, round(rates[-1] / 2), flags.seconds).latency_ms)
            print(f"  p99 {duration(paced[-1]['p99'])}; the peer's simple rate was {simple:,.0f}")
        metrics = gateway.metrics()
    print(f"Requests a second: {spread(rates, '{:,.0f}'.format)}")
    print(f"Times the peer's simple rate: {spread(ratios, '{:.1f}'.format)}")
    for name in paced[0]:
        print(f"At half the rate, {name}: {spread([stage[name] for stage in paced], duration)}")
    print(
        f"Longest stalls of all: a turn of {duration(1000 * metrics['tickgate_longest_turn_seconds'])}, "
        f"a collection of {duration(1000 * metrics['tickgate_longest_gc_seconds'])}"
    )


if __name__ == "__main__":
    main()
