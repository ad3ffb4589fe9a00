"""The collector's schedule must not let cycles pile up, however busy the gateway is."""

import gc
import sys
import weakref

import pytest

from tickgate.engine.book.security import Book
from tickgate.gateway.collector import Collector


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture
def tended(gateway):
    Collector().take_over(gateway.core.turn)
    yield gateway
    gc.unfreeze()
    gc.enable()


def test_a_quiet_gateway_frees_cycles_at_once(tended):
    garbage = weakref.ref(Cycle())
    tended.advance(0.2)
    assert garbage() is None


@pytest.mark.parametrize("good_moment", ["lull", "reset"])
def test_a_busy_gateway_frees_them_once_memory_has_doubled_at_a_good_moment(tended, good_moment):
    garbage = weakref.ref(Cycle())
    ballast = [float(number) for number in range(sys.getallocatedblocks() + 100_000)]
    tended.core.turn.times.add(100_000_000)
    tended.advance(0.4)
    assert garbage() is not None
    if good_moment == "reset":
        tended.core.reset()
    tended.advance(10 if good_moment == "lull" else 0.2)
    assert garbage() is None and ballast


@pytest.mark.parametrize("keep_sessions", [False, True])
def test_a_reset_frees_the_old_books_with_no_collection(tended, keep_sessions):
    tended.core.reset()  # The collector lists only what is newer than its latest look.
    tended.logon().order()
    tended.core.reset(keep_sessions=keep_sessions)
    assert sum(isinstance(each, Book) for each in gc.get_objects()) == len(tended.core.market.securities)
