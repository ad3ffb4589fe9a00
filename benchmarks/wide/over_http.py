"""What a test asks of the control API, through the Python client."""

from .over_fix import DAY, bids, copied, listed, pairs
from .runner import Scene, Work, case


@case(2000, look_up=True)
def by_order_id(scene: Scene, n: int) -> Work:
    """API: 50 orders by OrderID, and their trades, among n"""
    scene.sender().orders(pairs(n))
    ids = [str(i * n // 50 + 1) for i in range(50)]
    return lambda: [(scene.api.order(each), scene.api.trades(order_id=each)) for each in ids]


@case(2000, look_up=True)
def by_cl_ord_id(scene: Scene, n: int) -> Work:
    """API: 50 orders by ClOrdID among n, with their session and without"""
    scene.sender().orders(bids(n))
    api, names = scene.api, [f"o{i * n // 50}" for i in range(50)]
    return lambda: [
        (api.order(cl_ord_id=name, session="OWNER"), api.orders(cl_ord_id=name)) for name in names
    ]


@case(2000, look_up=True)
def first_pages(scene: Scene, n: int) -> Work:
    """API: 20 first pages of orders, trades, messages, the wire log and a book, among n"""
    scene.sender().orders([*bids(n), *pairs(n)])
    api = scene.api
    pages = (api.orders, api.trades, api.messages, api.wire, lambda limit: api.book("A", limit=limit))
    return lambda: [page(limit=20) for page in pages for _ in range(20)]


@case(2000)
def whole_book(scene: Scene, n: int) -> Work:
    """API: a book of n orders"""
    scene.sender().orders(bids(n))
    return lambda: scene.api.book("A")


@case(1000)
def traffic(scene: Scene, n: int) -> Work:
    """API: the wire log of n orders, and a search of the journal that finds nothing"""
    scene.sender().orders(bids(n))
    return lambda: (scene.api.wire_log(), scene.api.messages(contains="nothing"))


@case(1000)
def audited(scene: Scene, n: int) -> Work:
    """API: n orders, their audit, and a comparison of books"""
    owner = scene.sender()
    books = {"orders": [{"ref": f"o{i}", "working": 100} for i in range(n)]}
    return lambda: (owner.orders(bids(n)), scene.api.assert_no_errors(), scene.api.reconcile("OWNER", books))


@case(40)
def operator(scene: Scene, n: int) -> Work:
    """API: n house orders, fills, corrections, breaks and cancels"""
    api = scene.api

    def work() -> None:
        for _ in range(n):
            order = api.house_order("A", "buy", 200, "9.00")
            api.fill(order, 100)
            api.break_trade(api.correct_trade(api.trades(order_id=order.order_id)[0], "9.01"))
            api.cancel(order)

    return work


@case(500)
def pegs(scene: Scene, n: int) -> Work:
    """API: 20 quotes that move n pegs"""
    scene.api.quote("A", "10.00", "11.00")
    scene.sender().orders(["55=A|54=1|38=100|40=P|18=R"] * n)
    return lambda: [scene.api.quote("A", f"10.0{i % 2 + 1}", "11.00") for i in range(20)]


@case(1000)
def halted(scene: Scene, n: int) -> Work:
    """API: a halt, a change of group and a kill, over n orders"""
    scene.sender().orders(bids(n))
    api = scene.api
    return lambda: (
        [api.set_status("A", halted=state) for state in (True, False)],
        api.set_security("A", "G3"),
        api.kill("OWNER"),
    )


@case(40)
def triggers(scene: Scene, n: int) -> Work:
    """API: n scenarios and n faults, added, listed and removed"""
    api = scene.api

    def work() -> None:
        added = [(api.add_scenario("ack", match={1: i}), api.add_fault("X", "drop")) for i in range(n)]
        api.scenarios(), api.faults()
        for scenario, fault in added:
            api.remove_scenario(scenario), api.remove_fault(fault.name)

    return work


@case(100)
def waiting(scene: Scene, n: int) -> Work:
    """API: wait_for_message for each of n orders, the last first"""
    scene.sender().orders(bids(n))
    return lambda: [scene.api.wait_for_message("OWNER", ClOrdID=f"o{i}") for i in reversed(range(n))]


@case(100, copied)
def reset(scene: Scene, n: int) -> Work:
    """API: 3 resets of each kind, the sessions and the metrics, with n sessions that each have a drop copy"""
    api = scene.api
    return lambda: ([api.reset(keep_sessions=i % 2 == 0) for i in range(6)], api.sessions(), api.metrics())


@case(500, listed)
def securities(scene: Scene, n: int) -> Work:
    """API: a reset, and the list of n securities"""
    return lambda: (scene.api.reset(), scene.api.securities())


@case(100, lambda n: listed(n) + '[feed]\nsource = "synthetic"\nspeed = 0.0001\n')
def feed(scene: Scene, n: int) -> Work:
    """API: 20 rows of the feed for each of n securities"""
    scene.api.set_feed(paused=True)
    return lambda: scene.api.step_feed(20 * n)


@case(
    240, lambda n: DAY + "".join(f'[[securities]]\nsymbol = "S{i}"\nprevious_close = 10\n' for i in range(n))
)
def overnight(scene: Scene, n: int) -> Work:
    """API: a night and an opening, with an order in each of n securities"""
    scene.sender(target=scene.api.comp_id).orders(bids(n, symbol=lambda i: f"S{i}"))
    return lambda: scene.api.set_clock("2016-11-02T10:00:00-04:00")
