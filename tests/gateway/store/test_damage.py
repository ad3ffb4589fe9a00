"""A power cut may cost the last moments and never the folder. Other damage is refused, or repaired."""

import json
import os
import random
from contextlib import closing

import pytest
from structlog.testing import capture_logs

from tests.support import run
from tickgate.config.venues import load_venues
from tickgate.engine.market import Market
from tickgate.gateway.store.errors import DamageError, StoreError
from tickgate.gateway.store.repair import repair
from tickgate.gateway.store.store import Store

from .folders import KEEPS_ORDERS, files_of, image_of, lay_out, messages_of, orders_of

PLACES = 1000


def summary(store, market):
    session = store.session(1)
    return orders_of(market), len(market.trades), store.journal.end, session.next_in, session.next_out


class Story:
    """Random trading with frequent compactions: the state after each turn, and the folder as it went."""

    def __init__(self, local, data, luck):
        gateway = local(KEEPS_ORDERS, data=data, limits={"checkpoint_mb": 0.0005})
        core = gateway.core
        self.settings, self.rulebooks = core.settings, load_venues(core.settings)
        self.states, self.images = [summary(core.store, core.market)], []
        peer = gateway.logon()
        self.states.append(summary(core.store, core.market))
        for _ in range(30):
            peer.order(f"54={luck.choice('12')}|38={luck.randint(1, 300)}|44=10.0{luck.randint(0, 3)}")
            self.states.append(summary(core.store, core.market))
            self.images.append(image_of(gateway))
            gateway.advance(luck.choice([0, 0, 0.2, 0.6]))
        self.messages = messages_of(core.store)
        gateway.stop()

    def reopen(self, *, whole_journal):
        """Raises DamageError, or checks that the folder is as it was after some turn."""
        market = Market(self.rulebooks, 0)
        with closing(Store(self.settings)) as store:
            store.restore(market, self.settings.securities)
            found, messages = summary(store, market), messages_of(store)
        assert found in self.states
        assert messages == self.messages[: found[2]] if whole_journal else set(messages) <= set(self.messages)


def safe_sizes(image):
    manifest = json.loads(image["journal"][12:])
    return {f"{log}-{int(number):06}": size for log in manifest for number, size in manifest[log].items()}


def with_tail_lost(content, keep, luck):
    lost = len(content) - keep
    zeroed = luck.randint(min(1, lost), lost)
    return content[:keep] + luck.choice([b"", bytes(lost), bytes(zeroed) + content[keep + zeroed :]])


def test_each_folder_with_a_tail_cut_or_zeroed_opens_consistent_or_is_repaired(local, data):
    luck = random.Random(24)
    story = Story(local, data, luck)
    compacted = [
        new for old, new in zip(story.images, story.images[1:], strict=False) if old.keys() - new.keys()
    ]
    opened = 0
    for place in range(PLACES):
        image = luck.choice(compacted if place % 3 == 0 else story.images)
        name = luck.choice(sorted(image))
        keep = max(0, len(image[name]) - luck.choice([1, 10, luck.randint(1, 400), luck.randint(1, 9000)]))
        damaged = image | {name: with_tail_lost(image[name], keep, luck)}
        lay_out(damaged, data)
        try:
            story.reopen(whole_journal=True)
            opened += 1
        except DamageError:
            assert name == "journal" or keep < max(safe_sizes(image)[name], 40)
            assert files_of(data) == damaged
            assert any(line.startswith("Lost") for line in repair(data))
            story.reopen(whole_journal=False)
    assert len(compacted) > 1 and PLACES // 5 < opened < PLACES * 4 // 5


def test_a_power_cut_that_keeps_only_what_was_synced_never_costs_the_folder(local, data, monkeypatch):
    """At each sync, every file loses a random part of what no sync had covered."""
    luck, synced, cuts = random.Random(7), {}, []

    def fsync(descriptor):
        files = files_of(data)
        cuts.append(
            {
                name: with_tail_lost(content, luck.randint(synced.get(name, 0), len(content)), luck)
                for name, content in files.items()
                if "-" in name
            }
            | {name: files[name] for name in files.keys() & {"journal"}}
        )
        status = os.fstat(descriptor)
        synced.update(
            {name: status.st_size for name in files if os.path.samestat(status, (data / name).stat())}
        )

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        story = Story(local, data, luck)
    for image in cuts:
        lay_out(image, data)
        story.reopen(whole_journal=True)
    assert len(cuts) > 50


@pytest.fixture
def forty_orders(local, data):
    """The first twenty are a few seconds old, and the rest came in the last moment."""
    gateway = local(KEEPS_ORDERS, data=data)
    peer = gateway.logon()
    for number in range(40):
        peer.order()
        for _ in range(3 * (number == 19)):
            gateway.advance(0.6)
            gateway.core.store.wait_for_disk()
    image = image_of(gateway)
    gateway.stop()
    return image


@pytest.mark.parametrize("name", ["messages-000001", "state-000001"])
def test_the_last_stretch_is_cut_off_with_a_warning_and_trading_goes_on(local, data, forty_orders, name):
    lay_out(forty_orders | {name: forty_orders[name][:-10]}, data)
    with capture_logs() as lines:
        gateway = local(KEEPS_ORDERS, data=data)
    assert str(data / name) in [line["file"] for line in lines if line["log_level"] == "warning"]
    peer = gateway.connect(next_out=41)
    assert peer.logon()[34] == "41"
    peer.order("11=new")
    peer.expect("150=0|37=40")
    gateway.stop()
    assert len(local(KEEPS_ORDERS, data=data).get("/orders")) == 40


def zero_a_little(content):
    return content[: len(content) // 4] + bytes(50) + content[len(content) // 4 + 50 :]


@pytest.mark.parametrize(
    ("name", "damage", "why", "orders"),
    [
        ("journal", None, "journal is missing", 40),
        ("journal", lambda _: b"", "journal is empty", 40),
        ("journal", lambda whole: whole[:-3], "journal is damaged", 40),
        ("journal", lambda whole: whole.partition(b"state")[0] + b'state":{}}', "not of the same time", 40),
        ("journal", lambda whole: b"X" + whole[1:], "not tickgate's", 40),
        ("messages-000001", None, "messages-000001 is missing", 40),
        ("messages-000001", lambda _: b"", "messages-000001 is empty", 40),
        ("messages-000001", zero_a_little, "messages-000001 is damaged", 9),
        ("state-000001", None, "state-000001 is missing", 0),
        ("state-000001", lambda _: b"", "state-000001 is empty", 0),
        ("state-000001", zero_a_little, "state-000001 is damaged", 7),
    ],
)
def test_other_damage_is_refused_until_it_is_repaired(local, data, forty_orders, name, damage, why, orders):
    content = forty_orders.pop(name)
    files = forty_orders | ({name: damage(content)} if damage else {})
    with pytest.raises(DamageError, match=f"{why}.*Nothing was changed.*tickgate repair"):
        local(KEEPS_ORDERS, data=lay_out(files, data))
    assert files_of(data) == files
    assert why in repair(data)[0]
    assert files_of(data / "before-repair-1") == files
    assert len(local(KEEPS_ORDERS, data=data).get("/orders")) == orders


def test_damaged_messages_from_before_a_compaction_cost_only_themselves(local, data):
    story = Story(local, data, random.Random(1))
    path = data / "messages-000001"
    content = path.read_bytes()
    path.write_bytes(content[:1800] + bytes(50) + content[1850:])
    assert "of the messages until then" in repair(data)[2]
    gateway = local(KEEPS_ORDERS, data=data)
    assert summary(gateway.core.store, gateway.core.market) == story.states[-1]
    peer = gateway.connect(next_out=32)
    peer.logon()
    peer.send("2", "7=2|16=0")
    kinds = "".join(message[35] for message in peer.drain())
    assert kinds.count("4") == 2 and kinds.startswith("88") and kinds.endswith("8884")


def test_a_newer_format_is_refused_and_is_not_for_repair(local, data, forty_orders):
    files = forty_orders | {"journal": b"TICKGATE\5\0\0\0"}
    with pytest.raises(StoreError, match="newer tickgate"):
        local(data=lay_out(files, data))
    with pytest.raises(StoreError, match="newer tickgate"):
        repair(data)
    assert files_of(data) == files


def test_repair_leaves_alone_a_sound_folder_and_one_in_use(local, data, forty_orders):
    assert repair(lay_out(forty_orders, data)) == [f"{data} needs no repair."]
    assert files_of(data) == forty_orders
    local(KEEPS_ORDERS, data=data)
    with pytest.raises(StoreError, match="locked by another gateway"):
        repair(data)


def test_the_command_says_what_was_lost(data, forty_orders):
    name = "messages-000001"
    result = run("repair", lay_out(forty_orders | {name: zero_a_little(forty_orders[name])}, data))
    assert (result.returncode, result.stderr) == (0, "")
    assert "Lost: at least 62 later messages" in result.stdout and "before-repair-1" in result.stdout


@pytest.mark.breaks_the_gateway
def test_damage_that_is_met_while_running_is_logged_once(local, tmp_path):
    gateway = local(data=tmp_path)
    peer = gateway.logon()
    peer.order("11=spoilt")
    peer.drain()
    [path] = tmp_path.glob("messages-*")
    with path.open("r+b") as file:
        file.seek(path.read_bytes().index(b"spoilt"))
        file.write(b"X")
    for _ in range(2):
        peer.send("2", "7=2|16=2")
        peer.expect("35=4|123=Y")
    assert "not_audited" in gateway.findings()
    [error] = [line["event"] for line in gateway.log() if line["level"] == "error"]
    assert "tickgate repair" in error
