"""The index of ClOrdIDs that have been given up, whenever it is first needed, against a plain search."""

import random

import pytest

from tickgate.config.rulebook import load_rulebook
from tickgate.engine.market import Market
from tickgate.engine.model.policy import Group
from tickgate.engine.model.reason import Cause, Reason
from tickgate.engine.model.terms import Side, Terms
from tickgate.engine.state.order_index import REMEMBERED

CANCELLED = Reason(Cause.USER, "Cancelled")


@pytest.mark.parametrize("first_look", [0, 500, REMEMBERED + 100])
def test_a_cl_ord_id_finds_its_latest_order_until_that_is_forgotten(first_look):
    market, draw = Market([load_rulebook("edga")], 0), random.Random(first_look).randrange
    market.set_security("ACME", Group.NONE)
    member, names = market.member("EARLY"), []
    for count in range(REMEMBERED + 300):
        if count == first_look:
            assert market.find(member, "none") is None
            member = market.member("LATE")
        names.append((member, f"o{draw(100)}" if count < 600 else f"once{count}"))
        market.reject(member, Terms(names[-1][1], "ACME", Side.BUY, 100, 1000), CANCELLED)
        market.commit()
    latest = {name: order_id for order_id, name in enumerate(names, 1) if order_id > 300}
    for name in names[:700] + names[-300:]:
        assert market.find(*name) is market.order(latest.get(name, 0))
