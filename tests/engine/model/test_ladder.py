import random

from tickgate.engine.model.ladder import PLACE, Ladder, leave
from tickgate.engine.model.member import Member
from tickgate.engine.model.order import Order
from tickgate.engine.model.terms import Side, Terms


def test_a_ladder_of_many_blocks_agrees_with_a_sorted_list():
    chance, ladder, keys = random.Random(1), Ladder(PLACE), {}
    member, terms = Member("ONE"), Terms("b", "TEST", Side.BUY, 100, 1000)
    for batch, (added, removed) in enumerate([(3000, 500), (1000, 3400), (2000, 2100)]):
        for number in range(added):
            order = Order(batch * 10_000 + number, member, terms)
            keys[order] = chance.randint(-1500, 1500)
            ladder.add(order, keys[order])
        for order in chance.sample(list(keys), removed):
            leave(order, PLACE)
            del keys[order]
        assert ladder.orders() == sorted(keys, key=lambda order: (-keys[order], order.id))
    assert ladder.best is None
