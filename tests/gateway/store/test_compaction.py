"""Superseded state is deleted while the gateway runs. Messages stay, unless they are given a limit."""

from .folders import KEEPS_ORDERS, image_of, lay_out, messages_of, orders_of


def market_with_pegs(local, data, count):
    gateway = local(KEEPS_ORDERS, data=data, limits={"checkpoint_mb": 0.01})
    gateway.quote("ZXZZT", "10.00", "90.00")
    peer = gateway.logon()
    for _ in range(count):
        peer.order("55=ZXZZT|40=P|18=R", without=[44])
    return gateway, peer


def size_of(image, log):
    return sum(len(content) for name, content in image.items() if name.startswith(log))


def test_the_folder_stops_growing_and_messages_keep_their_ids(local, data):
    gateway, _ = market_with_pegs(local, data, 60)
    sizes = []
    for step in range(90):
        gateway.quote("ZXZZT", f"10.0{1 + step % 2}", "90.00")
        sizes.append(size_of(image_of(gateway), "state"))
    assert max(sizes[30:]) <= 1.2 * max(sizes[10:30])
    before = messages_of(gateway.core.store), orders_of(gateway.core.market)
    gateway.stop()
    again = local(KEEPS_ORDERS, data=data).core
    assert (messages_of(again.store), orders_of(again.market)) == before


def test_a_kill_after_any_slice_of_a_checkpoint_loses_nothing(local, data, tmp_path):
    """Deleting may lag, so every file that there has been is put back too."""
    gateway, peer = market_with_pegs(local, data, 250)
    ever, in_checkpoint = {}, 0
    for step in range(12):
        if not gateway.core.store.busy or step % 4 == 0:  # Each move of the pegs brings a checkpoint nearer.
            gateway.quote("ZXZZT", f"10.0{1 + step % 8}", "90.00")
        peer.order("55=ZXZZT|54=2|38=130|44=9.00")
        in_checkpoint += gateway.core.store.busy
        ever |= image_of(gateway)
        restored = local(KEEPS_ORDERS, data=lay_out(ever, tmp_path / "copy"))
        assert orders_of(restored.core.market) == orders_of(gateway.core.market)
        restored.stop()
    assert in_checkpoint and len(ever) > 3


def fill_the_journal(peer, megabytes):
    for _ in range(megabytes * 128):
        peer.send("1", f"112={'x' * 4000}")
        peer.socket.output = b""


def test_with_a_limit_the_oldest_messages_go_and_all_else_survives(local, data):
    gateway = local(KEEPS_ORDERS, data=data, limits={"stored_messages_mb": 1})
    gateway.logon("QUIET")
    peer = gateway.logon()
    peer.order("11=first")
    fill_the_journal(peer, 3)
    peer.order("11=last")
    kept = messages_of(gateway.core.store)
    assert 0.7 < sum(len(raw) for _, raw in kept) / (1 << 20) < 1.05
    assert len(image_of(gateway)) < 12
    gateway.stop()

    gateway = local(KEEPS_ORDERS, data=data, limits={"stored_messages_mb": 1})
    assert messages_of(gateway.core.store) == kept and gateway.get("/sessions/QUIET")["next_in"] == 2
    assert [order["cl_ord_id"] for order in gateway.get("/orders")] == ["last", "first"]
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    peer.send("2", "7=1|16=0")
    assert [(m[35], m.get(11)) for m in peer.drain()] == [("4", None), ("8", "last"), ("4", None)]
    gateway.call("POST", "/reset")
    assert len(image_of(gateway)) == 3


def test_a_new_limit_on_a_large_folder_keeps_the_newest_messages(local, data):
    gateway = local(data=data)
    fill_the_journal(gateway.logon(), 2)
    newest = messages_of(gateway.core.store)[-1]
    gateway.stop()
    assert messages_of(local(data=data, limits={"stored_messages_mb": 1}).core.store)[-1] == newest
