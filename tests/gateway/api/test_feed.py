"""The feed in a whole gateway, and its routes."""

from tickgate.config.demo_market import demo_market


def test_the_demo_market_fills_a_market_order(local):
    gateway = local("", **demo_market())
    peer = gateway.logon()
    peer.order("55=ZCZZT|40=1", without=[44])
    peer.expect("150=0")
    assert 9 < float(peer.expect("39=2")[31]) < 11


def test_the_demo_market_comes_to_a_resting_order(local):
    gateway = local("", **demo_market() | {"feed": demo_market()["feed"] | {"paused": True}})
    peer = gateway.logon()
    peer.order("55=ZCZZT|44=9.95")
    peer.expect("150=0")
    gateway.call("POST", "/feed/step", {"rows": 400})  # 20 s of it.
    peer.expect("39=2|31=9.95")


def test_a_lap_and_a_restart_of_a_days_file_both_begin_at_its_open(local, tmp_path):
    (tmp_path / "day.csv").write_text(
        "time,symbol,venue,bid,ask,halted\n"
        "2016-11-01T09:30:00,ZVZZT,ARCA,10.00,10.05,\n2016-11-01T19:00:00,ZVZZT,NYSE,11.00,11.05,true\n"
    )
    feed = {"source": str(tmp_path / "day.csv"), "paused": True, "loop": True, "drive_clock": True}
    for rows in (3, 1):
        gateway = local(feed=feed, data=tmp_path / "data")
        gateway.call("POST", "/feed/step", {"rows": rows})
        peer = gateway.logon(extra="141=Y")
        peer.order(f"11=after{rows}|40=1", without=[44])
        peer.expect("150=0")
        assert peer.expect("39=2|31=10.05")[60].startswith("20161101-13:30:00")
        gateway.call("POST", "/feed/step")
        assert gateway.get("/securities/ZVZZT")["halted"]
        peer.socket.close()
        gateway.stop()


def test_a_hand_set_quote_replaces_the_feed_until_a_reset(local):
    gateway = local("", **demo_market())
    assert gateway.http.put("/quotes/ZCZZT", json={"bid": "20.01"}).status_code == 422
    assert gateway.get("/securities/ZCZZT")["quotes"]
    gateway.quote("ZCZZT", "20.00", "20.05")
    assert gateway.call("POST", "/feed/step", {"rows": 100})["state"] == "paused"
    assert gateway.get("/books/ZCZZT")["nbbo"] == {"bid": "20.00", "ask": "20.05"}
    assert gateway.call("PATCH", "/feed", {"paused": False, "speed": 2})["speed"] == 2
    gateway.call("POST", "/reset")
    assert float(gateway.get("/books/ZCZZT")["nbbo"]["bid"]) < 11


def test_a_midpoint_peg_follows_a_replayed_file(local, tmp_path):
    name = "ZVZZT_2016-11-01_34200000_57600000_{}_1.csv"
    (tmp_path / name.format("orderbook")).write_text("101000,100,100000,100\n101300,200,100200,100\n")
    (tmp_path / name.format("message")).write_text("34200.1,1,1,100,100000,1\n34200.2,1,2,100,100200,1\n")
    gateway = local(feed={"source": str(tmp_path / name.format("orderbook")), "paused": True})
    gateway.call("POST", "/feed/step")
    peer = gateway.logon()
    peer.order("40=P|18=M", without=[44])
    peer.expect("150=0")
    assert gateway.get("/books/ZVZZT")["bids"][0]["ranked_price"] == "10.05"
    gateway.call("POST", "/feed/step")
    assert gateway.get("/books/ZVZZT")["bids"][0]["ranked_price"] == "10.075"
