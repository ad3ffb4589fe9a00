"""`tickgate load`, flat out, against a plain `tickgate serve`: does the gateway slow or stall with age?

A virtual machine's host stops it now and then. Linux counts that as steal time, so the run goes a second at a
time, and the seconds in which the host took any are told apart from the rest. Its speed wanders too, so each
minute is also compared with the first seconds of a gateway that is started just after it.
"""

from dataclasses import dataclass
from statistics import mean, median

from tickgate.harness.load.driver import Driver

from .support import MEGABYTE, Gateway, generator, read_flags, serve, stolen_seconds

FIRST_SECONDS = 5
STALLS = "tickgate_stalls_total"


@dataclass
class Second:
    rate: float
    slowest_answer_ms: float
    slow_turns: int
    is_undisturbed: bool


def measure_minute(gateway: Gateway, driver: Driver) -> list[Second]:
    seconds = []
    slow_before, stolen_before = gateway.metrics()[STALLS], stolen_seconds()
    for _ in range(60):
        stage = driver.measure(None, 1)
        slow, stolen = gateway.metrics()[STALLS], stolen_seconds()
        seconds.append(
            Second(stage.rate, stage.latency_ms["max"], round(slow - slow_before), stolen == stolen_before)
        )
        slow_before, stolen_before = slow, stolen
    return seconds


def rate_when_new(resting: int) -> float:
    with serve(None) as gateway, generator(port=gateway.port, resting=resting) as driver:
        return driver.measure(None, FIRST_SECONDS).rate


def stalls(seconds: list[Second]) -> str:
    return (
        f"{len(seconds)} s, with {sum(second.slow_turns for second in seconds)} turns over 20 ms; "
        f"the slowest answer took {max((second.slowest_answer_ms for second in seconds), default=0):.1f} ms"
    )


def main() -> None:
    flags = read_flags(__doc__, minutes=10, resting=0)
    seconds: list[Second] = []
    ratios = []
    with serve(None) as gateway, generator(port=gateway.port, resting=flags.resting) as driver:
        for minute in range(1, flags.minutes + 1):
            seconds += measure_minute(gateway, driver)
            last = mean(second.rate for second in seconds[-60:])
            ratios.append(last / rate_when_new(flags.resting))
            print(
                f"  minute {minute}: {last:,.0f} requests/s, {ratios[-1]:.2f}x a new gateway's, "
                f"{gateway.resident_bytes() / MEGABYTE:.0f} MB",
                flush=True,
            )
        collection = gateway.metrics()["tickgate_longest_gc_seconds"]
    first = mean(second.rate for second in seconds[:FIRST_SECONDS])
    print(f"First {FIRST_SECONDS} s: {first:,.0f} requests/s; last minute: {last:,.0f}: {last / first:.2f}x")
    print(f"The later half of the minutes, against new gateways: {median(ratios[len(ratios) // 2 :]):.2f}x")
    print(f"Undisturbed: {stalls([second for second in seconds if second.is_undisturbed])}")
    print(f"With steal time: {stalls([second for second in seconds if not second.is_undisturbed])}")
    print(f"The longest collection took {1000 * collection:.1f} ms")


if __name__ == "__main__":
    main()
