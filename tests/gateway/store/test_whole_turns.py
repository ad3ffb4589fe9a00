"""A turn's state and its messages stand or fall together, whichever write a kill or a full disk stops."""

import errno
import os
import shutil
import time

import pytest

from tests.gateway.in_process import open_venue
from tests.gateway.store.test_compaction import log_on, messages, order


class Disk:
    """Before each write it copies the folder, as a kill would leave it. Files named in `full` cannot grow."""

    def __init__(self, data, monkeypatch):
        self.data, self.full, self.copies = data, set(), []
        self._pwritev = os.pwritev
        monkeypatch.setattr(os, "pwritev", self._write)

    def copy(self):
        self.copies.append(shutil.copytree(self.data, self.data.with_name(f"copy{len(self.copies)}")))

    def _write(self, descriptor, buffers, offset):
        if any(os.path.samestat(os.fstat(descriptor), (self.data / name).stat()) for name in self.full):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self.copy()
        return self._pwritev(descriptor, buffers, offset)


def reopened(folders, look, **settings):
    for folder in folders:
        venue = open_venue(data=folder, **settings)
        yield look(venue)
        venue.close()


def reports_and_statuses(venue):
    reports = sum(b"\x0135=8\x01" in data for _, data in messages(venue))
    return reports, [order.status.name for order in venue.exchange.orders()]


def cancel_while_the_disk_is_full(data, monkeypatch, full):
    venue = open_venue(data=data)
    line, disk = log_on(venue), Disk(data, monkeypatch)
    disk.full = {full}
    order(line, "a")
    assert venue.stalled
    with venue.turn():
        line.link.close("the client has gone")
    disk.full = set()
    venue.tick()
    disk.copy()
    venue.close()
    monkeypatch.undo()
    return disk.copies


@pytest.mark.parametrize("full", ["journal", "state"])
def test_a_cancel_while_the_disk_is_full_is_stored_with_its_report(tmp_path, monkeypatch, full):
    copies = cancel_while_the_disk_is_full(tmp_path / "data", monkeypatch, full)
    *earlier, last = reopened(copies, reports_and_statuses)
    assert last == (2, ["CANCELLED"])
    assert all(found in ((0, []), last) for found in earlier), earlier


def test_a_batch_that_waited_for_room_needs_all_of_its_state(tmp_path, monkeypatch):
    """The state log took two batches while the journal took none, and a power cut lost the second."""
    copies = cancel_while_the_disk_is_full(tmp_path / "data", monkeypatch, "journal")
    shutil.copy(copies[1] / "state", copies[-1])
    assert list(reopened(copies[-1:], reports_and_statuses)) == [(0, [])]


def test_sequence_numbers_restart_with_the_day_though_no_message_is_sent(tmp_path, monkeypatch):
    data = tmp_path / "data"
    venue = open_venue(data=data, clock="real")
    line = log_on(venue)
    with venue.turn():
        line.link.close("the client has gone")
    tomorrow = venue.exchange.next_midnight + 1
    monkeypatch.setattr(time, "time_ns", lambda: tomorrow)
    with monkeypatch.context() as writes:
        disk = Disk(data, writes)
        venue.tick()
    disk.copy()
    venue.close()
    next_in = reopened(disk.copies, lambda venue: venue.registry.sessions["BROKER1"].next_in, clock="real")
    assert set(next_in) == {1}
