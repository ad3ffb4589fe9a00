import pytest

from tickgate.engine.model.prices import average_price


@pytest.mark.parametrize(
    ("notional", "shares", "millionths"),
    [(2_010_000, 2, 10_050_000), (5, 4, 13), (100_000, 3, 333_333), (200_000, 3, 666_667), (199, 200, 10)],
)
def test_the_average_price_is_rounded_half_up(notional, shares, millionths):
    assert average_price(notional, shares) == millionths
