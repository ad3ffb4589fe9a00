"""Sound habits pass, and flaws are found and shrunk. benchmarks/explore.py is the long form of both."""

import json
import re
from functools import partial

import pytest

from tests.harness.explore.flaws import HABITS, traits_with
from tests.harness.explore.order_manager import OrderManager
from tickgate.gateway.runtime import run
from tickgate.harness.explore import CannotExploreError, Search, explore
from tickgate.harness.explore.plan import Plan

VERSIONS = ["FIX.4.2", "FIX.4.4", "FIXT.1.1"]


def manager(*traits, version="FIX.4.4"):
    return partial(OrderManager, version=version, traits=traits)


def failure_of(make_system, folder, **options):
    with pytest.raises(AssertionError) as raised:
        explore(make_system, report=folder, **{"seed": 1, "episodes": 400, "settle": 0.1} | options)
    [failure] = json.loads((folder / "report.json").read_text())["failures"]
    return failure, str(raised.value)


@pytest.mark.parametrize(("number", "habit"), list(enumerate(HABITS)))
def test_a_sound_system_passes(number, habit):
    traits = ("bats", *HABITS[habit]) if number % 2 else HABITS[habit]
    search = explore(manager(*traits, version=VERSIONS[number % 3]), seed=number, episodes=15, settle=10)
    assert search.episodes == 15 and search.coverage.reached > 30
    assert search.observed.compared == {"working", "filled", "value", "positions"}


@pytest.mark.parametrize(
    ("flaw", "kind", "actions"),
    [
        ("drops_sell_fills", "books", "order fill"),
        (
            "fills_stay_with_old_cl_ord_id",
            "books",
            "order fill replace (correct|break)|order replace fill accept (correct|break)",
        ),
        ("replaces_with_open_quantity", "terms", "order fill replace"),
        ("replace_keeps_price", "terms", "order replace"),
        ("keeps_first_cl_ord_id", "audit", "order replace replace|order replace cancel"),
    ],
)
def test_a_flaw_is_found_and_shrunk(tmp_path, flaw, kind, actions):
    failure, _ = failure_of(manager(*traits_with(flaw)), tmp_path)
    assert failure["difference"]["kind"] == kind
    assert re.fullmatch(actions, " ".join(event["do"] for event in failure["events"]))


def test_a_failure_is_told_plainly_and_its_file_is_a_regression_test(tmp_path):
    failure, message = failure_of(manager("break_reopens_shares"), tmp_path)
    assert "1. you buy 100 ZVZZT at 10.00, as order 1\n" in message and "|35=D|" in message
    assert "3. the venue breaks order 1's fill 1" in message and "=> order 1: you have 100 working" in message
    assert failure["difference"].items() >= {"ref": "1", "field": "working", "client": 100}.items()
    again, _ = failure_of(manager("break_reopens_shares"), tmp_path / "2", replay=tmp_path / "failure-1.json")
    assert again["events"] == failure["events"]
    assert explore(manager(), replay=tmp_path / "failure-1.json").events == 3


def test_a_seed_gives_the_same_episodes():
    def counts(seed):
        return explore(manager(), seed=seed, episodes=8, settle=10).coverage.counts

    assert counts(3) == counts(3) != counts(4)


def test_an_old_order_that_goes_wrong_in_place_is_seen(tmp_path):
    """No report touches the order, and the books give the same object for it each time."""

    class Corrupts(OrderManager):
        first = None

        def books(self):
            orders = super().books()["orders"]
            if orders:
                self.first = orders[0] = self.first or orders[0]
                self.first["filled"] = len(orders) // 3
            return {"orders": orders}

    events = [{"do": "order", "ref": ref} for ref in "123"]
    (tmp_path / "events.json").write_text(json.dumps({"events": events}))
    failure, _ = failure_of(Corrupts, tmp_path, replay=tmp_path / "events.json")
    assert failure["difference"]["text"] == "order 1: you have 1 filled, the venue 0"


class Crashes(OrderManager):
    def cancel(self, ref):
        raise KeyError(ref)


class SellsInsteadOfBuying(OrderManager):
    def order(self, ref, symbol, side, quantity, price):
        super().order(ref, symbol, "sell", quantity, price)


class CancelsTheFirstOrder(OrderManager):
    def cancel(self, ref):
        return super().cancel(next((name for name, each in self.orders.items() if self._working(each)), ref))


def writing(msg_types, fields):
    """An order manager that has these fields in its requests of these types."""

    def start(*venue):
        system = OrderManager(*venue)
        send = system.engine.send
        system.engine.send = lambda kind, body: send(kind, body | fields if kind in msg_types else body)
        return system

    return start


def recording(folder, *actions):
    """Each is an event's keys, or its `do` alone. All are about one order."""
    events = [{"ref": "1"} | ({"do": each} if isinstance(each, str) else each) for each in actions]
    (folder / "events.json").write_text(json.dumps({"events": events}))
    return folder / "events.json"


@pytest.mark.parametrize(
    ("system", "kind", "text", "length"),
    [
        (Crashes, "crash", "`cancel` raised KeyError", 2),
        (SellsInsteadOfBuying, "terms", "Side(54): expected 1 (Buy), got 2 (Sell)", 1),
        (CancelsTheFirstOrder, "terms", "asked to cancel order 2, and named order 1", 3),
        (writing("G", {40: 1}), "terms", "not replaced as asked. OrdType(40)", 2),
        (writing("G", {59: 3}), "terms", "not replaced as asked. TimeInForce(59)", 2),
    ],
)
def test_other_ways_to_fail(tmp_path, system, kind, text, length):
    failure, _ = failure_of(system, tmp_path)
    assert (failure["difference"]["kind"], len(failure["events"])) == (kind, length)
    assert text in failure["difference"]["text"]


class SendsOnlyOrders(OrderManager):
    def _change(self, *request):
        return None


@pytest.mark.parametrize("verb", ["cancel", "replace"])
def test_a_request_that_is_agreed_to_must_be_sent(tmp_path, verb):
    failure, _ = failure_of(SendsOnlyOrders, tmp_path, replay=recording(tmp_path, "order", verb), timeout=0.5)
    assert failure["difference"]["text"] == f"you agreed to {verb} order 1, and sent no {verb}"


@pytest.mark.parametrize(
    "actions",
    [
        [{"do": "order", "answer": "pending"}, "cancel", "accept", "cancel"],
        [
            {"do": "order", "quantity": 300},
            {"do": "fill", "quantity": 100},
            {"do": "replace", "quantity": 100},
        ],
    ],
)
def test_a_request_that_has_to_wait_or_leaves_nothing_open_need_not_be_sent(tmp_path, actions):
    search = explore(SendsOnlyOrders, replay=recording(tmp_path, *actions), settle=0.1)
    assert search.events >= len(actions)


def test_the_first_of_two_replaces_may_keep_a_quantity_that_has_been_cut_again(tmp_path):
    class PriceFirst(OrderManager):
        def replace(self, ref, quantity, price):
            super().replace(ref, self.orders[ref].quantity, price)
            super().replace(ref, quantity, price)

    cuts = [{"do": "restate", "quantity": 90}, {"do": "restate", "quantity": 80, "wire": "lost"}]
    events = recording(tmp_path, "order", *cuts, {"do": "replace", "quantity": 200, "price": "9.90"})
    assert explore(PriceFirst, replay=events).events == 4


def test_a_null_refusal_is_none(tmp_path):
    class Typed(OrderManager):
        def order(self, *terms):
            return {"refused": super().order(*terms)}

    assert explore(Typed, replay=recording(tmp_path, "order", "fill")).events == 2


def test_a_broken_fill_too_may_come_again(tmp_path):
    class ForgetsBrokenFills(OrderManager):
        def _amend(self, order, kind, report):
            super()._amend(order, kind, report)
            self.seen.remove(report[19])

    events = recording(tmp_path, "order", "fill", "break", "repeat")
    failure, _ = failure_of(ForgetsBrokenFills, tmp_path, replay=events)
    assert failure["difference"]["text"] == "order 1: you have 100 filled, the venue 0"


@pytest.mark.parametrize(
    ("method", "answer", "complaint"),
    [
        (
            "order",
            {"refused": "unknown symbol"},
            "every order was refused, the last by your system, with 'unknown",
        ),
        ("order", "ok", "the answer to `order` was 'ok'"),
        ("books", {}, "no figure to compare"),
        ("books", {"orders": [{"ref": "1", "filed": 0}]}, "orders.0.filed"),
    ],
)
def test_a_system_that_gives_nothing_to_judge_does_not_pass(method, answer, complaint):
    system = type("System", (OrderManager,), {method: lambda *_: answer})
    with pytest.raises(CannotExploreError, match=complaint):
        explore(system, seed=1, episodes=5)


async def test_a_profile_gives_the_market_and_what_is_supported(tmp_path):
    profile = tmp_path / "profile.toml"
    profile.write_text(
        'sender = "OMS"\n[symbols]\nG2 = {symbol = "DYNE", price = 48.02}\n'
        "[supports]\nreplaces = false\n[uses]\nfailover = true\nhalts = true\n"
    )
    systems = []

    def start(*venue):
        systems.append(OrderManager(*venue))
        return systems[-1]

    search = explore(start, seed=2, episodes=25, settle=10, profile=profile)
    sent = [(msg_type, body.get(55), body.get(44)) for msg_type, body, _ in systems[0].engine.sent.values()]
    assert {symbol for _, symbol, _ in sent if symbol} == {"DYNE"} and "G" not in {each[0] for each in sent}
    assert {price for *_, price in sent if price} <= {"47.90", "47.95", "48.00", "48.05", "48.10"}
    assert any(count for (_, event), count in search.coverage.counts.items() if event == "failover")


@pytest.mark.parametrize(("queues", "exec_types"), [(False, ["0", "8"]), (True, ["0", "0", "F"])])
def test_an_order_in_a_halt_is_rejected_or_waits_for_its_end(tmp_path, queues, exec_types):
    actions = [("order", "1"), ("halt", "1"), ("order", "2"), ("fill", "2"), ("resume", "1"), ("fill", "2")]
    (tmp_path / "events.json").write_text(
        json.dumps({"events": [{"do": do, "ref": ref} for do, ref in actions]})
    )
    (tmp_path / "profile.toml").write_text(f"[uses]\nhalts = {str(queues).lower()}\n")
    heard = []

    class Listens(OrderManager):
        def on_message(self, message):
            heard.append(message[150])
            super().on_message(message)

    explore(Listens, replay=tmp_path / "events.json", profile=tmp_path / "profile.toml")
    assert heard == exec_types


def test_what_was_played_replays_message_for_message(tmp_path):
    """Shrinking depends on it."""
    heard = []

    class FailsLate(OrderManager):
        def on_message(self, message):
            heard[-1].append([message.get(tag) for tag in (11, 17, 43, 97)])
            super().on_message(message)

        def order(self, ref, *terms):
            assert ref != "30"
            super().order(ref, *terms)

    def start(venue):
        heard.append([])
        return FailsLate(venue.host, venue.port, venue.sender, venue.comp_id)

    class Unshrunk(Search):
        async def _shrink(self, first, last_episode):
            await self.replay(first.events)

    search = Unshrunk(start, Plan.of_profile(None), 5, settle=10, timeout=10)
    run(search.explore(None, 100))
    assert "deliver" in {event.do for event in search.failure.events}
    assert heard[0] == heard[1] and len(heard[0]) > 100


def test_a_dialect_file_is_the_venues(tmp_path):
    dialect = tmp_path / "acme.toml"
    dialect.write_text('base = "standard"\nrequire = [1]\n')
    with pytest.raises(
        CannotExploreError, match=r"every order was refused, the last by the venue: .*Account\(1\)"
    ):
        explore(manager(), seed=1, episodes=30, dialect=dialect)
    dialect = tmp_path / "other.toml"
    dialect.write_text('base = "standard"\n[add]\nfill = { 30 = "XACM" }\n')
    markets = set()

    class Listens(OrderManager):
        def on_message(self, message):
            markets.add(message.get(30))
            super().on_message(message)

    explore(Listens, seed=1, episodes=5, settle=10, dialect=dialect)
    assert markets == {None, "XACM"}


def test_requests_are_read_in_a_dialect_files_own_words(tmp_path):
    dialect = tmp_path / "acme.toml"
    dialect.write_text('base = "standard"\n[read]\n"59=S" = "59=0"\n')
    events = recording(tmp_path, "order", "replace")
    assert explore(writing("DG", {59: "S"}), replay=events, dialect=dialect).events == 2


def test_the_fixture_explores(tickgate):
    with pytest.raises(AssertionError, match="you sell 100 ZVZZT"):
        tickgate.explore(manager("drops_sell_fills"), seed=1, settle=0.05)
