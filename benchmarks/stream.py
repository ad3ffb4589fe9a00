"""`tickgate load --at` against a drop copy that reads everything, and against one that is slow on purpose.

Also the time that `tickgate send` takes for each order.
"""

import re
import subprocess
import sys
import threading
import time

from .sender import Sender
from .support import ONE_SECURITY, SYMBOL, read_flags, scratch, serve

TICKGATE = [sys.executable, "-P", "-m", "tickgate.cli"]
SESSIONS = '[[sessions]]\nsender = "SEND"\n[[sessions]]\nsender = "COPY"\ndrop_copy_of = ["SEND"]\n'
TEST_REQUEST = re.compile(rb"\x01112=(load-\d+)\x01")


def consume(copy: Sender, rate: float) -> None:
    """Read fills at up to this rate, and answer each TestRequest on reaching it."""
    unread, fills, began = b"", 0, 0.0
    while data := copy.socket.recv(1 << (14 if rate else 20)):
        whole, _, unread = (unread + data).rpartition(b"\x0110=")
        began, fills = began or time.monotonic(), fills + whole.count(b"\x0135=8\x01")
        time.sleep(max(began + fills / rate - time.monotonic(), 0) if rate else 0)
        copy.write("0", [f"112={name.decode()}" for name in TEST_REQUEST.findall(whole + b"\x01")])


def aim(rate: float, seconds: float, reading_rate: float) -> None:
    with scratch() as data, serve(ONE_SECURITY + SESSIONS, data) as gateway:
        copy = Sender(gateway.port, "COPY")
        threading.Thread(target=consume, args=(copy, reading_rate), daemon=True).start()
        flags = ["--control", gateway.url, "--at", "COPY", "--rate", rate, "--duration", seconds]
        cpu = gateway.cpu_seconds()
        subprocess.run([*TICKGATE, "load", *map(str, flags)])
        each = (gateway.cpu_seconds() - cpu) / gateway.metrics()["tickgate_fills_total"]
        print(f"The gateway took {1e6 * each:.1f} µs of CPU for each fill\n")


def time_send(port: int, orders: int) -> float:
    began = time.perf_counter()
    texts = [f"55={SYMBOL}|54=1|38=100|44=9"] * orders
    subprocess.run([*TICKGATE, "send", "--port", str(port), *texts], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def main() -> None:
    flags = read_flags(__doc__, rate=100_000.0, seconds=10.0, orders=5000)
    print("A client that reads everything:", flush=True)
    aim(flags.rate, flags.seconds, 0)
    print(f"A client that reads {0.4 * flags.rate:,.0f} a second:", flush=True)
    aim(flags.rate / 2, flags.seconds / 2, 0.4 * flags.rate)
    with serve(ONE_SECURITY + SESSIONS) as gateway:
        one, many = time_send(gateway.port, 1), time_send(gateway.port, flags.orders + 1)
    print(f"send: {1000 * (many - one) / flags.orders:.2f} ms an order, after {one:.2f} s for the first")


if __name__ == "__main__":
    main()
