"""Batches, compressed or not, read back as they were written."""

import random
from contextlib import closing

import pytest

from tests.support import frame
from tickgate.gateway.store.journal import Journal
from tickgate.gateway.store.message_search import MessageSearch
from tickgate.gateway.store.records import INBOUND, PendingBatch

HEARTBEATS = [
    frame(f"35=0|49=BROKER1|56=EDGA|34={number}|52=20161101-14:30:00.123|") for number in range(500)
]


@pytest.mark.parametrize(
    ("messages", "shrinks"),
    [
        (HEARTBEATS[:3], False),
        (HEARTBEATS, True),
        ([random.Random(1).randbytes(5000)], False),
        ([frame("35=0|")] * 2000, False),  # It would shrink to fewer bytes than it has messages.
    ],
    ids=["few", "many", "noise", "all-alike"],
)
def test_every_message_has_an_id_of_its_own_from_which_a_search_goes_on(messages, shrinks):
    batch, search = PendingBatch(), MessageSearch(0, True, True, [])
    for message in messages:
        batch.add(INBOUND, 1, 0, 1, message)
    with closing(Journal.temporary(1 << 30)) as journal:
        for time in (1, 2):
            journal.append(time, batch.payload())
        assert (journal.size < batch.size()) == shrinks

        found, _ = search.after(journal, 0, 10_000)
        assert [stored.data for stored in found] == messages * 2
        ids = [stored.id for stored in found]
        assert ids == sorted(set(ids)) and ids[-1] < journal.end
        for place in (0, len(messages) - 1, len(messages)):
            assert [stored.id for stored in search.after(journal, ids[place], 10_000)[0]] == ids[place + 1 :]
            assert [stored.id for stored in search.before(journal, ids[place], 10_000)[0]] == ids[:place][
                ::-1
            ]
