import asyncio

import pytest
from structlog.testing import capture_logs

from tests.marketdata.samples import OPEN, SECOND, TAQ, write, write_lobster
from tickgate.config.config_error import ConfigError
from tickgate.engine.model.events import Kind
from tickgate.engine.model.policy import Group
from tickgate.engine.model.terms import Instructions, Peg, Side, Terms
from tickgate.fix.clock import Clock
from tickgate.marketdata.feed import Feed
from tickgate.marketdata.feed_status import FeedStatus
from tickgate.marketdata.quote_replay import LINES_READ_AT_START

HEADER = "time,symbol,bid,ask\n"
HOURLY = HEADER + "".join(f"{hour}:00:00,ACME,{hour},20\n" for hour in (10, 11, 12))


@pytest.fixture
def replay(start_feed, tmp_path):
    return lambda text, **keys: start_feed(source=str(write(tmp_path, text)), **keys)


def long_file(rows):
    return HEADER + "".join(f"{1_478_007_000_000 + n},ACME,10.{n % 100:02},20\n" for n in range(rows))


async def test_a_file_sorted_by_symbol_plays_in_time_order(bare, replay):
    text = HEADER + "09:30:00,ACME,1,9\n09:30:02,ACME,3,9\n09:30:01,NICKEL,2,9\n09:30:03,NICKEL,4,9\n"
    feed = replay(text, paused=True)
    bids = []
    for _ in range(4):
        await feed.step(1)
        bids.append((bare.away("ACME")[0], bare.away("NICKEL")[0]))
    assert bids == [("1.00", None), ("1.00", "2.00"), ("3.00", "2.00"), ("3.00", "4.00")]
    assert (feed.status().state, feed.status().time) == ("finished", "2016-11-01T09:30:03.000000000-04:00")


async def test_a_midpoint_peg_follows_a_lobster_replay(bare, start_feed, tmp_path):
    book = "100700,100,100100,100\n100700,100,100200,100\n100500,100,100200,100\n"
    feed = start_feed(source=str(write_lobster(tmp_path, book, "34200,1,1,1,1,1\n" * 3)), paused=True)
    await feed.step(1)
    bare.submit(Terms("PEG", "ACME", Side.BUY, 100, 0, instructions=Instructions(peg=Peg.MIDPOINT)))
    await feed.step(5)
    assert [event.price for event in bare.events] == [1_004_000, 1_004_500, 1_003_500]


@pytest.mark.parametrize(
    ("symbol", "quote", "away"),
    [
        ("NICKEL", "10.06,10.07", ("10.05", "10.10")),
        ("NICKEL", "10.05,10.06", ("10.05", "10.10")),
        ("NICKEL", "0.04,0.0401", (None, "0.05")),
        ("ACME", "10.001,10.009", ("10.00", "10.01")),
        ("ACME", "0.99985,0.99995", ("0.9998", "1.00")),
    ],
)
async def test_quotes_are_rounded_outward_and_counted(bare, replay, symbol, quote, away):
    with capture_logs() as logs:
        await replay(HEADER + f"09:30:00,{symbol},10,11\n09:30:01,{symbol},{quote}\n", paused=True).step(2)
    assert bare.away(symbol) == away
    assert (logs[-1]["event"], logs[-1]["applied"], logs[-1]["rounded"]) == ("feed finished", 2, 1)


async def test_rows_that_cannot_be_applied_are_counted_by_cause(bare, replay):
    rows = ["OTHER,1,2", "OTHER,1,2", "ACME,1,2", "NICKEL,1,9999999.99", "NICKEL,1,2"]
    feed = replay(HEADER + "".join(f"09:30:00,{row}\n" for row in rows), paused=True)
    with bare.turn:
        feed.release("ACME")
    await feed.step(9)
    assert feed.status().skipped == {"unlisted_symbol": 2, "quoted_through_api": 1, "refused": 1}
    assert (feed.status().applied, bare.away("ACME")) == (1, (None, None))


async def test_a_default_group_admits_the_files_symbols(bare, replay):
    bare.reset(default_group=Group.G1)
    await replay(HEADER + "09:30:00,OTHER,10.01,10.06\n", paused=True).step(1)
    assert bare.away("OTHER") == ("10.00", "10.10")


async def test_market_states_are_applied(bare, replay):
    feed = replay(
        "time,symbol,bid,ask,halted\n9:30,ACME,1,2,\n9:31,ACME,,,yes\n9:32,ACME,,,no\n", paused=True
    )
    await feed.step(2)
    assert (bare.market.securities["ACME"].halted, bare.away("ACME")) == (True, ("1.00", "2.00"))
    await feed.step(1)
    assert not bare.market.securities["ACME"].halted


async def test_in_real_time_a_row_waits_until_it_is_due(bare, replay):
    feed = replay(HOURLY)
    bare.clock.advance(3599)
    assert (feed.status().applied, feed.status().state, feed.status().lag_seconds) == (1, "running", 0)
    feed.set_pace(speed=3600)
    bare.clock.advance(0.99)
    assert feed.status().applied == 2
    bare.clock.advance(0.02)
    assert bare.away("ACME") == ("12.00", "20.00")


async def test_a_paused_feed_plays_nothing_until_it_is_resumed(bare, replay):
    feed = replay(HOURLY, speed="max")
    feed.set_pace(paused=True)
    bare.clock.advance(1)
    assert (feed.status().state, feed.status().applied) == ("paused", 0)
    feed.set_pace(paused=False)
    bare.clock.advance(1)
    assert feed.status().applied == 3


async def test_slowing_down_does_not_leave_a_backlog(bare, replay):
    feed = replay(HOURLY, speed="max")
    feed.set_pace(speed=1)
    bare.clock.advance(1)
    assert feed.status().applied
    assert feed.status().applied == 1


async def test_rows_before_the_start_time_play_at_once(bare, replay):
    feed = replay(HOURLY, start="11:30:00")
    bare.clock.advance(1)
    assert feed.status().applied == 2
    assert (bare.away("ACME")[0], feed.status().state) == ("11.00", "running")


async def test_each_lap_takes_the_clock_back_to_the_files_own_hours(bare, replay):
    feed = replay(HEADER + "09:30:00,ACME,1,9\n16:00:00,ACME,2,9\n", paused=True, loop=True, drive_clock=True)
    seen = []
    for _ in range(5):
        await feed.step(1)
        seen.append((bare.clock_settings[-1] - OPEN) // SECOND)
    assert seen == [0, 23_400, 0, 23_400, 0]
    assert bare.away("ACME")[0] == "1.00"


LEAVES_TRACES = """\
time,symbol,venue,bid,ask,halted,short_sale_restricted,lower_band,upper_band,last_sale
09:30:00,ACME,ARCA,10.00,10.05,,,,,
09:30:01,ACME,NYSE,11.00,11.05,true,true,9,12,11
09:30:02,NICKEL,NYSE,20.00,20.05,,,,,
"""


def states(security):
    names = ("halted", "short_sale_restricted", "lower_band", "upper_band", "last_sale")
    return [name for name in names if getattr(security, name)]


@pytest.mark.parametrize("again", ["lap", "restart"])
async def test_the_file_starts_again_without_its_earlier_quotes_and_states(bare, replay, again):
    feed = replay(LEAVES_TRACES, paused=True, loop=again == "lap", drive_clock=True)
    await feed.step(3)
    bare.market.set_status("NICKEL", halted=True)  # Not the file's doing, so it stays.
    assert len(states(bare.market.securities["ACME"])) == 5
    if again == "restart":
        feed.restart()
        assert (bare.away("ACME"), bare.clock_settings[-1]) == ((None, None), OPEN)
    await feed.step(1)
    assert (bare.away("ACME"), bare.away("NICKEL")) == (("10.00", "10.05"), (None, None))
    assert [states(security) for security in bare.market.securities.values()] == [[], ["halted"]]
    assert bare.clock_settings[-1] == OPEN


async def test_a_new_lap_leaves_a_hand_set_quote_alone(bare, replay):
    feed = replay(LEAVES_TRACES, paused=True, loop=True)
    with bare.turn:
        feed.release("NICKEL")
        bare.market.set_quote("NICKEL", "ARCA", 500_000, 100, 505_000, 100)
    await feed.step(4)
    assert bare.away("NICKEL") == ("5.00", "5.05")


async def test_clearing_the_quotes_moves_no_peg_to_a_price_that_the_file_never_had(bare, replay):
    rows = "9:30,ACME,ARCA,10.00,10.90\n9:31,ACME,NYSE,9.00,10.10\n9:32,ACME,IEX,9.50,10.50\n"
    feed = replay("time,symbol,venue,bid,ask\n" + rows, paused=True)
    await feed.step(3)
    bare.submit(Terms("PEG", "ACME", Side.BUY, 100, 0, instructions=Instructions(peg=Peg.MIDPOINT)))
    feed.restart()
    assert {event.price for event in bare.events} - {0} == {1_005_000}


async def test_every_lap_skips_to_the_start_time(bare, replay):
    feed = replay(HOURLY, start="12:00:00", loop=True, speed=20)
    bare.clock.advance(0.07)  # A whole lap would take six minutes.
    assert feed.status().applied == 6


@pytest.mark.parametrize(
    ("keys", "fills"),
    [
        ({}, []),
        ({"take": True}, [(100, 1_000_000), (200, 1_000_000)]),
        ({"take": True, "start": "09:32:00"}, [(200, 1_000_000)]),
    ],
)
async def test_with_take_a_quote_fills_what_it_would_cross_up_to_its_size(bare, replay, keys, fills):
    rows = "9:30,ACME,9.95,10.05,500\n9:31,ACME,9.90,9.98,100\n9:32,ACME,9.90,10.00,200\n"
    feed = replay("time,symbol,bid,ask,ask_size\n" + rows, paused=True, **keys)
    await feed.step(1)
    order_id = bare.submit(Terms("BUY", "ACME", Side.BUY, 1000, 1_000_000))[0].order_id
    await feed.step(2)
    ours = [event for event in bare.events if event.order_id == order_id and event.kind is Kind.FILLED]
    assert [(event.shares, event.price) for event in ours] == fills


async def test_quotes_follow_a_securitys_tick_round_lot_and_spelling(bare, replay):
    bare.market.set_security("BOLT B", Group.NONE, 2, 500, 40)
    await replay(HEADER + "09:30:00,BOLT.B,10.007,10.012\n", paused=True).step(1)
    [quote] = bare.market.securities["BOLT B"].quotes
    assert (quote.bid, quote.bid_size, quote.ask, quote.ask_size) == (1_000_500, 40, 1_001_500, 40)


async def test_what_was_assumed_is_in_the_status(start_feed, tmp_path):
    feed = start_feed(source=str(write(tmp_path, TAQ, "taq.psv")), paused=True)
    assert "sizes are taken as round lots" in feed.status().notes[0]


async def test_a_loop_shows_the_files_own_time(replay):
    feed = replay(HOURLY, paused=True, loop=True)
    await feed.step(6)
    assert feed.status().time == "2016-11-01T12:00:00.000000000-04:00"


async def test_a_clock_that_is_ahead_of_the_file_stays_there(bare, replay):
    feed = replay(HOURLY, paused=True, drive_clock=True)
    bare.clock_settings.append(OPEN + 7200 * SECOND)
    await feed.step(3)
    assert (feed.status().applied, bare.clock_settings[1:]) == (3, [OPEN + 9000 * SECOND])


async def test_a_restart_begins_again_on_the_new_exchange_even_after_the_end(bare, replay):
    feed = replay(HOURLY, speed="max")
    bare.clock.advance(1)
    assert feed.status().state == "finished"
    with bare.turn:
        feed.release("ACME")
    feed.set_pace(paused=True)
    bare.reset()
    feed.reset()
    bare.clock.advance(1)
    assert feed.status().state == "finished"
    assert (feed.status().applied, bare.away("ACME")[0]) == (3, "12.00")


async def test_a_long_file_loads_and_plays_flat_out_without_holding_the_loop(bare, replay):
    rows = LINES_READ_AT_START + 1000
    bare.clock = Clock()
    feed = replay(long_file(rows), speed="max")
    states = []
    while (state := feed.status().state) != "finished":
        states.append(state)
        await asyncio.sleep(0)
    assert states.count("loading") > 3
    assert states.count("running") > 3
    assert (feed.status().applied, bare.away("ACME")[0]) == (rows, "10.99")


async def test_a_step_waits_for_a_long_file_to_load(replay):
    feed = replay(long_file(LINES_READ_AT_START + 1000), paused=True)
    feed.restart()
    await feed.step(3)
    assert (feed.status().state, feed.status().applied) == ("paused", 3)


async def test_a_restart_cuts_a_step_short(bare, replay):
    feed = replay(HOURLY, paused=True, loop=True)
    step = asyncio.create_task(feed.step(10**12))
    await asyncio.sleep(0)
    assert feed.status().applied
    feed.restart()
    await step
    assert feed.status().applied == 0


async def test_the_feed_waits_for_a_full_disk(bare, replay):
    feed = replay(HOURLY, speed="max")
    bare.stalled = True
    bare.clock.advance(1)
    assert feed.status().applied == 0
    bare.stalled = False
    bare.clock.advance(1)
    assert feed.status().applied == 3


async def test_a_bad_row_stops_the_feed_after_the_rows_above_it(bare, replay):
    with capture_logs() as logs:
        feed = replay(HOURLY.replace(",12,", ",twelve,"), speed="max", loop=True)
        bare.clock.advance(1)
        assert feed.status().state == "failed"
    assert feed.status().error.endswith("line 4: bid: 'twelve' is not a number")
    assert (logs[-1]["event"], logs[-1]["error"]) == ("feed failed", feed.status().error)
    assert bare.away("ACME")[0] == "11.00"


async def test_an_unexpected_error_stops_only_the_feed_and_only_until_a_restart(bare, replay):
    feed = replay(HOURLY, speed="max")
    bare.events = None
    bare.clock.advance(1)
    assert feed.status().state == "failed"
    assert "AttributeError" in feed.status().error
    bare.reset()
    feed.restart()
    bare.clock.advance(1)
    assert feed.status().state == "finished"


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("nothing,known\n", {}, "no known header"),
        (HEADER + "09:30:00,ACME,ten,11\n", {}, "line 2: bid"),
        (HOURLY, {"symbols": ["ACNE"]}, "no rows for ACNE"),
        (HOURLY, {"drive_clock": True}, "line 2: drive_clock needs the date"),
    ],
)
async def test_a_file_that_gives_nothing_is_refused_at_once(start_feed, tmp_path, text, keys, message):
    with pytest.raises(ConfigError, match=message):
        start_feed(source=str(write(tmp_path, text, "quotes.csv")), **keys)


async def test_with_no_feed_every_call_does_nothing(bare):
    feed = Feed(None, bare)
    feed.restart()
    feed.release("ACME")
    feed.set_pace(speed=2)
    await feed.step(1)
    feed.close()
    assert (feed.status(), bare.away("ACME")) == (FeedStatus(state="none"), (None, None))
