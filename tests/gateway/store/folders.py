"""What the tests of the data folder share."""

import shutil

from tests.support import SECURITIES, SYMBOLS

KEEPS_ORDERS = SECURITIES + "[session_defaults]\ncancel_on_disconnect = false\n"


def state(gateway):
    orders = gateway.get("/orders", limit=1000)
    books = [gateway.get(f"/books/{symbol}") for symbol in SYMBOLS.values()]
    return orders, books, gateway.get("/securities"), gateway.get("/trades"), gateway.get("/clock")


def trade_a_little(gateway):
    gateway.call("PUT", "/clock", {"time": "2016-11-01T10:00:00-04:00"})
    gateway.call("PUT", "/securities/GEF B", {"group": "G2", "tier": 1})
    gateway.quote("ZCZZT", "10.00", "10.10", venue="NYSE", ask_size=300)
    gateway.call("PATCH", "/status/ZAZZT", {"halted": True, "upper_band": "11.00"})
    peer = gateway.connect()
    peer.logon(header="50=DESK|57=TEST")
    for changes in ("11=a", "11=b|111=100|38=500", "11=c", "11=d|54=2|38=150", "11=bad|44=10.001"):
        peer.order(changes)
    for changes in ("11=slid|44=10.10|9303=B", "11=peg|18=M|44=10.10", "11=stop|40=3|99=10.50"):
        peer.order(f"55=ZCZZT|{changes}")
    peer.send("G", "11=b2|41=b|44=10.00|38=600")
    return peer, peer.drain()


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def image_of(gateway):
    """The files that a kill would leave, once the background work so far is done."""
    gateway.core.store.wait_for_disk()
    files = files_of(gateway.core.settings.data)
    del files["lock"]
    return files


def lay_out(files, folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def messages_of(store):
    return [(each.id, each.raw) for each in store.journal.read(0, store.journal.end)]


def orders_of(market):
    return [
        (order.id, order.terms.cl_ord_id, order.status, order.leaves, order.filled, order.ranked_price)
        for order in market.orders.values()
    ]
