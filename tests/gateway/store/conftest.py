import os

import pytest


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """No test can tell whether a real sync worked. Those of the order of syncs put in their own."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
