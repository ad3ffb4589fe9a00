"""Work that could grow with the book, each at two sizes: other clients' waits, market data, and pegs."""

import socket
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial

from tickgate.gateway.fix.writer import frame

from .support import MEGABYTE, Gateway, read_flags, scratch, serve

SYMBOL = "ZXZZT"
CONFIG = f'[[securities]]\nsymbol = "{SYMBOL}"\n'
BATCH = 500
PRIMARY_PEG = "54=1|38=100|40=P|18=R"


class Sender:
    """Just enough of a client to send quickly, and to wait for all the answers."""

    def __init__(self, gateway: Gateway, name: str) -> None:
        self.socket = socket.create_connection(("127.0.0.1", gateway.port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._name, self._number = name, 0
        self.send("A", ["98=0|108=0"])

    def send(self, msg_type: str, bodies: list[str]) -> None:
        """Returns once a TestRequest sent after them has been answered."""
        now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")
        messages = []
        for kind, body in [*((msg_type, body) for body in bodies), ("1", "112=barrier")]:
            self._number += 1
            order = f"11={self._number}|55={SYMBOL}|47=A|9303=B|60={now}|" * (kind == "D")
            text = f"35={kind}|49={self._name}|56=EDGA|34={self._number}|52={now}|{order}{body}|"
            messages.append(frame(b"FIX.4.2", text.replace("|", "\x01").encode()))
        self.socket.sendall(b"".join(messages))
        tail = b""
        while b"\x01112=barrier\x01" not in tail:
            if not (data := self.socket.recv(MEGABYTE)):
                raise SystemExit(f"{self._name} was disconnected")
            tail = tail[-16:] + data

    def orders(self, bodies: Iterable[str]) -> None:
        listed = list(bodies)
        for first in range(0, len(listed), BATCH):
            self.send("D", listed[first : first + BATCH])


def quote(gateway: Gateway, move: int) -> None:
    gateway.http.put(f"/quotes/{SYMBOL}", json={"bid": f"10.0{move % 2}", "ask": "900.00"}).raise_for_status()


def bids(count: int, prices: int) -> Iterable[str]:
    return (f"54=1|38=1|40=2|44={20 + number % prices / 100:.2f}" for number in range(count))


def longest_wait(work: Callable[[Gateway, Sender], object], size: int) -> float:
    """In milliseconds, for a client that has nothing to do with the work."""
    with serve(CONFIG) as gateway, ThreadPoolExecutor(1) as pool:
        owner, bystander = Sender(gateway, "OWNER"), Sender(gateway, "BYSTANDER")
        owner.orders(bids(size, 1000))
        working, longest, ended = pool.submit(work, gateway, owner), 0.0, 0.0
        while (
            not working.done() or time.perf_counter() < (ended := ended or time.perf_counter()) + size / 2e5
        ):
            began = time.perf_counter()
            bystander.send("1", [])
            longest = max(longest, time.perf_counter() - began)
        working.result()
        return 1000 * longest


def order_under_a_subscriber(size: int) -> float:
    with serve(CONFIG) as gateway:
        owner, subscriber = Sender(gateway, "OWNER"), Sender(gateway, "SUBSCRIBER")
        owner.orders(bids(size // 20, size))
        subscriber.send("V", [f"262=all|263=1|264=0|146=1|55={SYMBOL}"])
        began = time.perf_counter()
        for _ in range(1000):
            owner.orders(bids(1, 1))
        return time.perf_counter() - began


def folder_after_quotes(size: int) -> float:
    with scratch() as data, serve(CONFIG, data) as gateway:
        quote(gateway, 0)
        owner = Sender(gateway, "OWNER")
        owner.orders([PRIMARY_PEG] * 5000)
        for move in range(size // 100):
            quote(gateway, move + 1)
        return sum(path.stat().st_size for path in data.iterdir()) / MEGABYTE


def peg_memory(pegs: int, moves: int) -> float:
    with serve(CONFIG) as gateway:
        quote(gateway, 0)
        owner, before = Sender(gateway, "OWNER"), gateway.resident_bytes()
        owner.orders([PRIMARY_PEG] * pegs)
        for move in range(moves):
            quote(gateway, move + 1)
        return (gateway.resident_bytes() - before) / pegs


MEASURES: dict[str, Callable[[int], float]] = {
    "A bystander's longest wait in ms, GET /books": partial(
        longest_wait, lambda gateway, _: gateway.http.get(f"/books/{SYMBOL}").raise_for_status()
    ),
    "The same, cancel on disconnect": partial(longest_wait, lambda _, owner: owner.socket.close()),
    "The same, one order that sweeps them all": partial(
        longest_wait, lambda _, owner: owner.orders(["54=2|38=999999|40=2|44=20.00|59=3"])
    ),
    "An order in ms, while a subscriber watches a twentieth as many prices": order_under_a_subscriber,
    "The data folder in MB, after a hundredth as many quotes move 5,000 pegs": folder_after_quotes,
}


def main() -> None:
    flags = read_flags(__doc__, small=10_000, large=100_000, pegs=20_000, moves=1000)
    print(f"With {flags.small:,} and with {flags.large:,} orders")
    for name, measure in MEASURES.items():
        before, after = measure(flags.small), measure(flags.large)
        print(f"{name}: {before:.2f} and {after:.2f}: {after / before:.1f}x", flush=True)
    print(f"A peg that has re-priced {flags.moves:,} times: {peg_memory(flags.pegs, flags.moves):,.0f} bytes")


if __name__ == "__main__":
    main()
