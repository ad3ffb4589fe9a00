"""The Python FIX client, and the commands."""

from pathlib import Path

from ..audit import write_log
from ..replay import write_taq
from .over_fix import copied
from .runner import Scene, Work, case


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
