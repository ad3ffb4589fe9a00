import random

from tickgate.engine.model.order_table import OrderTable


def test_it_agrees_with_a_dict_as_it_grows_and_shrinks():
    chance, table, expected = random.Random(1), OrderTable(), {}
    names = [f"o{number}" for number in range(600)]
    for share_of_puts in (0.9, 0.0, 0.5, 0.02, 1.0):
        for order in range(4000):
            name = chance.choice(names)
            if chance.random() < share_of_puts:
                assert table.put(name, order) == expected.get(name)
                expected[name] = order
            else:
                table.remove(name, expected.pop(name, None))
        assert [table.get(name) for name in names] == [expected.get(name) for name in names]
        assert (table.count, sorted(table.items())) == (len(expected), sorted(expected.items()))


def test_a_cl_ord_id_that_another_order_has_taken_stays():
    table = OrderTable()
    table.put("a", "first")
    table.put("a", "second")
    table.remove("a", "first")
    assert table.get("a") == "second"
