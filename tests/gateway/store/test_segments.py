"""A large file is freed a piece at a time, but only once nothing names it."""

import os

import pytest

from tickgate.gateway.store import segments

SIZE = 3 << 20


@pytest.mark.parametrize("has_link", [False, True])
def test_a_removed_file_is_cut_down_unless_a_hard_link_keeps_it(tmp_path, has_link):
    files = segments.NamedFiles(tmp_path / "state", 0, fsync=False)
    segment = files.create(100)
    os.write(segment.descriptor, bytes(SIZE))
    if has_link:
        os.link(files.path(100), tmp_path / "backup")
    with files.path(100).open("rb") as watcher:
        files.remove(segment)
        segments._REMOVALS.submit(int).result()  # `wait_for_removals` would make it hurry.
        assert (len(watcher.read()) == SIZE) == has_link
    assert not files.path(100).exists()
