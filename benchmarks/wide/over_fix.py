"""What a FIX client asks of the gateway."""

from collections.abc import Callable, Iterator

from .runner import SECURITIES, Scene, Work, case

PARTIES = "453=2|448=DESK|447=D|452=1|448=TRADER|447=D|452=11|"
VENUES = 'venues = ["edga", "byx", "bzx"]\n' + SECURITIES
DAY = 'rulebook = "bzx"\n' + SECURITIES + 'auctions = true\nprevious_close = "10.00"\n'
DAY += '[day]\nstart = "2016-11-01T12:00:00"\nspeed = 0\n'


def bids(count: int, more: str = "", symbol: Callable[[int], str] = lambda _: "A") -> Iterator[str]:
    """At up to 500 prices under $10."""
    return (f"{more}55={symbol(n)}|54=1|38=100|40=2|44={5 + n % 500 / 100:.2f}" for n in range(count))


def pairs(count: int, more: str = "") -> Iterator[str]:
    return (f"{more}55=A|54={n % 2 + 1}|38=100|40=2|44=10.00" for n in range(count))


def listed(count: int) -> str:
    return SECURITIES + "".join(f'[[securities]]\nsymbol = "S{n}"\n' for n in range(count))


def copied(count: int) -> str:
    session = '[[sessions]]\nsender = "S{0}"\n[[sessions]]\nsender = "C{0}"\ndrop_copy_of = ["S{0}"]\n'
    return SECURITIES + "".join(map(session.format, range(count)))


def subscriptions(count: int) -> Iterator[str]:
    return (f"262=r{n}|263=1|264=0|267=2|269=0|269=1|146=1|55=S{n}" for n in range(count))


@case(2000)
def traded(scene: Scene, n: int) -> Work:
    """FIX: n orders that trade"""
    owner = scene.sender()
    return lambda: owner.orders(pairs(n))


@case(2000)
def parties(scene: Scene, n: int) -> Work:
    """FIX: n orders that trade, with Parties"""
    owner = scene.sender(version="FIX.4.4")
    return lambda: owner.orders(pairs(n, PARTIES))


@case(1000)
def replaced(scene: Scene, n: int) -> Work:
    """FIX: n resting orders, each replaced and cancelled"""
    owner = scene.sender()

    def work() -> None:
        owner.orders(bids(n))
        owner.send("G", (f"11=r{i}|41=o{i}|21=1|55=A|54=1|38=200|40=2|44=4.00" for i in range(n)))
        owner.send("F", (f"11=c{i}|41=r{i}|55=A|54=1" for i in range(n)))

    return work


@case(1000)
def symbols(scene: Scene, n: int) -> Work:
    """FIX: n orders, each in a new symbol"""
    owner = scene.sender()
    return lambda: owner.orders(bids(n, symbol=lambda i: f"N{i}"))


@case(1000)
def sweep(scene: Scene, n: int) -> Work:
    """FIX: one order sweeps n"""
    owner = scene.sender()
    owner.orders(body.replace("38=100", "38=1") for body in bids(n))
    return lambda: owner.orders([f"55=A|54=2|38={n}|40=2|44=1.00"])


@case(1000)
def resend(scene: Scene, n: int) -> Work:
    """FIX: a resend of n reports"""
    owner = scene.sender()
    owner.orders(bids(n))
    return lambda: owner.send("2", ["7=1|16=0"])


@case(1000, look_up=True)
def resend_one(scene: Scene, n: int) -> Work:
    """FIX: 100 resends of one report among n"""
    owner = scene.sender()
    owner.orders(bids(n))
    return lambda: owner.send("2", (f"7={i * n // 100 + 1}|16={i * n // 100 + 1}" for i in range(100)))


@case(1000)
def status(scene: Scene, n: int) -> Work:
    """FIX: a status request for each of n orders, then a mass status and a mass cancel"""
    owner = scene.sender(version="FIX.4.4")
    owner.orders(bids(n))

    def work() -> None:
        owner.send("H", (f"11=o{i}|55=A|54=1" for i in range(n)))
        owner.send("AF", ["584=all|585=7"])
        owner.send("q", ["11=all|530=7"])

    return work


@case(1000)
def disconnect(scene: Scene, n: int) -> Work:
    """FIX: cancel on disconnect of n orders"""
    owner = scene.sender()
    owner.orders(bids(n))

    def work() -> None:
        owner.write("5", ["58=bye"])
        while owner.socket.recv(1 << 16):
            pass
        scene.api.health()

    return work


@case(50)
def logons(scene: Scene, n: int) -> Work:
    """FIX: n sessions log on and send an order"""
    return lambda: [scene.sender(f"S{i}").orders(bids(1)) for i in range(n)]


@case(200)
def scripted(scene: Scene, n: int) -> Work:
    """FIX: n orders, each filled by a script and broken 1 ms later"""
    scene.api.add_scenario("fill", {"do": "break", "after_ms": 1})
    owner = scene.sender()

    def work() -> None:
        owner.orders(bids(n))
        while scene.api.scenarios()[0].playing:
            owner.sync()

    return work


@case(200)
def held(scene: Scene, n: int) -> Work:
    """FIX: n orders held by a script, and released"""
    scenario = scene.api.add_scenario("pending", "wait", "ack", "fill")
    owner = scene.sender()
    return lambda: (owner.orders(bids(n)), scene.api.release(scenario), owner.sync())


@case(10)
def idle_triggers(scene: Scene, n: int) -> Work:
    """FIX: 1,000 orders past n scenarios and n faults that do not match"""
    for i in range(n):
        scene.api.add_scenario("fill", match={"Account": f"X{i}"})
        scene.api.add_fault("*", "drop", match={"Account": f"X{i}"})
    owner = scene.sender()
    return lambda: owner.orders(pairs(1000))


@case(500)
def faulty(scene: Scene, n: int) -> Work:
    """FIX: n orders through latency and duplicates"""
    scene.api.add_fault("*", "latency", ms=1)
    scene.api.add_fault("*", "duplicate", match="35=8", probability=0.1)
    owner = scene.sender()
    return lambda: owner.orders(pairs(n))


@case(300)
def chaos(scene: Scene, n: int) -> Work:
    """FIX: n orders under chaos"""
    scene.api.begin_chaos(rate=0.5)
    client = scene.client()

    def work() -> None:
        for _ in range(n):
            with_reconnect(lambda: client.buy("A", 100, "9.00"))
        with_reconnect(client.sync)

    def with_reconnect(act: Work) -> None:
        while True:
            try:
                client.logged_on or client.logon()
                act()
                return
            except ConnectionError:
                client.disconnect()

    return work


@case(500, lambda _: listed(5000))
def subscribe(scene: Scene, n: int) -> Work:
    """FIX: one market data request for each of n symbols"""
    reader = scene.sender("READER")
    return lambda: reader.send("V", subscriptions(n))


@case(500, lambda _: listed(5000), look_up=True)
def idle_subscriptions(scene: Scene, n: int) -> Work:
    """FIX: 300 lone orders while n idle symbols are subscribed"""
    owner = scene.sender()
    scene.sender("READER").send("V", subscriptions(n))
    return lambda: [owner.orders(bids(1)) for _ in range(300)]


@case(500, lambda _: listed(5000), look_up=True)
def deep_book(scene: Scene, n: int) -> Work:
    """FIX: 300 lone orders while a subscriber watches n prices"""
    owner = scene.sender()
    owner.orders(f"55=S0|54=1|38=100|40=2|44={10 + i / 100:.2f}" for i in range(n))
    scene.sender("READER").send("V", subscriptions(1))
    return lambda: [owner.orders(bids(1, symbol=lambda _: "S0")) for _ in range(300)]


@case(500, listed)
def security_list(scene: Scene, n: int) -> Work:
    """FIX: a list of n securities, and each one's status"""
    reader = scene.sender(version="FIX.4.4")
    statuses = [f"324=s{i}|55=S{i}|263=1" for i in range(n)]
    return lambda: (reader.send("x", ["320=all|559=4"]), reader.send("e", statuses))


@case(1000, lambda _: VENUES)
def routed(scene: Scene, n: int) -> Work:
    """FIX: n orders routed to another simulated venue"""
    scene.sender("MAKER", target="BYXX").orders(bids(n))
    taker = scene.sender()
    return lambda: taker.orders(["55=A|54=2|38=100|40=2|44=1.00"] * n)


@case(500, lambda _: VENUES)
def isos(scene: Scene, n: int) -> Work:
    """FIX: n ISOs that leave a quote unswept, and their audit"""
    scene.api.house_order("A", "sell", 100, "10.00", venue="BYXX")
    router = scene.sender()

    def work() -> None:
        router.orders(["55=A|54=1|38=100|40=2|44=10.05|59=3|18=f"] * n)
        while not scene.api.session("OWNER").audit_complete:
            pass

    return work


@case(1000, lambda _: DAY)
def closing_auction(scene: Scene, n: int) -> Work:
    """FIX: n on-close orders, and their auction"""
    owner = scene.sender(target=scene.api.comp_id)
    prices = (f"55=A|54={i % 2 + 1}|38=100|40=2|44={9.5 + i % 101 / 100:.2f}|59=7" for i in range(n))
    return lambda: (owner.orders(prices), scene.api.set_clock("2016-11-01T16:00:01-04:00"), owner.sync())


@case(1000, lambda _: DAY)
def reopening(scene: Scene, n: int) -> Work:
    """FIX: n orders queued in a halt, and the re-opening"""
    owner = scene.sender(target=scene.api.comp_id)
    scene.api.set_status("A", halted=True)
    return lambda: (owner.orders(pairs(n)), scene.api.set_status("A", halted=False), owner.sync())
