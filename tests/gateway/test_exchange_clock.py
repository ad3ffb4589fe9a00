"""The clock of a day that runs itself, and each session's reset time."""

import asyncio
import os
import random
from datetime import datetime

import pytest

from tests.engine.day.market import moment
from tests.gateway.store.folders import image_of, lay_out
from tests.support import SECURITIES, fields
from tickgate.config.config_error import ConfigError
from tickgate.config.settings import load_settings
from tickgate.engine.model.reason import Refusal
from tickgate.fix.clock import VirtualClock
from tickgate.fix.message import parse

DAYS = int(os.environ.get("TICKGATE_DAYS", "2"))
SECOND = 10**9
LISTED = """
[[securities]]
symbol = "ZVZZT"
previous_close = "10.00"
auctions = true
[[securities]]
symbol = "ZCZZT"
group = "G3"
"""


def day(start, speed=0, sessions="", more=""):
    return (
        f'venues = ["edga", "bzx"]\n{LISTED}[day]\nstart = "{start}"\nspeed = {speed}\n'
        f"[session_defaults]\n{sessions}\n{more}"
    )


def jump(gateway, time, date="2016-11-01"):
    with gateway.core.turn:
        gateway.core.exchange_clock.set(moment(time, date))


def test_it_runs_at_its_speed_only_forward_and_a_reset_returns_to_the_start(local):
    gateway = local(day("2016-11-01T15:59:00", speed=60))
    peer = gateway.logon()
    peer.order()
    peer.expect("150=0|60=20161101-19:59:00.000")
    assert peer.expect("60=20161101-20:00:00.000")[39] in "4C"
    assert gateway.clock.elapsed() <= 1.02 * SECOND
    gateway.call("PUT", "/clock", {"speed": 0})
    stopped = gateway.get("/clock")["time"]
    gateway.advance(5)
    assert gateway.get("/clock")["time"] == stopped
    with pytest.raises(Refusal, match="only moves forward"):
        jump(gateway, "15:59:30")
    gateway.call("POST", "/reset")
    assert (gateway.core.market.now, gateway.core.exchange_clock.speed) == (moment("15:59"), 60)


def test_after_a_kill_it_goes_on_from_its_last_recorded_time(local, data):
    gateway = local(day("2016-11-01T12:00:00", speed=60), data=data)
    gateway.advance(10.5)
    image = image_of(gateway)
    gateway.stop()
    again = local(day("2016-11-01T12:00:00", speed=60), data=lay_out(image, data))
    assert moment("12:09:30") <= again.core.market.now <= moment("12:10:30")
    again.stop()
    with pytest.raises(ConfigError, match=r"stored with \[day\]"):
        local(f'venues = ["edga", "bzx"]\n{LISTED}', data=data)


def test_a_status_subscriber_hears_of_a_pause_that_a_jump_passes_through(local):
    gateway = local(day("2016-11-01T15:49:00"))
    peer = gateway.logon()
    peer.send("e", "324=s|55=ZVZZT|263=1")
    peer.drain()
    gateway.quote("ZVZZT", "12.00", "12.05")
    jump(gateway, "16:30")
    assert [message[326] for message in peer.drain() if message[35] == "f"][:3] == ["2", "3", "2"]


@pytest.mark.parametrize(
    ("reset_at", "resets"),
    [
        ("", ["2016-11-05T00:00", "2016-11-06T00:00", "2016-11-07T00:00"]),
        ('reset_at = "17:30"', ["2016-11-04T17:30", "2016-11-05T17:30", "2016-11-06T17:30"]),
        ('reset_at = "Sun 17:30"', ["2016-11-06T17:30"]),
        ('reset_at = "never"', []),
    ],
)
def test_a_session_is_logged_out_and_starts_again_at_its_own_time_and_only_then(local, reset_at, resets):
    """The clocks go back on the Sunday."""
    gateway = local(day("2016-11-04T15:00:00", sessions=f"carry_gtc = true\n{reset_at}"))
    peer = gateway.logon()
    peer.order("11=gtc|59=1")
    restated = []
    for date, time in [reset.split("T") for reset in resets]:
        with gateway.core.turn:
            gateway.core.exchange_clock.set(moment(time, date) - 1)
        restated += [message[11] for message in peer.drain() if message.get(150) == "D"]
        jump(gateway, time, date)
        peer.expect("35=5")
        peer = gateway.connect()
        assert peer.logon()[34] == "1"
    jump(gateway, "10:00", "2016-11-07")
    gateway.house("sell", 100, "10.00")
    assert peer.drain()[-1].items() >= fields("11=gtc|39=2").items()
    assert bool(restated) is (len(resets) > 1)


def test_a_reset_time_holds_on_the_default_clock_and_a_restart_does_not_repeat_it(local, data):
    config = SECURITIES + '[session_defaults]\nreset_at = "17:30"\n'
    clock = VirtualClock(moment("17:29:59"))
    gateway = local(config, clock, data=data)
    gateway.logon().expect("35=5")
    assert gateway.connect().logon()[34] == "1"
    gateway.stop()
    assert local(config, clock, data=data).connect(next_out=2).logon()[34] == "2"


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("day.start=tomorrow", "day.start.*2016-11-01T09:25:00"),
        ("day.start=2200-01-01T09:00", "day.start.*1970 to 2099"),
        ("day.speed=-1", "day.speed"),
        ("day.speed=nan", "day.speed"),
        ("session_defaults.reset_at=25:00", "reset_at.*Sun 17:30"),
    ],
)
def test_a_bad_time_or_speed_is_named(setting, named):
    with pytest.raises(ConfigError, match=named):
        load_settings(None, {}, [setting])


def test_the_start_is_in_new_york_unless_it_says_otherwise():
    for start in ("2016-11-01T09:25", "2016-11-01T13:25:00Z", datetime(2016, 11, 1, 9, 25)):
        assert load_settings(None, {"day": start}).day.start == moment("09:25")


def script(seed):
    """Orders, quotes, sales and halts at random moments of a day and the next morning."""
    luck, steps = random.Random(seed), []
    around = ["09:27", "09:31", "11:00", "11:04", "15:48", "15:56"]
    times = [moment(luck.choice(around)) + luck.randint(0, 240) * SECOND for _ in range(110)]
    kinds = [
        "59=0",
        "59=0",
        "59=R",
        "59=1",
        "59=2",
        "59=7",
        "59=7|18=r",
        "59=3",
        "111=100|38=400",
        "40=P|18=M",
    ]
    for number, time in enumerate(sorted(times)):
        symbol, price = luck.choice(["ZVZZT", "ZVZZT", "ZCZZT"]), luck.choice([8, 9, 10, 10, 10, 11, 12])
        order = f"11=o{number}|55={symbol}|54={luck.choice('125')}|44={price}.{luck.choice(['00', '05'])}"
        call = luck.choice(
            [
                ("PUT", f"/quotes/{symbol}", {"bid": f"{price}.00", "ask": f"{price}.10", "venue": "NYSE"}),
                ("PATCH", f"/status/{symbol}", {"last_sale": f"{price}.05"}),
            ]
        )
        steps.append(
            (
                time,
                call
                if luck.random() < 0.25
                else (luck.choice(["EDGA", "BATS", "BATS"]), f"{order}|{luck.choice(kinds)}"),
            )
        )
    return [*steps, (moment("09:46", "2016-11-02"), ("BATS", "11=last|54=2|44=5.00|38=900"))]


class Player:
    """Plays a script. Between its steps the clock makes a `jump`, a `run`, or a jump with a `kill` in it."""

    def __init__(self, local, data, how, seed, feed):
        sessions = 'cancel_on_disconnect = false\ncarry_gtc = true\ndone_for_day = true\nreset_at = "never"'
        self._open = lambda: local(day("2016-11-01T09:25:00", 0, sessions, feed), data=data)
        self.gateway, self._luck, self._data, self._peers = self._open(), random.Random(seed), data, {}
        for time, step in script(seed):
            getattr(self, f"_{how}")(time)
            if len(step) == 3:
                self.gateway.call(*step)
            else:
                self._peer(step[0]).order(step[1])

    def reports(self):
        """Less the restatements that only a new Logon brings, and so less the ExecIDs that those take."""
        journal = self.gateway.core.store.journal
        sent = [dict(parse(each.raw).pairs()) for each in journal.read(0, journal.end) if not each.inbound]
        reports = [each for each in sent if each[35] == "8" and each[150] != "D"]
        next_day = "20161102-04"
        return [
            {
                tag: value
                for tag, value in each.items()
                if tag not in (9, 10, 34, 52) and (tag != 17 or each[60] < next_day)
            }
            for each in reports
        ]

    def _peer(self, venue):
        if venue not in self._peers:
            session = self.gateway.core.sessions.get("BROKER1" if venue == "EDGA" else "BROKER1@BATS")
            peer = self.gateway.connect(target=venue, next_out=session.protocol.next_in if session else 1)
            peer.logon("108=0")
            self._peers[venue] = peer
        return self._peers[venue]

    def _jump(self, time):
        with self.gateway.core.turn:
            self.gateway.core.exchange_clock.set(time)

    def _run(self, time):
        core = self.gateway.core
        with core.turn:
            core.exchange_clock.set_speed((time - core.market.now) / SECOND / 0.31)
        self.gateway.advance(0.3)
        with core.turn:
            core.exchange_clock.set_speed(0)
        self._jump(time)

    def _kill(self, time):
        if self._luck.random() < 0.2:
            self._jump(self._luck.randint(self.gateway.core.market.now, time))
            image = image_of(self.gateway)
            self.gateway.stop()
            lay_out(image, self._data)
            self.gateway, self._peers = self._open(), {}
        self._jump(time)


@pytest.mark.parametrize("seed", range(DAYS))
def test_a_jump_a_run_and_kills_give_the_same_reports(local, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    feed = f'[feed]\nsource = "synthetic"\nseed = {seed}\nrate = 0.01\ntake = true\n' if seed % 2 else ""
    jumped, ran, killed = (
        Player(local, tmp_path / how, how, seed, feed).reports() for how in ("jump", "run", "kill")
    )
    assert ran == jumped
    assert killed == jumped
    assert {"0", "3", "8"} < {each[150] for each in jumped} and any(each.get(32) for each in jumped)


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


def test_a_sale_elsewhere_prints_on_the_tape(local):
    gateway = local(day("2016-11-01T12:00:00"))
    peer = gateway.logon()
    peer.send("V", "262=tape|263=1|264=0|265=1|267=1|269=2|146=1|55=ZVZZT|207=SIP")
    peer.expect("35=W")
    gateway.call("PATCH", "/status/ZVZZT", {"last_sale": "10.01", "last_size": 300})
    peer.expect("35=X|269=2|270=10.01|271=300")


def test_a_client_hears_before_the_nightly_logout_of_the_orders_that_it_cancels(local):
    gateway = local(day("2016-11-01T16:10:00", sessions='reset_at = "16:30"'))
    peer = gateway.logon()
    peer.order("59=5")
    peer.expect("150=0")
    jump(gateway, "16:30")
    peer.expect("150=4", "Cancelled on disconnect")
    peer.expect("35=5")
    assert gateway.connect().logon()[34] == "1"


def test_an_absent_session_is_written_to_as_it_was_yesterday_even_after_a_restart(local, data):
    listed = '[[sessions]]\nsender = "BROKER1"\n[[sessions]]\nsender = "COPY"\ndrop_copy_of = ["BROKER1"]'
    config = day("2016-11-01T15:00:00", sessions="carry_gtc = true", more=listed)
    gateway = local(config, data=data)
    gateway.logon("COPY", "FIX.4.4")
    peer = gateway.connect()
    peer.logon(header="57=TEST")
    peer.order("59=1")
    jump(gateway, "10:00", "2016-11-02")
    gateway.stop()
    gateway = local(config, data=data)
    gateway.house("sell", 100, "10.00")
    for peer, fill in [(gateway.connect(), "150=2|9730=A"), (gateway.connect("COPY", "FIX.4.4"), "150=F")]:
        peer.logon()
        peer.send("2", "7=1|16=1")
        assert any(message.items() >= fields(fill).items() for message in peer.drain())


def test_the_day_stands_still_while_the_gateway_stops(local):
    gateway = local(day("2016-11-01T12:00:00", speed=60))
    gateway.core.log_out_all()
    gateway.advance(1)
    assert gateway.core.market.now == moment("12:00")


def test_the_end_of_the_feeds_own_halt_does_not_end_a_circuit_breaker(local):
    gateway = local(
        day("2016-11-01T12:00:00", more='[feed]\nsource = "synthetic"\nhalts = 1\nhalt_seconds = 10')
    )
    jump(gateway, "12:00:05")
    gateway.call("POST", "/circuit-breaker", {"level": 1})
    jump(gateway, "12:01")
    assert [each["resumes_at"] for each in gateway.get("/securities")] == ["2016-11-01T16:15:05Z"] * 2


async def test_a_jump_that_is_under_way_is_not_cut_short_by_a_nearer_one(local):
    core = local(day("2016-11-01T12:00:00", more='[feed]\nsource = "synthetic"')).core
    far, near = (core.exchange_clock.move_to(moment(time)) for time in ("12:10", "12:05"))
    await asyncio.wait_for(asyncio.gather(far, near), 30)
    assert core.market.now == moment("12:10")


@pytest.mark.parametrize(("sold", "is_restricted"), [("08:00", False), ("09:50", True)])
def test_a_files_sales_before_the_start_count_at_their_own_times(local, tmp_path, sold, is_restricted):
    sales = [(sold, "8.00"), ("11:00", "9.50"), ("11:59", "10.50"), ("12:30", "10.00")]
    rows = [f"2016-11-01T{time}:00,ZVZZT,ARCA,10.45,100,10.55,100,{price}" for time, price in sales]
    path = tmp_path / "quotes.csv"
    path.write_text("\n".join(["time,symbol,venue,bid,bid_size,ask,ask_size,last_sale", *rows]))
    gateway = local(day("2016-11-01T12:00:00", more=f"[feed]\nsource = '{path}'"))
    jump(gateway, "12:01")
    view = gateway.get("/securities/ZVZZT")
    assert [view[key] for key in ("last_sale", "lower_band", "upper_band")] == ["10.50", "9.45", "11.55"]
    assert (view["halted"], view["short_sale_restricted"]) == (False, is_restricted)
