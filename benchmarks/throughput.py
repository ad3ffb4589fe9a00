"""Plain limit orders that all trade: the gateway, journal on, against a bare QuickFIX C++ acceptor."""

from statistics import median

from .programs import acceptor, drive
from .support import ONE_SECURITY, read_flags, scratch, serve

ROUND = "  round {}: {:,.0f} and {:,.0f} orders/s; p50 {:.0f} and {:.0f} µs"
WINDOW = 100
PEER_SHARE = 8  # The peer is sent this many times fewer orders, so that its runs take about as long.


def time_gateway(orders: int, window: int = WINDOW, age: int = 0, config: str = "") -> dict[str, float]:
    """`age` orders come first, and are not timed."""
    with scratch() as data, serve(config + ONE_SECURITY, data) as gateway:
        gateway.quote_around_the_driver()
        if age:
            drive(gateway.port, "EDGA", age, window)
        return drive(gateway.port, "EDGA", orders, window)


def time_peer(orders: int, window: int = WINDOW) -> dict[str, float]:
    with acceptor("peer") as port:
        return drive(port, "PEER", orders, window)


def main() -> None:
    flags = read_flags(__doc__, rounds=5, orders=400_000, age=2_000_000, lone_orders=10_000)
    rates, delays = [], []
    # The two take turns, so that a slow spell of the machine falls on both.
    for number in range(1, flags.rounds + 1):
        aged = time_gateway(flags.orders, age=flags.age)
        rates.append((aged["rate"], time_peer(flags.orders // PEER_SHARE)["rate"]))
        delays.append(
            (time_gateway(flags.lone_orders, 1)["p50_us"], time_peer(flags.lone_orders, 1)["p50_us"])
        )
        print(ROUND.format(number, *rates[-1], *delays[-1]))
    for name, unit, pairs in [
        (f"Rate, {WINDOW} in flight", "orders/s", rates),
        ("p50, 1 in flight", "µs", delays),
    ]:
        ours, theirs = (median(side) for side in zip(*pairs, strict=True))
        ratio = median(gateway / peer for gateway, peer in pairs)
        print(f"{name}: {ours:,.0f} {unit}, the peer {theirs:,.0f}: {ratio:.2f}x")


if __name__ == "__main__":
    main()
