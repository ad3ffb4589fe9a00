import random

from tickgate.engine.book.cohorts import IGNORED, likeness_of
from tickgate.engine.book.ladder import NO_KEY, Ladder
from tickgate.engine.model.order import Entry, Order
from tickgate.engine.model.terms import Side

from ..mirrored_market import on

once = on("edga", "none", mirror=False)


def new_entry(market):
    return Entry(Order(1, market.engine.house(), market.terms("", Side.BUY, 100, "10.00"), 0), False)


@once
def test_a_ladder_agrees_with_a_sorted_list(market):
    chance, ladder, keys = random.Random(1), Ladder(), {}
    for added, removed in [(300, 50), (100, 340), (200, 210)]:
        for _ in range(added):
            entry = new_entry(market)
            keys[entry] = chance.randint(-50, 50)
            ladder.add(entry, keys[entry])
        for entry in chance.sample(list(keys), removed):
            ladder.remove(entry, keys.pop(entry))
        assert list(ladder.entries()) == sorted(keys, key=lambda entry: -keys[entry])
    assert (ladder.first(), ladder.best_key) == (None, NO_KEY)


@once
def test_every_number_of_an_order_is_copied_and_counts_for_its_cohort_unless_it_is_ignored(market):
    fixed = {"id", "time"}
    names = [
        name for name in dir(new_entry(market).order) if not name.startswith(("_", "real_", "displayed_s"))
    ]
    numbers = [
        name for name in names if type(getattr(new_entry(market).order, name)) is int and name not in fixed
    ]
    assert len(numbers) >= 15
    for name in numbers:
        entry = new_entry(market)
        setattr(entry.order, name, 7)
        assert getattr(entry.order.copy(), name) == 7, name
        assert (likeness_of(entry) == likeness_of(new_entry(market))) == (name in IGNORED), name
