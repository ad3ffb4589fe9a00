"""A data folder of each released format opens whole.

Each was left by a kill of the release that wrote that format: commit 3891007 for format 1, 7ba5578 for format
2, and b085058 for format 3. Beside it is what that release's control API then answered. `write_folder` makes
one in the present format. `3-busy` has random orders of most types, a compaction, a lockout, and sequence
numbers that restarted. `4-day` is in a pause, with orders queued for its end and for the close.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.support import SECURITIES
from tickgate.gateway.store.errors import DamageError, StoreError
from tickgate.gateway.store.repair import repair

from .folders import files_of, lay_out, state, trade_a_little

FORMATS = Path(__file__).parent / "formats"
each_sample = pytest.mark.parametrize("sample", sorted(FORMATS.glob("*/")), ids=lambda sample: sample.name)
each_format = pytest.mark.parametrize("sample", sorted(FORMATS.glob("?/")), ids=lambda sample: sample.name)


def answers(gateway):
    messages = gateway.get("/messages", after=0, limit=1000)["messages"]
    return [*state(gateway), messages, gateway.get("/sessions")["sessions"]]


def write_folder(gateway, folder):
    trade_a_little(gateway)
    peer = gateway.logon("BROKER8")  # One write of many messages makes a batch that is worth compressing.
    peer.socket.sendall(b"".join(peer.encode("1", f"112={number}") for number in range(20)))
    peer.drain()
    *market, messages, _ = answers(gateway)
    messages = [{key: each[key] for key in ("time", "session", "direction", "raw")} for each in messages]
    folder.with_suffix(".json").write_text(json.dumps([*market, messages], separators=(",", ":")) + "\n")


def as_then(now, then):
    """An answer, less the fields that it has gained since."""
    if isinstance(then, dict):
        return {key: as_then(now[key], value) for key, value in then.items()}
    if isinstance(then, list):
        return [as_then(*pair) for pair in zip(now, then, strict=True)]
    return now


def assert_answers_as_then(gateway, sample):
    then = json.loads(sample.with_suffix(".json").read_text())
    for message in then[5]:
        message.pop("id", None)  # An upgrade to format 4 numbers them from 1.
    for security in then[2]:  # A quote that has been used up on both sides is no longer shown.
        security["quotes"] = [quote for quote in security["quotes"] if quote["bid"] or quote["ask"]]
    assert as_then(answers(gateway)[: len(then)], then) == then


def config_of(sample):
    return path.read_text() if (path := sample.with_suffix(".toml")).exists() else SECURITIES


@each_sample
def test_the_api_answers_as_it_did_before_and_after_the_upgrade(local, data, sample):
    shutil.copytree(sample, data)
    for _ in range(2):
        gateway = local(config_of(sample), data=data)
        assert_answers_as_then(gateway, sample)
        gateway.stop()
    assert not {"state", "state.4529"} & files_of(data).keys()


@each_format
def test_a_client_goes_on_where_it_was(local, data, sample):
    gateway = local(data=shutil.copytree(sample, data))
    peer = gateway.connect(next_out=12)
    assert peer.logon(header="50=DESK|57=TEST")[34] == "16"
    peer.send("2", "7=2|16=2")
    peer.expect("35=8|11=a|150=0|43=Y|57=DESK")
    peer.order("11=d", "97=Y")
    gateway.house("sell", 150, "10.00")
    peer.expect("11=c|150=2|55=ZVZZT|54=1|40=2|44=10.00|37=3")
    peer.expect("11=b2|150=1|32=50|14=100|38=600")
    peer.drain()
    peer.send("F", f"11=x|41=b|55=ZVZZT|54=1|60={peer.stamp()}")
    peer.expect("35=9|37=2")


@pytest.mark.parametrize("sample", sorted(FORMATS.glob("[123]*/")), ids=lambda sample: sample.name)
def test_a_kill_at_any_step_of_the_upgrade_loses_nothing(local, data, sample, monkeypatch):
    shutil.copytree(sample, data)
    images = []
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: images.append(files_of(data)))
        local(config_of(sample), data=data).stop()
    torn = {name: content[:-9] if "-" in name else content for name, content in images[0].items()}
    for image in {repr(image): image for image in [torn, *images]}.values():
        gateway = local(config_of(sample), data=lay_out(image, data))
        assert_answers_as_then(gateway, sample)
        gateway.stop()


@each_format
def test_a_folder_that_is_refused_is_not_upgraded(local, data, sample):
    shutil.copytree(sample, data)
    with pytest.raises(StoreError, match="stored with rulebook edga as EDGA"):
        local(data=data, rulebook="bzx")
    assert files_of(data) == files_of(sample)


@pytest.mark.parametrize("name", ["1", "2", "3"])
def test_a_torn_last_batch_of_an_old_format_is_dropped(local, data, name):
    files = files_of(FORMATS / name)
    gateway = local(data=lay_out(files | {"journal": files["journal"][:-7] + bytes(300)}, data))
    assert len(gateway.get("/orders")) == 8


@pytest.mark.parametrize(
    ("name", "damage", "orders"),
    [
        ("journal", lambda whole: None, 8),
        ("journal", lambda whole: b"", 8),
        ("journal", lambda whole: whole[:12], 8),
        ("journal", lambda whole: whole[:-1000] + bytes(9) + whole[-991:], 8),
        ("state", lambda whole: None, 0),
        ("state", lambda whole: whole[:1000] + bytes(9) + whole[1009:], 0),
    ],
)
def test_damage_to_an_old_format_is_refused_until_it_is_repaired(local, data, name, damage, orders):
    files = files_of(FORMATS / "3")
    files = {
        each: content
        for each, content in (files | {name: damage(files[name])}).items()
        if content is not None
    }
    with pytest.raises(DamageError, match="tickgate repair"):
        local(data=lay_out(files, data))
    assert files_of(data) == files
    assert "Lost: " in " ".join(repair(data))
    assert files_of(data / "before-repair-1") == files
    assert len(local(data=data).get("/orders")) == orders


def test_a_reset_that_a_kill_cut_short_leaves_an_empty_market(local, data):
    files = files_of(FORMATS / "3")
    gateway = local(data=lay_out(files | {"journal": b"CLEARING" + files["journal"][8:]}, data))
    assert (gateway.get("/orders"), gateway.get("/sessions")["sessions"]) == ([], [])


def test_a_folder_that_an_old_release_has_open_is_refused(local, data):
    fcntl = pytest.importorskip("fcntl")
    with (shutil.copytree(FORMATS / "3", data) / "journal").open() as journal:
        fcntl.flock(journal, fcntl.LOCK_EX)
        with pytest.raises(StoreError, match="locked by another gateway"):
            local(data=data)
