"""A week of a market that runs itself: its memory after each night, and what a close costs an order."""

import time
from datetime import date, timedelta

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.market import Market
from tickgate.engine.model.policy import Group
from tickgate.engine.model.prices import DOLLAR, PENNY
from tickgate.engine.model.terms import OrderType, Side, Terms, TimeInForce
from tickgate.engine.model.trading_hours import SECOND

from .support import MEGABYTE, read_flags, serve

MONDAY = date(2016, 11, 7)
AFTERNOON = 1_478_548_800 * SECOND  # 15:00 on that day, in New York.


def play_week(securities: int, rate: float) -> None:
    config = (
        f'rulebook = "bzx"\n[day]\nstart = "{MONDAY}T06:00:00"\nspeed = 0\n'
        f'[feed]\nsource = "synthetic"\nrate = {rate}\ntake = true\n'
    ) + "".join(
        f'[[securities]]\nsymbol = "S{n}"\nauctions = {str(n % 2 == 0).lower()}\n' for n in range(securities)
    )
    with serve(config) as gateway:
        for night in range(1, 8):
            began, morning = time.perf_counter(), f"{MONDAY + timedelta(night)}T06:00:00-05:00"
            gateway.http.put("/clock", json={"time": morning}, timeout=None).raise_for_status()
            seconds, rows = time.perf_counter() - began, gateway.http.get("/feed").json()["applied"]
            size = gateway.resident_bytes() / MEGABYTE
            print(f"Night {night}: {size:.1f} MB after {rows:,} rows; the day took {seconds:.1f} s")


def close_seconds(securities: int, orders: int) -> float:
    """The engine's time for the close. Each order is on the close, and about half of them trade."""
    market = Market([load_rulebook("bzx")], AFTERNOON, runs_day=True)
    assert market.day is not None
    for number in range(securities):
        market.set_security(f"S{number}", Group.C)
        market.day.list_security(f"S{number}", 10 * DOLLAR, auctions=True)
    member = market.member("FIRM")
    for number in range(orders):
        turn, symbol = number // securities, f"S{number % securities}"
        side, price = Side.SELL if turn % 2 else Side.BUY, 10 * DOLLAR + (turn // 2 % 5 - 2) * PENNY
        market.submit(
            member, Terms(str(number), symbol, side, 100, price, OrderType.LIMIT, TimeInForce.AT_THE_CLOSE)
        )
    market.advance(AFTERNOON + 3599 * SECOND)
    market.commit()
    began = time.process_time()
    market.advance(AFTERNOON + 3600 * SECOND)
    seconds = time.process_time() - began
    assert member.open_orders == 0
    return seconds


def main() -> None:
    flags = read_flags(__doc__, securities=2400, orders=24_000, rate=1.0)
    empty = close_seconds(flags.securities, 0)
    print(f"The close of {flags.securities:,} securities with no orders: {empty:.2f} s")
    for orders in (flags.orders, 10 * flags.orders):
        seconds = close_seconds(flags.securities, orders)
        each = (seconds - empty) / orders * 1e6
        print(f"With {orders:,} orders: {seconds:.2f} s, or {each:.1f} µs more an order")
    play_week(flags.securities, flags.rate)


if __name__ == "__main__":
    main()
