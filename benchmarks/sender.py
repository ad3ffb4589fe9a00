"""Just enough of a FIX client to send quickly, and to wait for all the answers."""

import socket
import time
from collections.abc import Iterable

from tickgate.fix.header import Address
from tickgate.fix.values import write_timestamp

BATCH = 200
BARRIER = b"\x01112=barrier\x01"


class Sender:
    def __init__(self, port: int, name: str, version: str = "FIX.4.2", target: str = "EDGA") -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), 120)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.orders_sent = 0
        self._address, self._number = Address(version, name, target), 0
        self.send("A", ["98=0|108=0|141=Y"])

    def write(self, msg_type: str, bodies: Iterable[str]) -> None:
        now, messages = write_timestamp(time.time_ns()), []
        for body in bodies:
            self._number += 1
            text = f"{body}|60={now}|" if msg_type in "DFGq" else f"{body}|"
            messages.append(self._address.encode(msg_type, self._number, now, text.replace("|", "\x01")))
        self.socket.sendall(b"".join(messages))

    def send(self, msg_type: str, bodies: Iterable[str]) -> None:
        listed = list(bodies)
        for first in range(0, len(listed), BATCH):
            self.write(msg_type, listed[first : first + BATCH])
            self.sync()

    def sync(self) -> None:
        """A Reject ends the run, since a benchmark of refusals would prove nothing."""
        self.write("1", ["112=barrier"])
        tail = b""
        while BARRIER not in tail:
            if not (data := self.socket.recv(1 << 20)):
                raise SystemExit(f"{self._address.sender} was disconnected")
            tail = tail[-16:] + data
            for refusal in (
                b"\x0135=3\x01",
                b"\x0135=j\x01",
                b"\x0135=9\x01",
                b"\x0135=Y\x01",
                b"\x01150=8\x01",
            ):
                if refusal in tail:
                    raise SystemExit(f"refused: {tail[tail.index(refusal) :][:400]!r}")

    def orders(self, bodies: Iterable[str]) -> None:
        """Their ClOrdIDs count up from o0."""
        listed = [f"11=o{self.orders_sent + index}|21=1|{body}" for index, body in enumerate(bodies)]
        self.orders_sent += len(listed)
        self.send("D", listed)
