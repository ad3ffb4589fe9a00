"""What `--data` keeps, and what it refuses."""

import contextlib
import errno
import os
import random
import threading
from collections import Counter
from datetime import datetime

import pytest

from tests.support import SECURITIES, run
from tickgate.fix.clock import VirtualClock
from tickgate.gateway.store.errors import StoreError

from .folders import KEEPS_ORDERS, files_of, image_of, lay_out, messages_of, orders_of, state, trade_a_little

KILLS = int(os.environ.get("TICKGATE_KILLS", 3))
KILL_SEED = os.environ.get("TICKGATE_KILL_SEED", "1")
KILLS_A_FOLDER = 20  # Each round checks all that the folder holds, so a long run takes many folders.


def killed(gateway):
    """Its folder, as a kill leaves it."""
    image = image_of(gateway)
    gateway.stop()
    return lay_out(image, gateway.core.settings.data)


def test_a_restart_has_everything(local, data):
    first = local(data=data)
    peer, reports = trade_a_little(first)
    before = state(first)
    second = local(data=killed(first))
    assert state(second) == before
    peer = second.connect(next_out=peer.next_out)
    peer.logon()
    peer.send("2", f"7=2|16={len(reports) + 1}")
    peer.order("11=d", "97=Y")
    peer.order("11=e|54=2|38=200")
    *resent, ack, _, one, _, two = answers = peer.drain()
    assert [(m[34], m[17], m[122]) for m in resent] == [(m[34], m[17], m[52]) for m in reports]
    assert (ack[37], {one[32], two[32]}) == ("9", {"100"})
    assert [m[11] for m in answers[-4:] if m[11] != "e"] == ["c", "b2"]
    assert int(ack[17]) > max(int(m[17]) for m in reports)


def test_a_restart_changes_no_time_status_or_reason(local, data):
    def answers(gateway, peer):
        for name in ("rests", "ioc", "bad", "broken"):
            peer.send("H", f"11={name}|55=ZVZZT|54=1")
        reports = [{tag: m.get(tag) for tag in (37, 39, 14, 151, 103, 58)} for m in peer.drain()]
        return reports, gateway.get("/orders"), gateway.get("/trades")

    first = local(KEEPS_ORDERS, data=data)
    peer = first.logon()
    for order in ("11=rests|44=9.00", "11=ioc|59=3", "11=bad|44=10.001", "11=broken", "54=2"):
        peer.order(order)
        first.advance(1)
    first.call("POST", "/trades/1/break")
    peer.drain()
    before = answers(first, peer)
    first.advance(5)
    second = local(KEEPS_ORDERS, first.clock, data=killed(first))
    peer = second.connect(next_out=peer.next_out)
    peer.logon()
    assert answers(second, peer) == before
    assert "multiple of $0.01" in second.get("/orders/3")["history"][0]["text"]


@pytest.mark.parametrize(("body", "next_order"), [({"keep_sessions": True}, "9"), (None, "1")])
def test_both_kinds_of_reset_are_stored(local, data, body, next_order):
    gateway = local(data=data)
    trade_a_little(gateway)
    gateway.call("POST", "/reset", body)
    before = state(gateway)[:4]
    gateway = local(data=killed(gateway))
    assert (state(gateway)[:4], gateway.get("/clock")["mode"]) == (before, "default")
    assert bool(gateway.get("/sessions")["sessions"]) is bool(body)
    assert gateway.house("buy", 1, "1.00") == next_order


def test_a_kill_at_any_step_of_a_reset_leaves_all_or_nothing(local, data, monkeypatch):
    gateway, images = local(data=data), []
    trade_a_little(gateway)
    gateway.core.store.wait_for_disk()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: images.append(files_of(data)))
        gateway.call("POST", "/reset")
    gateway.stop()
    found = set()
    for image in images:
        gateway = local(data=lay_out(image, data))
        found.add((len(gateway.core.market.orders), gateway.core.store.journal.end))
        gateway.stop()
    assert found == {(8, 26), (0, 0)}


def test_a_hand_set_quote_still_keeps_the_feed_away(local, data):
    config = SECURITIES + '[feed]\nsource = "synthetic"\n'
    first = local(config, data=data)
    quoted = first.quote("ZCZZT", "20.00", "20.05")
    second = local(config, data=killed(first))
    second.call("POST", "/feed/step", {"rows": 100})
    assert second.get("/securities/ZCZZT")["quotes"] == quoted["quotes"]


def test_sequence_numbers_restart_with_the_day_though_no_message_is_sent(local, data):
    before_midnight = VirtualClock(
        int(datetime.fromisoformat("2016-11-01T23:59:59-04:00").timestamp()) * 10**9
    )
    first = local('clock = "real"\n' + SECURITIES, before_midnight, data=data)
    first.logon().close()
    first.advance(2)
    assert local(SECURITIES, first.clock, data=killed(first)).get("/sessions/BROKER1")["next_in"] == 1


def substance(message):
    return {tag: value for tag, value in message.items() if tag not in (9, 10, 43, 52, 122)}


def send_until_cut_off(peer, luck, name):
    with contextlib.suppress(OSError):
        for n in range(3000):
            price = f"{luck.randint(995, 1005) / 100:.2f}"
            if n % 5 == 4:
                peer.send(luck.choice("FG"), f"11={name}-{n}|41={name}-{n - luck.randint(1, 4)}|44={price}")
            else:
                peer.order(f"11={name}-{n}|54={luck.randint(1, 2)}|38={luck.randint(1, 300)}|44={price}")


def check_against_reports(gateway, reports):
    """The stored reports and the restored book must tell one story."""
    executions = [m for m in reports if m[35] == "8"]
    assert len({m[17] for m in executions}) == len(executions)
    assert set(Counter(m[11] for m in executions if m[150] == "0").values()) <= {1}
    traded, latest = Counter(), {}
    for report in executions:
        traded[report[54]] += int(report.get(32, 0))
        latest[report[37]] = report
    assert traded["1"] == traded["2"]
    book = gateway.get("/books/ZVZZT")
    resting = {entry["order_id"]: entry["leaves"] for entry in book["bids"] + book["asks"]}
    assert resting == {order: int(m[151]) for order, m in latest.items() if m[151] != "0"}


@pytest.mark.parametrize("first_kill", range(0, KILLS, KILLS_A_FOLDER))
def test_kills_under_load_lose_change_and_double_nothing(serve, data, first_kill):
    """Checkpoints are made so frequent that many kills come in one."""
    luck, received, checked = random.Random(f"{KILL_SEED} {first_kill}"), {}, []
    rounds = min(KILLS - first_kill, KILLS_A_FOLDER)
    for round_number in range(rounds + 1):
        gateway = serve(KEEPS_ORDERS + "[limits]\ncheckpoint_mb = 0.02\n", "--data", data)
        known = gateway.get("/sessions")["sessions"]
        peer = gateway.connect(next_out=known[0]["next_in"] if known else 1)
        logon_number = int(peer.logon()[34])
        assert logon_number > max(received, default=0)
        first = 1 if round_number == rounds or not checked else int(checked[-1][34]) + 1
        peer.send("2", f"7={first}|16=0")
        stored = [m for m in peer.drain() if m[35] != "4"]
        checked = stored if first == 1 else checked + stored
        assert {int(m[34]): substance(m) for m in checked}.items() >= received.items()
        check_against_reports(gateway, checked)

        sender = threading.Thread(
            target=send_until_cut_off, args=(peer, random.Random(luck.random()), round_number)
        )
        sender.start()
        for _ in range(luck.randint(1, 600)):
            message = peer.receive()
            received[int(message[34])] = substance(message)
        gateway.process.kill()
        with contextlib.suppress(AssertionError):  # What was already on its way counts as received too.
            for message in iter(peer.receive, None):
                received[int(message[34])] = substance(message)
        sender.join()
        gateway.stop(kill=True)
    assert len(received) > rounds


def test_a_second_process_is_refused(local, data):
    local(data=data)
    result = run("serve", "--data", data, "--fix-port", 0, "--http-port", 0)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == f"tickgate: the data folder {data} is locked by another gateway\n"


def test_a_config_that_no_longer_fits_is_refused(local, data):
    gateway = local(data=data)
    trade_a_little(gateway)
    files = files_of(killed(gateway))
    for config, why in [
        (
            'rulebook = "bzx"\n' + SECURITIES,
            "stored with rulebook edga as EDGA, and the config has rulebook bzx",
        ),
        ('comp_id = "X"\n' + SECURITIES, "config has rulebook edga as X"),
        ('venues = ["byx", "bzx"]\n' + SECURITIES, "stored with rulebook edga"),
        (SECURITIES.replace("G3", "G2"), "ZCZZT in group G3"),
        (SECURITIES.replace("ZCZZT", "OTHER"), "does not list it"),
        (SECURITIES + '[[sessions]]\nsender = "BROKER2"\n', "open orders of BROKER1"),
    ]:
        with pytest.raises(StoreError, match=why):
            local(config, data=data)
        assert files_of(data) == files
    grown = local(SECURITIES + '[[securities]]\nsymbol = "NEW"\n', data=data)
    assert grown.get("/securities/NEW")["group"] == "none"


@pytest.mark.parametrize(
    ("venues", "name"),
    [(["edga", "byx"], "BROKER1"), (["byx", "edga"], "BROKER1@EDGA")],
    ids=["first", "second"],
)
def test_a_market_of_one_opens_as_that_venue_in_a_larger_market(local, data, venues, name):
    gateway = local(KEEPS_ORDERS, data=data)
    gateway.quote("ZVZZT", "9.00", "11.00", venue="BYXX")
    peer = gateway.logon()
    peer.order("11=rests|38=300")
    gateway.house("sell", 100, "10.00")
    for _ in range(2):
        gateway = local(KEEPS_ORDERS, data=killed(gateway), venues=venues)
        assert [bid["session"] for bid in gateway.get("/books/ZVZZT", venue="EDGA")["bids"]] == [name]
        assert [ask["ranked_price"] for ask in gateway.get("/books/ZVZZT", venue="BYXX")["asks"]] == ["11.00"]
    assert gateway.core.market.trades[1].buyer == name
    peer = gateway.connect(next_out=peer.next_out)
    peer.logon()
    gateway.logon("BROKER2", target="BYXX").order("54=2|9303=R")
    peer.expect("11=rests|14=200")
    with pytest.raises(StoreError, match="stored with rulebook byx as BYXX"):
        local(KEEPS_ORDERS, data=killed(gateway))


def test_a_kill_at_any_write_never_leaves_one_side_of_a_routed_trade(local, data, monkeypatch):
    settings = {"data": data, "venues": ["edga", "byx"]}
    gateway = local(KEEPS_ORDERS, **settings)
    resting, routing = gateway.logon(), gateway.logon("BROKER2", target="BYXX")
    with monkeypatch.context() as patch:
        disk = Disk(gateway, patch)
        for _ in range(3):
            resting.order()
            routing.order("54=2|38=60|9303=R")
    gateway.stop()
    totals = set()
    for image in disk.images:
        gateway = local(KEEPS_ORDERS, **settings | {"data": lay_out(image, data)})
        orders = gateway.core.market.orders.values()
        filled = [sum(each.filled for each in orders if each.member.name == name) for name in SENDERS]
        fills = sum(b"\x0131=10.00\x01" in raw for _, raw in messages_of(gateway.core.store))
        assert filled[0] == filled[1] and fills % 2 == 0 and bool(fills) == bool(filled[0])
        totals.add(filled[0])
        gateway.stop()
    assert totals == {0, 60, 120, 180}


SENDERS = ("BROKER1", "BROKER2@BYXX")


class Disk:
    """After each write it copies the folder, as a kill would leave it. The log that is `full` cannot grow."""

    def __init__(self, gateway, patch):
        self.full, self.images = "", []
        for log in (gateway.core.store._folder.messages, gateway.core.store._folder.state):
            segment = log.segments[-1]
            patch.setattr(segment.file, "write", self._writer(gateway, log.name, segment.file), raising=False)

    def _writer(self, gateway, name, file):
        def write(data):
            written = os.write(file.fileno(), data[:20] if name == self.full else data)
            self.images.append(image_of(gateway))
            if name == self.full:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return written

        return write


@pytest.mark.parametrize("full", ["messages", "state"])
def test_a_full_disk_stops_orders_until_there_is_room_and_stores_whole_turns(local, data, monkeypatch, full):
    gateway = local(data=data)
    peer = gateway.logon()
    disk = Disk(gateway, monkeypatch)
    disk.full = full
    peer.order()
    assert gateway.http.get("/health").status_code == 503
    assert gateway.http.put("/quotes/ZVZZT", json={"bid": "9.00"}).status_code == 503
    assert (peer.waiting(), len(gateway.get("/orders"))) == ([], 1)
    peer.close()  # Cancel on disconnect changes more while the first change waits.
    disk.full = ""
    gateway.advance(0.1)
    gateway.logon("BROKER2").order()
    gateway.stop()

    found = []
    for image in disk.images:
        gateway = local(data=lay_out(image, data))
        reports = sum(b"\x0135=8\x01" in raw for _, raw in messages_of(gateway.core.store))
        found.append((reports, *(order[2].name for order in orders_of(gateway.core.market))))
        gateway.stop()
    assert set(found) == {(0,), (2, "CANCELLED"), (3, "CANCELLED", "OPEN")}
