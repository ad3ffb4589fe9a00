"""A member's ClOrdIDs, in one table and then in many."""

from tickgate.engine.model.member import MOST_IN_ONE_TABLE, Member
from tickgate.engine.model.order import Order
from tickgate.engine.model.terms import Side, Terms


def test_every_cl_ord_id_still_finds_its_order_once_the_table_is_split():
    member = Member("BROKER1")
    orders = [
        Order(n, member, Terms(f"o{n}", "ZVZZT", Side.BUY, 1, 1)) for n in range(MOST_IN_ONE_TABLE + 100)
    ]
    for order in orders:
        member.bind(order.terms.cl_ord_id, order)
    member.release("o7", orders[7])
    member.release("o8", orders[9])  # It is another order's.

    assert [order.id for order in orders if member.find(order.terms.cl_ord_id) is not order] == [7]
    assert len(member.open()) == len(orders) - 1
