"""The feed in a whole gateway, and its routes."""

import pytest

from tests.gateway.api.support import detail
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


DAY = {"start": "2016-11-01T09:29:00", "speed": 0}


def move_to(gateway, time):
    gateway.call("PUT", "/clock", {"time": f"2016-11-{time}-04:00"})


@pytest.mark.parametrize("date", ["", "2016-11-01T", "2021-01-05T"])
def test_on_the_days_clock_a_files_rows_play_at_their_times_of_day(local, tmp_path, date):
    rows = {"09:00:00": "10.00", "09:31:00": "10.01", "09:32:00": "10.02"}
    text = "".join(f"{date}{time},ZVZZT,{bid},11\n" for time, bid in rows.items())
    (tmp_path / "day.csv").write_text("time,symbol,bid,ask\n" + text)
    settings = {"day": DAY, "feed": {"source": str(tmp_path / "day.csv")}, "data": tmp_path / "data"}
    gateway, bids = local(**settings), []
    for time in ("09:29:00", "09:30:59", "09:31:00"):
        move_to(gateway, f"01T{time}")
        bids.append(gateway.get("/books/ZVZZT")["away"]["bid"])
    gateway.stop()
    gateway = local(**settings)
    move_to(gateway, "01T10:00:00")
    assert [*bids, gateway.get("/books/ZVZZT")["away"]["bid"]] == ["10.00", "10.00", "10.01", "10.02"]
    assert gateway.get("/feed")["applied"] == 1
    assert "PUT /clock" in detail(gateway, 409, "POST", "/feed/step")


def test_the_synthetic_market_is_the_same_whether_the_clock_jumps_runs_or_is_killed(local, tmp_path):
    feed = {
        "take": True,
        "every_venue": True,
        "orders": 0.4,
        "halts": 0.02,
        "locked": 0.05,
        "halt_seconds": 40,
    }

    def outcome(gateway):
        return gateway.get("/trades", limit=1000), gateway.get("/securities"), gateway.get("/books/ZCZZT")

    jumped = local(day=DAY, feed=feed)
    move_to(jumped, "01T09:39:00")
    ran = local(day=DAY | {"speed": 600}, feed=feed)
    ran.advance(0.9)
    ran.call("PUT", "/clock", {"speed": 0, "time": "2016-11-01T09:39:00-04:00"})
    for time in ("09:29:30.5", "09:31:07", "09:33:00", "09:36:41", "09:39:00"):
        killed = local(day=DAY, feed=feed, data=tmp_path)
        move_to(killed, f"01T{time}")
        last = outcome(killed)
        killed.stop()
    assert outcome(jumped) == outcome(ran) == last
    assert len(last[0]) > 10


def test_the_synthetic_market_rests_at_the_weekend_and_starts_from_the_previous_close(local):
    listed = [{"symbol": "ACME", "previous_close": "50.00"}]
    gateway = local("", day=DAY | {"start": "2016-11-05T10:00:00"}, feed={}, securities=listed)
    move_to(gateway, "06T23:00:00")
    assert (gateway.get("/feed")["applied"], gateway.get("/books/ACME")["away"]["bid"]) == (0, "50.00")


def test_a_bad_time_changes_no_speed(local):
    gateway, body = local(day=DAY), {"time": "2016-11-01T09:00:00-04:00", "speed": 5}
    assert "forward" in detail(gateway, 422, "PUT", "/clock", body)
    assert gateway.get("/clock")["speed"] == 0
    assert "[day]" in detail(local(), 422, "PUT", "/clock", body)
    assert "[day]" in detail(local(), 409, "POST", "/circuit-breaker", {"level": 1})
