"""The gateway's memory while one session sends orders that all fill. The journal is the temporary one."""

import time

from .programs import figures_of, start_driver
from .support import MEGABYTE, ONE_SECURITY, read_flags, serve
from .throughput import WINDOW

MARKS = 10
POLL_SECONDS = 0.1


def main() -> None:
    flags = read_flags(__doc__, orders=10_000_000)
    readings: list[tuple[float, int]] = []
    with serve(ONE_SECURITY) as gateway:
        gateway.quote_around_the_driver()
        with start_driver(gateway.port, "EDGA", flags.orders, WINDOW) as driver:
            while len(readings) < MARKS:
                time.sleep(POLL_SECONDS)
                ended = driver.poll() is not None
                orders = gateway.metrics()["tickgate_orders_total"]
                if ended or orders >= flags.orders * (len(readings) + 1) / MARKS:
                    readings.append((orders, gateway.resident_bytes()))
                    print(f"  {orders:>12,.0f} orders: {readings[-1][1] / MEGABYTE:.1f} MB")
            rate = figures_of(driver)["rate"]
    (first_orders, first), (last_orders, last) = readings[0], readings[-1]
    print(
        f"Memory from {first_orders:,.0f} to {last_orders:,.0f} orders, at {rate:,.0f} a second: "
        f"{first / MEGABYTE:.0f} to {last / MEGABYTE:.0f} MB: {last / first:.2f}x"
    )


if __name__ == "__main__":
    main()
