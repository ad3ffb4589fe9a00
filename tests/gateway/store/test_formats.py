"""A data folder of each released format opens whole.

Each was left by `write_folder` under the release that wrote that format: commit 3891007 for format 1,
and 7ba5578 for format 2. Beside it is what that release's control API then answered.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.gateway.store.test_durability import state, trade_a_little
from tests.support import SECURITIES

FORMATS = Path(__file__).parent / "formats"
each_format = pytest.mark.parametrize("folder", sorted(FORMATS.glob("*/")), ids=lambda folder: folder.name)


def answers(gateway):
    return [*state(gateway), gateway.get("/messages", after=0, limit=1000)["messages"]]


def write_folder(serve, folder):
    gateway = serve(SECURITIES, "--data", folder)
    trade_a_little(gateway)
    peer = gateway.logon("BROKER8")  # One write of many messages makes a batch that is worth compressing.
    peer.socket.sendall(b"".join(peer.encode("1", f"112={number}") for number in range(20)))
    peer.drain()
    folder.with_suffix(".json").write_text(json.dumps(answers(gateway), separators=(",", ":")) + "\n")
    gateway.stop(kill=True)


def as_then(now, then):
    """An answer, less the fields that it has gained since."""
    if isinstance(then, dict):
        return {key: as_then(now[key], value) for key, value in then.items()}
    if isinstance(then, list):
        return [as_then(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@each_format
def test_the_api_answers_as_it_did_before_and_after_the_upgrade(serve, data, folder):
    shutil.copytree(folder, data)
    then = json.loads(folder.with_suffix(".json").read_text())
    for _ in range(2):
        gateway = serve(SECURITIES + "[limits]\ncheckpoint_mb = 0.0001\n", "--data", data)
        assert as_then(answers(gateway), then) == then
        gateway.stop(kill=True)


@each_format
def test_every_released_format_still_opens(serve, data, folder):
    shutil.copytree(folder, data)
    gateway = serve(SECURITIES, "--data", data)
    plain, pilot = (gateway.get(f"/books/{symbol}")["bids"] for symbol in ("ZVZZT", "ZCZZT"))
    assert [(o["cl_ord_id"], o["leaves"], o["ranked_price"], o["display_price"]) for o in plain + pilot] == [
        ("c", 100, "10.00", "10.00"),
        ("b2", 550, "10.00", "10.00"),
        ("slid", 100, "10.075", "10.05"),
        ("peg", 100, "10.075", None),
        ("stop", 100, None, None),
    ]
    assert gateway.get("/securities/ZCZZT")["quotes"][0]["ask_size"] == 300
    assert gateway.get("/securities/ZAZZT")["halted"] and gateway.get("/securities/GEF B")["tier"] == 1
    assert [trade["quantity"] for trade in gateway.get("/trades")] == [50, 100]
    peer = gateway.connect(next_out=12)
    assert peer.logon()[34] == "16"
    peer.send("2", "7=2|16=2")
    peer.expect("35=8|11=a|150=0|43=Y|57=DESK")


@each_format
def test_a_limit_on_messages_drops_no_state(serve, data, folder):
    """Format 1 kept the state among the messages."""
    shutil.copytree(folder, data)
    config = SECURITIES + "[limits]\nstored_messages_mb = 1\n"
    gateway = serve(config, "--data", data)
    orders, peer = gateway.get("/orders"), gateway.logon("BROKER9")
    for _ in range(200):
        peer.send("1", f"112={'x' * 4000}")
        peer.expect("35=0")
    gateway.stop()
    assert orders and (data / "journal").stat().st_size < 100
    assert serve(config, "--data", data).get("/orders") == orders
