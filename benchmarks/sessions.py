"""Many sessions with a HeartBtInt of one second: nearly idle, then flat out. A missed heartbeat fails it."""

import sys

from tickgate.fix.values import SECOND
from tickgate.harness.load.verdict import duration

from .support import generator, pilot_securities, read_flags, scratch, serve

FEW = 10
IN_FLIGHT = 10_000  # Over all sessions.
IDLE_SECONDS = 2.5  # Between a session's requests, so that both sides must send heartbeats.
CONFIG = '[feed]\nsource = "synthetic"\nrate = 1000\n' + pilot_securities(240)


def trade(sessions: int, idle_seconds: float, busy_seconds: float) -> float:
    """Gives the rate flat out."""
    flags = {"sessions": sessions, "heartbeat": 1, "window": max(IN_FLIGHT // sessions, 1), "resting": 10_000}
    with (
        scratch() as data,
        serve(CONFIG, data) as gateway,
        generator(port=gateway.port, control=gateway.url, **flags) as driver,
    ):
        if idle_seconds:
            idle = driver.measure(sessions / IDLE_SECONDS, idle_seconds)
            print(f"Idle: {idle.counts['heartbeats']:,} heartbeats, p99 {duration(idle.latency_ms['p99'])}")
        rate = driver.measure(None, busy_seconds).rate
        logged_on, tally = gateway.metrics()["tickgate_sessions"], driver.tally
    print(
        f"{logged_on:,.0f} of {sessions:,} sessions still logged on; {tally.test_requests} TestRequests; "
        f"the longest silence {tally.longest_silence / SECOND:.2f} s"
    )
    if logged_on != sessions or tally.test_requests:
        sys.exit("failed: the gateway dropped a session, or missed one of its heartbeats")
    return rate


def main() -> None:
    flags = read_flags(__doc__, sessions=1000, seconds=20.0)
    few = trade(FEW, 0, flags.seconds / 2)
    many = trade(flags.sessions, flags.seconds, flags.seconds)
    print(
        f"Rate: {many:,.0f} requests/s on {flags.sessions:,} sessions, {few:,.0f} on {FEW}: {many / few:.2f}x"
    )


if __name__ == "__main__":
    main()
