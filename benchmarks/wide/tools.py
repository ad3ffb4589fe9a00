"""The Python FIX client, and the commands."""

import sys
from pathlib import Path

from structlog.testing import capture_logs

from tests.harness.certify.client import Client
from tests.harness.certify.local_run import LocalRun, Venue, details, having
from tests.harness.explore.order_manager import OrderManager

from ..audit import write_log
from ..replay import write_taq
from ..sender import Sender
from ..support import serve
from .over_fix import bids, copied
from .runner import SECURITIES, Scene, Work, case

STEP = """[[steps]]
id = "own-{0}"
title = "Step {0}"
script = [
    {{ say = "Buy.", send = "35=D|55={{{{ symbol }}}}|54=1|38=500|40=2|44=1.00|1=FUND-{0}" }},
    {{ use = "tell-open", values = {{ answer = 500 }} }},
]
"""


@case(300)
def expect_by_order(scene: Scene, n: int) -> Work:
    """Client: n orders, then expect for each, the last first"""
    client = scene.client()
    return lambda: [client.expect(order) for order in [client.buy("A", 100, "9.00") for _ in range(n)][::-1]]


@case(300)
def expect_past_unread(scene: Scene, n: int) -> Work:
    """Client: n cancels, each expected past n unread acknowledgements"""
    client = scene.client()
    orders = [client.buy("A", 100, "9.00") for _ in range(2 * n)][n:]
    return lambda: [(client.cancel(order), client.expect(ExecType="Canceled")) for order in orders]


@case(300)
def replace_chain(scene: Scene, n: int) -> Work:
    """Client: one order replaced n times, and a drain"""
    client = scene.client()
    order = client.buy("A", 100, "9.00")
    return lambda: ([client.replace(order, 200 + i) for i in range(n)], client.drain())


@case(300)
def send(scene: Scene, n: int) -> Work:
    """Command: send n orders"""
    return lambda: scene.command("send", "--port", scene.port, *["55=A|54=1|38=100|44=9"] * n)


def _log(scene: Scene, messages: int) -> Path:
    write_log(scene.folder / "fix.log", messages + 2)
    return scene.folder / "fix.log"


@case(3000)
def audit(scene: Scene, n: int) -> Work:
    """Command: audit a log of n messages"""
    log = _log(scene, n)
    return lambda: scene.command("audit", log, "--html", scene.folder / "audit.html")


@case(300)
def replay(scene: Scene, n: int) -> Work:
    """Command: replay a log of n messages"""
    log = scene.folder / "fix.log"
    scene.sender("DESK").orders(["55=A|54=1|38=100|40=2|44=9.00"] * (n // 2))
    log.write_text(scene.api.wire_log(), "latin-1")
    scene.api.reset()
    return lambda: scene.command("replay", log, "--port", scene.port)


@case(3000)
def quotes(scene: Scene, n: int) -> Work:
    """Command: quotes, on a TAQ file of n rows"""
    write_taq(scene.folder / "taq", max(n, 100))
    return lambda: scene.command("quotes", scene.folder / "taq", "--date", "2016-11-01")


@case(3000)
def securities(scene: Scene, n: int) -> Work:
    """Command: securities, on a list of n"""
    (scene.folder / "list.csv").write_text("symbol,group\n" + "".join(f"S{i},G1\n" for i in range(n)))
    return lambda: scene.command("securities", scene.folder / "list.csv")


@case(2000)
def load(scene: Scene, n: int) -> Work:
    """Command: load, with n requests on a book of n / 2"""
    flags = ["--symbol", "A", "--requests", n, "--resting", n // 2, "--html", scene.folder / "load.html"]
    return lambda: scene.command("load", "--port", scene.port, *flags)


@case(1000, lambda _: copied(1))
def load_at(scene: Scene, n: int) -> Work:
    """Command: load --at, with a burst of n fills"""
    scene.api.connect("C0")
    return lambda: scene.command("load", "--control", scene.url, "--at", "C0", "--burst", n, "--timeout", 120)


@case(30)
def certify(scene: Scene, n: int) -> Work:
    """Certify: n steps of the user's own, read, played on a virtual clock and reported"""
    steps = scene.folder / "steps.toml"
    steps.write_text("".join(map(STEP.format, range(n))))

    def work() -> None:
        with capture_logs(), LocalRun(Venue(scene.folder, steps=[steps]), "own-*") as run:
            if len(having(results := Client(run).follow(), "passed")) != n:
                raise SystemExit(f"a sound client did not pass: {details(results)}"[:600])
            run.report()
            run.gateway.close()

    return work


@case(30)
def explore(scene: Scene, n: int) -> Work:
    """Command: explore a sound order manager for n episodes"""
    flags = ["--seed", 1, "--episodes", n, "--report", scene.folder]
    return lambda: scene.command(
        "explore", *flags, "--", sys.executable, "-m", OrderManager.__module__, "FIX.4.4"
    )


@case(3000)
def repair(scene: Scene, n: int) -> Work:
    """Command: repair a folder of n orders, with a page of its journal zeroed"""
    data = scene.folder / "data"
    with serve(SECURITIES, data) as gateway:
        owner = Sender(gateway.port, "OWNER")
        with owner.socket:
            for body in bids(n):
                owner.orders([body])
            gateway.process.terminate()
            gateway.process.wait()
    journal = max(data.glob("messages*"), key=lambda path: path.stat().st_size)
    with journal.open("r+b") as file:
        file.seek(journal.stat().st_size // 2)
        file.write(bytes(4096))
    return lambda: (scene.command("repair", data), (data / "before-repair-1").stat())


@case(250)
def dialect_file(scene: Scene, n: int) -> Work:
    """Command: dictionary, of a dialect file that defines, translates, echoes and adds n fields each"""
    own, translated, echoed, added = (range(first, first + n) for first in range(20_000, 60_000, 10_000))
    places = "".join(f'<field name="Own{tag}" required="N"/>' for tag in own)
    fields = "".join(f'<field number="{tag}" name="Own{tag}" type="STRING"/>' for tag in own)
    (scene.folder / "own.xml").write_text(
        f'<fix major="4" minor="4"><messages><message name="NewOrderSingle" msgtype="D">{places}</message>'
        f"</messages><fields>{fields}</fields></fix>"
    )
    lines = ['dictionary = "own.xml"', f"echo = {list(echoed)}"]
    lines += ["[read]", *(f'"{tag}=Y" = "59=0"' for tag in translated)]
    lines += ["[add.all]", *(f'{tag} = "x"' for tag in added)]
    (scene.folder / "own.toml").write_text("\n".join(lines))
    return lambda: scene.command("dictionary", "--dialect", scene.folder / "own.toml")
