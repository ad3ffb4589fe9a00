"""What `--data` keeps, and what it refuses."""

import contextlib
import os
import random
import resource
import threading
from collections import Counter

import pytest

from tests.support import SECURITIES, SYMBOLS, run

KEEPS_ORDERS = SECURITIES + "[session_defaults]\ncancel_on_disconnect = false\n"
KILLS = int(os.environ.get("TICKGATE_KILLS", 8))
KILL_SEED = os.environ.get("TICKGATE_KILL_SEED", "1")
KILLS_A_FOLDER = 20  # Each round checks all that the folder holds, so a long run takes many folders.


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def state(gateway):
    orders = gateway.get("/orders", limit=1000)
    books = [gateway.get(f"/books/{symbol}") for symbol in SYMBOLS.values()]
    return orders, books, gateway.get("/securities"), gateway.get("/trades"), gateway.get("/clock")


def refusal(tmp_path, data, config=SECURITIES, *flags):
    (tmp_path / "other.toml").write_text(config)
    ports = ("--fix-port", 0, "--http-port", 0)
    result = run("serve", "--config", tmp_path / "other.toml", "--data", data, *ports, *flags)
    assert (result.returncode, result.stdout, "Traceback" in result.stderr) == (2, "", False)
    return result.stderr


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


@pytest.mark.parametrize("kill", [True, False])
def test_a_restart_has_everything(serve, data, kill):
    first = serve("fsync = true\n" + SECURITIES, "--data", data)
    peer, reports = trade_a_little(first)
    before = state(first)
    if not kill:
        first.process.terminate()
        peer.expect("35=5", "stopping")
        peer.send("5")
        assert first.process.wait() == 0
    first.stop(kill=True)

    second = serve(SECURITIES, "--data", data)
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


def test_both_kinds_of_reset_are_stored(serve, data):
    for body, next_out, next_order in (({"keep_sessions": True}, True, "9"), (None, False, "1")):
        gateway = serve(SECURITIES, "--data", data)
        gateway.call("POST", "/reset")
        trade_a_little(gateway)
        gateway.call("POST", "/reset", body)
        before = state(gateway)[:4]
        gateway.stop(kill=True)
        gateway = serve(SECURITIES, "--data", data)
        assert (state(gateway)[:4], gateway.get("/clock")["mode"]) == (before, "default")
        assert bool(gateway.get("/sessions")["sessions"]) is next_out
        assert gateway.house("buy", 1, "1.00") == next_order
        gateway.stop(kill=True)


def test_a_hand_set_quote_still_keeps_the_feed_away(serve, data):
    first = serve(None, "--data", data)
    quoted = first.quote("ZCZZT", "20.00", "20.05")
    first.stop(kill=True)
    second = serve(None, "--data", data)
    second.call("POST", "/feed/step", {"rows": 100})
    assert second.get("/securities/ZCZZT")["quotes"] == quoted["quotes"]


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


def is_compacting(data):
    return len(list(data.glob("state*"))) > 1


@pytest.mark.parametrize("first_kill", range(0, KILLS, KILLS_A_FOLDER))
def test_kills_under_load_lose_change_and_double_nothing(serve, data, first_kill):
    """Checkpoints are made frequent, and a kill comes early if one is seen."""
    luck, received, checked = random.Random(f"{KILL_SEED} {first_kill}"), {}, []
    in_compaction = 0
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
            if is_compacting(data):
                break
        gateway.process.kill()
        with contextlib.suppress(AssertionError):  # What was already on its way counts as received too.
            for message in iter(peer.receive, None):
                received[int(message[34])] = substance(message)
        sender.join()
        gateway.stop(kill=True)
        in_compaction += round_number < rounds and is_compacting(data)
    print(f"{rounds} kills, {in_compaction} during a compaction; {len(received):,} messages had come")
    assert len(received) > rounds


@pytest.fixture
def stored(serve, data):
    """A journal, and its size before its last batch, which holds order 2."""
    gateway = serve(SECURITIES, "--data", data)
    peer = gateway.logon()
    peer.order("44=10.00")
    peer.expect("150=0")
    size = (data / "journal").stat().st_size
    peer.order("44=10.01")
    peer.expect("150=0")
    gateway.stop(kill=True)
    return data / "journal", size


@pytest.mark.parametrize(
    "tear",
    [
        lambda whole, last: whole[: last + 7],
        lambda whole, last: whole[:-1],
        lambda whole, last: whole[:-30] + bytes(30),
        lambda whole, last: whole[:last] + bytes(5000),
    ],
)
def test_a_torn_last_batch_is_dropped_and_logged(serve, data, stored, tear):
    journal, last = stored
    journal.write_bytes(tear(journal.read_bytes(), last))
    gateway = serve(SECURITIES, "--data", data)
    assert [order["order_id"] for order in gateway.get("/orders")] == ["1"]
    assert [line["at"] for line in gateway.log() if line["event"] == "torn last batch dropped"] == [last]


@pytest.mark.parametrize(
    ("place", "why"),
    [
        (0, "not a tickgate journal"),
        (8, "newer tickgate"),
        (14, "damaged at byte 12 "),
        (60, "damaged at byte 12 "),
    ],
)
def test_other_damage_is_refused_and_left_alone(tmp_path, data, stored, place, why):
    journal, _ = stored
    damaged = bytearray(journal.read_bytes())
    damaged[place] ^= 0x40
    journal.write_bytes(damaged)
    assert why in refusal(tmp_path, data)
    assert journal.read_bytes() == damaged


def test_a_second_process_is_refused(serve, tmp_path, data):
    serve(SECURITIES, "--data", data)
    assert "locked by another gateway" in refusal(tmp_path, data)


def test_a_config_that_no_longer_fits_is_refused(serve, tmp_path, data):
    gateway = serve(SECURITIES, "--data", data)
    trade_a_little(gateway)
    gateway.stop(kill=True)
    for config, why in [
        ('rulebook = "bzx"\n' + SECURITIES, "stored with rulebook edga"),
        ('comp_id = "X"\n' + SECURITIES, "stored with comp_id EDGA"),
        (SECURITIES.replace("G3", "G2"), "ZCZZT in group G3"),
        (SECURITIES.replace("ZCZZT", "OTHER"), "does not list it"),
        (SECURITIES + '[[sessions]]\nsender = "BROKER2"\n', "open orders of BROKER1"),
    ]:
        assert why in refusal(tmp_path, data, config)
    grown = serve(SECURITIES + '[[securities]]\nsymbol = "NEW"\n', "--data", data)
    assert grown.get("/securities/NEW")["group"] == "none"


@pytest.mark.skipif(
    not hasattr(resource, "prlimit"), reason="limits another process's files, as only Linux can"
)
def test_a_full_disk_stops_orders_until_there_is_room(serve, data):
    gateway = serve(SECURITIES, "--data", data)
    peer = gateway.logon()
    journal = data / "journal"
    size = journal.stat().st_size
    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (size + 100, resource.RLIM_INFINITY))
    peer.order()
    while gateway.http.get("/health").status_code == 200:
        pass
    peer.order()
    assert gateway.http.put("/quotes/ZVZZT", json={"bid": "9.00"}).status_code == 503
    peer.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        peer.socket.recv(1)
    peer.socket.settimeout(30)
    assert len(gateway.get("/orders")) == 1

    resource.prlimit(gateway.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert [(m[34], m[11]) for m in peer.drain()] == [("2", "o1"), ("3", "o2")]
    gateway.stop(kill=True)
    assert len(serve(SECURITIES, "--data", data).get("/orders", open=True)) == 2
