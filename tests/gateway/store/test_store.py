"""The store by itself: the journal, the session logs and kept values."""

import random
from contextlib import closing

import msgspec
import pytest

from tickgate.config.settings import Settings
from tickgate.config.venues import load_venues
from tickgate.engine.market import Market
from tickgate.gateway.store.store import Store


def opened(data=None, **limits):
    settings = Settings(data=data, limits=limits)
    store = Store(settings)
    store.restore(Market(load_venues(settings), 0), [])
    return closing(store)


def resent(session, first, last):
    found = {}
    while first <= last:
        piece, first = session.read(first, last)
        assert not found.keys() & dict(piece)
        found |= piece
    return found


def test_any_range_of_ids_can_be_read_in_any_order():
    luck, written = random.Random(1), []
    with opened() as store:
        for turn in range(300):
            for _ in range(luck.choice([0, 1, 1, 90])):
                written.append(b"%d:" % len(written) + luck.choice([b"x" * 200, luck.randbytes(200)]))
                store.session(1).received(0, written[-1])
            store.commit(turn)
        for _ in range(300):
            after = luck.randint(0, len(written))
            through = after + luck.choice([0, 1, 5, 400])
            found = store.journal.read(after, through)
            assert [(each.id, each.raw) for each in found] == list(enumerate(written, 1))[after:through]
        assert [each.raw for each in store.journal.read(0, 1 << 60, [b"777:"])] == written[777::1000]


def test_a_resend_has_the_latest_message_under_each_number_and_none_from_before_it_went_back(data):
    luck, expected = random.Random(2), {1: {}, 2: {}}
    for _ in range(3):
        with opened(data, checkpoint_mb=0.001) as store:
            for step in range(7000):
                session = store.session(luck.choice([1, 1, 1, 2]))
                sent = expected[session.number]
                if luck.random() < 0.001:
                    session.set_numbers(1, max(1, session.next_out + luck.choice([-9000, -20, 20])))
                    expected[session.number] = {n: raw for n, raw in sent.items() if n < session.next_out}
                else:
                    sent[session.next_out] = raw = luck.randbytes(4)
                    session.received(session.next_out, b"in")
                    session.sent(session.next_out, raw)
                if step % 50 == 0:
                    store.commit(step)
            for number, sent in expected.items():
                assert resent(store.session(number), 1, 30_000) == sent
            store.commit(0)


class Before(msgspec.Struct):
    count: int


class After(Before):
    added: str = "default"


def test_kept_values_outlast_restarts_and_compactions_and_may_gain_fields(data):
    with opened(data, checkpoint_mb=0.0001) as store:
        for key in "abc":
            store.keep("kind", key, Before(1))
        store.keep("other", "a", b"\xff")
        for count in range(200):
            store.keep("kind", "a", Before(count))
            store.commit(0)
            store.wait_for_disk()
        store.forget("kind", "b")
        store.forget("other")
        store.commit(0)
        store.keep("kind", "never committed", Before(1))
    assert not (data / "state-000001").exists()
    with opened(data) as store:
        assert list(store.kept("kind", After).items()) == [("a", After(199)), ("c", After(1))]
        assert store.kept("other", bytes) == {}


@pytest.mark.parametrize("fsync", [False, True])
def test_with_fsync_a_commit_returns_only_when_its_files_are_synced(data, monkeypatch, fsync):
    settings, synced = Settings(data=data, fsync=fsync), []
    with closing(Store(settings)) as store:
        store.restore(Market(load_venues(settings), 0), [])
        store.commit(0)
        monkeypatch.setattr("os.fsync", synced.append)
        store.commit(0)
        assert not synced
        store.session(1).sent(1, b"message")
        store.commit(0)
        assert len(set(synced)) == 2 * fsync
