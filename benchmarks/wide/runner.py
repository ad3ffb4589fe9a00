"""Each feature, through each interface that users call, at a usual size and at ten times that.

A case sets the scene, and returns the work to time. The cost is CPU time, of the gateway and of this process
together. It may grow 13 times; that of a look-up, which is the same work in a larger market, only twice.
The exit status is 1 if any grows more.
"""

import contextlib
import gc
import io
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from tickgate.cli.main import app
from tickgate.harness import FixClient
from tickgate.harness import Gateway as Control

from ..sender import Sender
from ..support import Gateway, read_flags, scratch, serve

MOST_GROWTH = 13.0
MOST_FOR_A_LOOK_UP = 2.0
SECURITIES = 'default_group = "none"\n[[securities]]\nsymbol = "A"\n'


class Scene:
    """A gateway that has just been reset, and the ways to reach it."""

    def __init__(self, gateway: Gateway, folder: Path, stack: contextlib.ExitStack) -> None:
        self.port, self.url, self.folder, self._stack = gateway.port, gateway.url, folder, stack
        self.api = stack.enter_context(Control(gateway.url, token=""))
        self.api.reset()

    def sender(self, name: str = "OWNER", version: str = "FIX.4.2", target: str = "EDGA") -> Sender:
        sender = Sender(self.port, name, version, target)
        self._stack.enter_context(sender.socket)
        return sender

    def client(self) -> FixClient:
        return self.api.connect("OWNER", timeout=120)

    def command(self, *arguments: object) -> None:
        """In this process, since an interpreter's start would hide how the work grows."""
        output = io.TextIOWrapper(io.BytesIO(), "utf-8")
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            status = app(list(map(str, arguments)), standalone_mode=False)
        if status:
            output.seek(0)
            raise SystemExit(f"tickgate {arguments[0]} failed: {output.read()[-600:]}")


Work = Callable[[], object]
Preparation = Callable[[Scene, int], Work]


@dataclass
class Case:
    title: str
    prepare: Preparation
    size: int
    config: Callable[[int], str]
    bound: float


CASES: list[Case] = []


def case(
    size: int, config: Callable[[int], str] = lambda _: SECURITIES, *, look_up: bool = False
) -> Callable[[Preparation], Preparation]:
    """Register a case. Its docstring is its title, in which n is the size."""

    def register(prepare: Preparation) -> Preparation:
        bound = MOST_FOR_A_LOOK_UP if look_up else MOST_GROWTH
        CASES.append(Case(str(prepare.__doc__), prepare, size, config, bound))
        return prepare

    return register


@contextlib.contextmanager
def gateways() -> Iterator[Callable[[str], Gateway]]:
    """Keeps the latest one running, since most cases have the same config."""
    with contextlib.ExitStack() as stack:
        running: dict[str, Gateway] = {}

        def gateway_for(config: str) -> Gateway:
            if config not in running:
                stack.close()
                running.clear()
                running[config] = stack.enter_context(serve(config))
            return running[config]

        yield gateway_for


def cost(gateway: Gateway, prepare: Preparation, size: int) -> float:
    def cpu_seconds() -> float:
        return gateway.cpu_seconds() + time.process_time() + os.times().children_user

    with scratch() as folder, contextlib.ExitStack() as stack:
        work = prepare(Scene(gateway, folder, stack), size)
        gc.collect()  # Or whichever work came next would pay for what the earlier ones left in this process.
        began = cpu_seconds()
        work()
        return cpu_seconds() - began


def measure(gateway_for: Callable[[str], Gateway], each: Case, scale: float) -> list[float]:
    """A small run comes first, so that neither size pays for imports and first calls."""
    costs = []
    for size in (max(round(each.size * scale), 4), 10 * max(round(each.size * scale), 4)):
        gateway = gateway_for(each.config(size))
        cost(gateway, each.prepare, 4)
        costs.append(cost(gateway, each.prepare, size))
    return costs


def main() -> int:
    flags = read_flags(__doc__, scale=1.0, only="")
    gaps = 0
    with gateways() as gateway_for:
        for each in [each for each in CASES if flags.only in each.title]:
            small, large = measure(gateway_for, each, flags.scale)
            if large / small > each.bound:  # Again, in case it was noise.
                small, large = map(
                    min, zip((small, large), measure(gateway_for, each, flags.scale), strict=True)
                )
            gaps += large / small > each.bound
            figures = f"{1000 * small:8.1f} {1000 * large:9.1f} ms {large / small:5.1f}x"
            mark = "GAP" if large / small > each.bound else "   "
            print(f"{figures} {mark} n={round(each.size * flags.scale):<6} {each.title}", flush=True)
    print(f"{gaps} of them grew by more than their bound")
    return 1 if gaps else 0
