"""`tickgate load`, which has one thread, against the C driver: each sends limit orders on one session."""

import json
import subprocess
import sys
from statistics import median

from .programs import acceptor, drive
from .support import SYMBOL, read_flags, scratch

WINDOW = 500
PEER_SHARE = 40  # The peer is sent this many times fewer orders than the mirror.


def time_driver(name: str, orders: int) -> float:
    with acceptor(name) as port:
        return drive(port, name.upper(), orders, WINDOW)["rate"]


def time_generator(name: str, orders: int) -> float:
    with acceptor(name) as port, scratch() as folder:
        command = [sys.executable, "-P", "-m", "tickgate.cli", "load", "--limit-only", "--sender", "LOAD"]
        flags = {"port": port, "target": name.upper(), "symbol": SYMBOL, "requests": orders, "window": WINDOW}
        command += [f"--{flag}={value}" for flag, value in (flags | {"json": folder / "result"}).items()]
        run = subprocess.run(command, capture_output=True, text=True)
        if run.returncode:
            sys.exit(f"`tickgate load` failed against the {name}:\n{run.stdout}{run.stderr}")
        return float(json.loads((folder / "result").read_text())["summary"]["rate"])


def main() -> None:
    flags = read_flags(__doc__, rounds=3, orders=2_000_000)
    for name, title, orders in [
        ("mirror", "an acceptor that only answers", flags.orders),
        ("peer", "the QuickFIX peer", flags.orders // PEER_SHARE),
    ]:
        pairs = [(time_generator(name, orders), time_driver(name, orders)) for _ in range(flags.rounds)]
        ours, theirs = (median(side) for side in zip(*pairs, strict=True))
        print(f"Against {title}: {ours:,.0f} orders/s, the C driver {theirs:,.0f}: {ours / theirs:.2f}x")


if __name__ == "__main__":
    main()
