"""The calendar, openings at the midpoint, bands, pauses, Rule 201, circuit breakers and the night."""

import pytest

from tickgate.engine.model.policy import Group
from tickgate.engine.model.reason import Refusal
from tickgate.engine.model.terms import OrderType, Peg, TimeInForce

from ..mirrored_market import FOK, HIDDEN, IOC, POST_ONLY, SYMBOL
from .market import GTC, MARKET, RHO, DayMarket, moment


@pytest.mark.parametrize(
    ("day", "time", "phase", "is_taken"),
    [
        ("2016-11-05", "10:00", "closed", False),
        ("2016-11-24", "10:00", "closed", False),
        ("2012-10-29", "10:00", "closed", False),
        ("2016-11-25", "12:59", "regular", True),
        ("2016-11-25", "13:00", "post-market", False),
        ("2016-11-25", "14:00", "closed", False),
        ("2016-11-28", "06:00", "order entry", True),
    ],
)
def test_the_calendar(day, time, phase, is_taken):
    market = DayMarket(time, day)
    assert (market.day.phase, market.buy("b", 100, "10.00")) == (
        phase,
        [] if is_taken else ["b rejected CLOSED"],
    )


def test_the_opening_goes_by_time_alone_and_the_rest_enter_in_order():
    market = DayMarket("09:00")
    market.quote("10.00", "10.10")
    market.buy("post", 100, "10.05", **RHO, **POST_ONLY)
    market.buy("minimum", 100, "10.05", min_qty=100, **RHO, **HIDDEN)
    market.buy("low", 100, "10.04", **RHO)
    market.buy("old", 100, "10.05", **RHO)
    market.buy("keen", 100, "10.09", **RHO)
    market.sell("s", 150, "10.00", **RHO)
    assert (market.book.nbb, market.rests("keen")) == (1_000_000, (None, None))
    assert market.clock("09:30") == ["old 100 10.05", "s 100 10.05", "keen 50 10.05", "s 50 10.05"]
    assert market.queue() == ["keen", "post", "minimum", "low"]
    assert "opening at the NBBO's midpoint (BZX Rule 11.24)" in market.story("old")
    assert market.limits() == ("8.04", "12.06")


@pytest.mark.parametrize("quoted", [True, False])
def test_the_opening_waits_for_an_nbbo_until_0945(quoted):
    market = DayMarket("09:00")
    market.quote("10.10", "10.00")
    market.buy("b", 100, "10.08", **RHO)
    assert market.clock("09:44:59") == market.sell("s", 100, "10.02", **RHO) == []
    if quoted:
        assert market.quote("10.00", "10.10") == ["b 100 10.05", "s 100 10.05"]
    else:
        market.quote(None, None)
        assert market.clock("09:45") == ["b 100 10.08", "s 100 10.08"]


def test_orders_queue_in_a_halt_and_reopen_with_the_book():
    market = DayMarket("12:00")
    market.quote("10.00", "10.10")
    market.buy("resting", 100, "10.07", **HIDDEN)
    market.status(halted=True)
    for handling in (IOC, FOK, POST_ONLY, {"min_qty": 100}):
        assert market.buy("no", 100, "10.00", **handling) == ["no rejected HALTED"]
    assert market.sell("s", 100, "10.20") == market.replace("s", "s2", 300, "10.01") == []
    assert market.buy("peg", 100, peg=Peg.MIDPOINT) == market.buy("m", 50, **MARKET) == []
    assert market.book.nbo == 1_010_000
    bought = [line for line in market.status(halted=False) if not line.startswith("s2")]
    assert bought == ["resting 100 10.05", "peg 100 10.05", "m 50 10.05"]
    assert market.rests("s2") == ("10.01", "10.01")
    assert "trading is halted" in market.story("resting") and "Trading resumed" in market.story("resting")


@pytest.mark.parametrize(
    ("close", "tier", "day", "opening", "midday", "closing"),
    [
        ("10.00", 1, "2016-11-01", "9.00 11.00", "9.50 10.50", "9.00 11.00"),
        ("10.05", 2, "2016-11-01", "8.04 12.06", "9.05 11.06", "8.04 12.06"),
        ("3.00", 1, "2016-11-01", "1.80 4.20", "2.40 3.60", "1.80 4.20"),
        ("0.75", 2, "2016-11-01", "0.45 1.05", "0.60 0.90", "0.45 1.05"),
        ("0.74", 2, "2016-11-01", "0.44 1.04", "0.59 0.89", "0.44 1.04"),
        ("0.12", 2, "2016-11-01", "0 0.30", "0.03 0.21", "0 0.30"),
        ("10.00", 1, "2020-02-24", "9.50 10.50", "9.50 10.50", "9.00 11.00"),
        ("10.00", 2, "2020-02-24", "9.00 11.00", "9.00 11.00", "9.00 11.00"),
        ("2.00", 2, "2020-02-24", "1.60 2.40", "1.60 2.40", "1.20 2.80"),
    ],
)
def test_the_bands(close, tier, day, opening, midday, closing):
    market = DayMarket("09:00", day, close=close, tier=tier)
    times = {
        "09:29:59": "0 0",
        "09:30": opening,
        "09:45": midday,
        "15:34:59": midday,
        "15:35": closing,
        "16:00": "0 0",
    }
    for time, bands in times.items():
        market.clock(time, day)
        assert " ".join(map(str, market.limits())) == bands, time


def test_the_reference_follows_the_mean_of_five_minutes_and_holds_for_30_seconds():
    market = DayMarket("12:00")
    market.buy("b", 100, "9.50")
    for time, sale, lower in [
        ("12:00:00", "10.09", "9.00"),
        ("12:00:01", "10.11", "9.09"),
        ("12:00:02", "10.70", "9.09"),
        ("12:00:30", None, "9.09"),
        ("12:00:31", None, "9.27"),
        ("12:04:59", None, "9.27"),
        ("12:05:00", None, "9.36"),
        ("12:30:00", None, "9.36"),
    ]:
        market.clock(time)
        if sale:
            market.sale(sale)
        assert market.limits()[0] == lower, time
    assert "The price bands are 9.27 and 11.33 (Limit Up-Limit Down Plan)" in market.story("b")


def test_with_no_close_the_first_midpoint_or_sale_stands_for_it():
    quoted, sold = DayMarket("12:00", close=None), DayMarket("12:00", close=None)
    assert quoted.limits() == (0, 0)
    quoted.quote("19.90", "20.10")
    sold.sale("20.00")
    assert quoted.limits() == sold.limits() == ("18.00", "22.00")


@pytest.mark.parametrize("quote", [("11.00", "11.05"), ("8.90", "9.00")])
def test_15_seconds_at_a_band_pause_every_venue_for_five_minutes(quote):
    market = DayMarket("12:00", venues="edga,bzx")
    market.quote(*quote)
    market.clock("12:00:14")
    market.quote("10.00", "10.10")
    market.quote(*quote)
    for time, halted in (("12:00:28", False), ("12:00:29", True), ("12:05:28", True)):
        market.clock(time)
        assert market.security.halted is halted, time
    market.quote("11.50", "11.60")
    market.engine.member("TWO", venue=market.engine.venues["BATS"])
    market.buy("b", 100, "12.00", member="TWO")
    market.sell("s", 100, "11.00", member="TWO")
    assert market.clock("12:05:29") == ["b 100 11.55", "s 100 11.55"]
    assert (market.security.halted, market.limits()) == (False, ("10.40", "12.71"))


def test_a_rollback_keeps_the_end_of_a_pause():
    market = DayMarket("12:00")
    market.quote("11.00", "11.05")
    market.clock("12:01")
    market.quote("10.00", "10.05")
    market.engine.advance(moment("12:10"))
    market.engine.rollback()
    assert market.security.halted and market.engine.next_due == moment("12:05:15")


def test_a_fall_of_a_tenth_restricts_short_sales_until_the_next_trading_day_ends():
    market = DayMarket("09:00", "2016-11-23")
    market.sale("8.00")
    market.clock("10:00", "2016-11-23")
    market.sale("9.01")
    assert not market.security.short_sale_restricted
    market.sale("9.00")
    for day, restricted in (("23", True), ("24", True), ("25", True), ("28", False)):
        market.clock("12:00", f"2016-11-{day}")
        assert market.security.short_sale_restricted is restricted, day


def test_what_is_set_by_hand_wins_until_the_day_ends():
    market = DayMarket("09:35")
    market.status(upper_band=1_500_000, short_sale_restricted=False)
    market.sale("9.00")
    market.clock("12:00")
    assert (market.limits(), market.security.short_sale_restricted) == (("8.10", "15.00"), False)
    market.status(halted=True)
    market.tell(market.day.break_circuit(1))
    market.clock("23:59")
    assert market.security.halted
    market.clock("12:00", "2016-11-02")
    assert (market.limits(), market.security.halted) == (("8.10", "9.90"), False)
    assert market.security.short_sale_restricted


@pytest.mark.parametrize(("level", "until"), [(1, "15:54:59"), (2, "15:54:59"), (3, "23:59:59")])
def test_a_circuit_breaker_halts_every_security_even_a_new_one(level, until):
    market = DayMarket("15:40")
    market.tell(market.day.break_circuit(level))
    market.engine.set_security("NEW", Group.C)
    market.clock(until)
    assert [security.halted for security in market.engine.securities.values()] == [True, True]
    market.engine.advance(market.engine.now + 10**9)
    assert [security.halted for security in market.engine.securities.values()] == [False, False]
    with pytest.raises(Refusal, match="level"):
        market.day.break_circuit(4)
    with pytest.raises(Refusal, match="auctions = true"):
        market.day.indication(SYMBOL)


def test_orders_that_carry_sleep_overnight_and_keep_their_priority():
    market = DayMarket("15:00", "2016-10-28")
    market.engine.member("ONE").done_for_day = True
    market.buy("day", 100, "10.00")
    market.buy("first", 100, "10.00", **GTC)
    until = {"lasts": TimeInForce.GTD, "overnight": True, "expire_time": moment("11:00", "2017-06-01")}
    market.buy("dated", 100, "10.00", **until)
    assert market.clock("16:30", "2016-10-28") == ["day cancelled DONE_FOR_DAY"]
    assert market.buy("evening", 100, "10.00", **GTC) == []
    assert (market.rests("first"), market.rests("dated")) == ((None, None), ("10.00", "10.00"))
    market.clock("06:30", "2016-10-31")
    market.buy("morning", 100, "10.00", **GTC)
    assert market.book.nbb == 0
    market.clock("07:00", "2016-10-31")
    assert market.queue() == ["first", "dated", "evening", "morning"]
    assert market.clock("12:00", "2031-06-02") == ["dated cancelled EXPIRED"]
    assert market.orders["dated"].last_event.time == until["expire_time"]
    assert market.sell("s", 100, "10.00") == ["first 100 10.00", "s 100 10.00"]


def test_an_order_that_is_already_on_the_book_takes_no_part_in_the_opening():
    market = DayMarket("09:00")
    market.quote("10.00", "10.10")
    market.sell("resting", 100, "10.02", **HIDDEN)
    market.buy("queued", 100, "10.08", **RHO)
    assert sorted(market.clock("09:30")) == ["queued 100 10.02", "resting 100 10.02"]


def test_a_halt_that_ends_at_night_leaves_a_scripted_price_for_the_open():
    market = DayMarket("15:00", auctions=True)
    market.tell(market.day.script_auction(SYMBOL, 1_020_000))
    market.tell(market.day.break_circuit(3))
    market.clock("09:00", "2016-11-02")
    market.buy("b", 100, "10.50", **RHO)
    assert market.clock("09:30", "2016-11-02") == ["b 100 10.20"]


@pytest.mark.parametrize("in_halt", [False, True])
def test_a_stop_that_a_cross_elects_enters_behind_what_the_cross_left(in_halt):
    market = DayMarket("12:00" if in_halt else "09:00", auctions=True)
    market.buy("stop", 100, kind=OrderType.STOP, stop_price="10.00")
    market.status(halted=in_halt)
    market.buy("b", 100, "10.00", **RHO)
    market.sell("s", 300, "10.00", **RHO)
    told = market.status(halted=False) if in_halt else market.clock("09:30")
    assert told == ["b 100 10.00", "s 100 10.00", "s 100 10.00", "stop 100 10.00"]
