"""A realistic mix, with a live feed and the journal on, against the peer's rate for plain limit orders."""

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

BASELINE_RUNS = 3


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


def main() -> None:
    flags = read_flags(
        __doc__, securities=2400, sessions=50, resting=100_000, quotes=10_000, seconds=20.0, orders=50_000
    )
    simple = median(time_peer(flags.orders)["rate"] for _ in range(BASELINE_RUNS))
    load = {"sessions": flags.sessions, "resting": flags.resting}
    config = f'[feed]\nsource = "synthetic"\nrate = {flags.quotes}\n' + pilot_securities(flags.securities)
    with (
        scratch() as data,
        serve(config, data) as gateway,
        generator(port=gateway.port, control=gateway.url, **load) as driver,
    ):
        highest = measure(gateway, driver, None, flags.seconds).rate
        paced = measure(gateway, driver, round(highest / 2), flags.seconds)
        metrics = gateway.metrics()
    print(f"Rate: {highest:,.0f} requests/s, the peer's simple rate {simple:,.0f}: {highest / simple:.2f}x")
    print(
        "At half that rate: " + ", ".join(f"{name} {duration(ms)}" for name, ms in paced.latency_ms.items())
    )
    print(
        f"Longest stalls of all: a turn of {duration(1000 * metrics['tickgate_longest_turn_seconds'])}, "
        f"a collection of {duration(1000 * metrics['tickgate_longest_gc_seconds'])}"
    )


if __name__ == "__main__":
    main()
