"""`tickgate load`, flat out, against a plain `tickgate serve`: does the gateway slow or stall with age?"""

from statistics import mean

from .mix import BUCKET, slow_turns
from .support import MEGABYTE, generator, read_flags, serve

STAGE_SECONDS = 5
STAGES_A_MINUTE = 60 // STAGE_SECONDS


def main() -> None:
    flags = read_flags(__doc__, minutes=10, resting=0)
    rates: list[float] = []
    with serve(None) as gateway, generator(port=gateway.port, resting=flags.resting) as driver:
        for minute in range(1, flags.minutes + 1):
            stages = [driver.measure(None, STAGE_SECONDS) for _ in range(STAGES_A_MINUTE)]
            rates += [stage.rate for stage in stages]
            print(
                f"  minute {minute}: {mean(rates[-STAGES_A_MINUTE:]):,.0f} requests/s, "
                f"slowest answer {max(stage.latency_ms['max'] for stage in stages):.0f} ms, "
                f"{driver.book_size.resting:,} resting, {gateway.resident_bytes() / MEGABYTE:.0f} MB",
                flush=True,
            )
        metrics = gateway.metrics()
    first, last = rates[0], mean(rates[-STAGES_A_MINUTE:])
    print(f"First {STAGE_SECONDS} s: {first:,.0f} requests/s; last minute: {last:,.0f}: {last / first:.2f}x")
    print(
        f"Turns over 20 ms: {slow_turns(metrics):.0f} of {metrics[f'{BUCKET}+Inf']:,.0f}; the longest stall "
        f"{1000 * metrics['tickgate_longest_turn_seconds']:.1f} ms, "
        f"and collection {1000 * metrics['tickgate_longest_gc_seconds']:.1f} ms"
    )


if __name__ == "__main__":
    main()
