"""The time from starting the process to its ready line, on the data folder that a killed gateway left."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

from .programs import drive
from .support import MEGABYTE, ONE_SECURITY, SYMBOL, Gateway, generator, read_flags, scratch, serve
from .throughput import WINDOW

CONFIG = "[session_defaults]\ncancel_on_disconnect = false\n" + ONE_SECURITY


def fill(gateway: Gateway, orders: int) -> None:
    gateway.quote_around_the_driver()
    drive(gateway.port, "EDGA", orders, WINDOW)


def rest(gateway: Gateway, orders: int) -> None:
    with generator(port=gateway.port, symbol=[SYMBOL], resting=orders) as driver:
        driver.log_out()


def state(gateway: Gateway) -> tuple[float, dict[str, int]]:
    """The number of open orders, and each session's next sequence number."""
    sessions = gateway.http.get("/sessions").raise_for_status().json()["sessions"]
    return gateway.metrics()["tickgate_book_orders"], {each["session"]: each["next_out"] for each in sessions}


def bare_read(data: Path) -> tuple[int, float]:
    """The folder's bytes, and the seconds taken to read them. Like the restart, it finds them cached."""
    size, began = 0, time.perf_counter()
    for path in data.iterdir():
        with path.open("rb", buffering=0) as file:
            while block := file.read(MEGABYTE):
                size += len(block)
    return size, time.perf_counter() - began


def time_restart(title: str, orders: int, send: Callable[[Gateway, int], None]) -> None:
    with scratch() as data:
        with serve(CONFIG, data) as gateway:
            empty = gateway.start_seconds
            send(gateway, orders)
            before = state(gateway)
        size, read_seconds = bare_read(data)
        with serve(CONFIG, data) as gateway:
            if (after := state(gateway)) != before:
                sys.exit(f"failed: the gateway had {before}, and came back with {after}")
    print(
        f"After {orders:,} {title} orders: {gateway.start_seconds:.2f} s ({empty:.2f} s when empty); "
        f"a bare read of the {size / MEGABYTE:,.0f} MB {read_seconds:.3f} s: "
        f"{gateway.start_seconds / read_seconds:.1f}x"
    )


def main() -> None:
    flags = read_flags(__doc__, orders=1_000_000)
    time_restart("filled", flags.orders, fill)
    time_restart("resting", flags.orders, rest)


if __name__ == "__main__":
    main()
