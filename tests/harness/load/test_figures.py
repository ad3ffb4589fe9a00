"""The generator's arithmetic, and its flags."""

import math
from random import Random

import pytest
from hdrh.histogram import HdrHistogram

from tickgate.config.config_error import ConfigError
from tickgate.engine.model.policy import Group
from tickgate.harness.errors import LoadError
from tickgate.harness.load.latencies import COARSE, LONGEST, Latencies
from tickgate.harness.load.plan import MAX_RATE, read_plan
from tickgate.harness.load.report import check_writable
from tickgate.harness.load.result import MAX_SAMPLES, PERCENTILES, Timeline, latency_fields
from tickgate.harness.load.run import climb
from tickgate.harness.load.target import TargetSecurity, find_target
from tickgate.harness.load.verdict import duration


def test_percentiles_agree_with_sorting():
    random = Random(1)
    samples = sorted(round(random.lognormvariate(12, 3)) for _ in range(10_000))
    fine, coarse = Latencies(), Latencies(COARSE)
    for sample in samples:
        fine.add(sample, 1)
        coarse.add(sample, 1)
    named = latency_fields(fine)["latency_ms"]
    for name, percent in PERCENTILES.items():
        exact = samples[round(100 * percent) - 1]
        assert named[name] * 1e6 == pytest.approx(exact, rel=0.001)
    assert samples[4999] <= coarse.percentiles_ms([50.0])[0] * 1e6 <= 1.02 * samples[4999]
    assert named["max"] * 1e6 == pytest.approx(samples[-1])


@pytest.mark.parametrize("count", [0, 1, 3, 3000])
def test_the_histogram_and_its_percentiles_are_those_of_the_hdr_library(count):
    random, ours, theirs = Random(count), Latencies(), HdrHistogram(1, LONGEST, 3)
    for _ in range(count):
        sample, times = min(round(random.lognormvariate(12, 7)), LONGEST), random.choice([1, 1, 64, 10**6])
        ours.add(sample, times)
        theirs.record_value(sample, times)
    named, _, encoded = latency_fields(ours).values()
    assert encoded == theirs.encode().decode()
    for name, percent in PERCENTILES.items() if count else []:
        assert named[name] == min(theirs.get_value_at_percentile(percent), ours.longest) / 1e6


def test_a_long_timeline_is_bounded_and_keeps_its_worst_moment():
    timeline, elapsed = Timeline(), 0
    while elapsed < 600 * 10**9:
        latencies, period = Latencies(), timeline.period
        latencies.add(9_000_000 if len(timeline.samples) == 7 else 1000)
        timeline.add(period, None, period * 5 // 10**9, latencies)
        elapsed += period
    assert len(timeline.samples) <= MAX_SAMPLES
    assert timeline.samples[-1].time == pytest.approx(600, abs=1)
    assert max(sample.max_ms for sample in timeline.samples) == 9
    assert [sample.rate for sample in timeline.samples] == pytest.approx([5] * len(timeline.samples))


@pytest.mark.parametrize("capacity", [700, 1000, 23_456, 250_000, math.inf])
def test_a_ramp_closes_in_on_the_capacity(capacity):
    tried = []
    climb(1000, lambda rate: tried.append(rate) or rate <= capacity)
    highest = max(rate for rate in tried if rate <= capacity)
    assert highest >= 0.93 * min(capacity, MAX_RATE)


def test_durations_take_the_unit_that_suits_them():
    found = [duration(milliseconds) for milliseconds in (0.01234, 0.9999, 12.34, 999.9, 4560)]
    assert found == ["12.3 µs", "1 ms", "12.3 ms", "1 s", "4.56 s"]


@pytest.mark.parametrize(
    ("flags", "senders"),
    [
        ({}, ["LOAD1", "LOAD2", "LOAD3", "LOAD4"]),
        ({"sender": ["ME"]}, ["ME"]),
        ({"sender": ["ME"], "sessions": 2}, ["ME1", "ME2"]),
        ({"sender": ["A", "B"]}, ["A", "B"]),
    ],
)
def test_sessions_are_named(flags, senders):
    assert read_plan(flags).senders == senders


def test_a_symbol_of_unknown_group_gets_orders_that_every_group_admits():
    venue = find_target(read_plan({"symbol": ["IBM", "ZVZZT", "F:none:4.5"], "price": "20"}))
    assert venue.securities == [
        TargetSecurity("IBM", Group.G3, 2_000_000),
        TargetSecurity("ZVZZT", Group.C, 2_000_000),
        TargetSecurity("F", Group.NONE, 450_000),
    ]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ({"rate": 0}, "--rate: should be greater"),
        ({"rate": math.nan}, "--rate: should be"),
        ({"fix": "4.1"}, "--fix: .*4.2.*4.4.*5.0"),
        ({"wait": 5}, "--wait needs --control"),
        ({"sender_sub": "a\x01b"}, "--sender-sub: .* is not an ID"),
        ({"password": "secret\x01"}, "--password: should have no control characters$"),
        ({"cancels": 45}, "twice --cancels plus --replaces is at most 100"),
        ({"limit_only": True, "pegs": 5}, "--limit-only goes with none of"),
        ({"sender": ["A", "B"], "sessions": 3}, "--sessions is 3, but --sender names 2"),
        ({"sender": ["A", "A"]}, "names a session twice"),
        ({"ramp": True}, "--ramp needs --max-p99"),
        ({"at": "COPY"}, "--at needs either --rate or --burst"),
        ({"burst": 5}, "need --at"),
        ({"at": "COPY", "rate": 5, "sessions": 2}, "--sessions does not apply"),
        ({"symbol": ["X:G4"]}, "--symbol: 'G4' is not a group"),
        ({"symbol": ["X:G1:0"]}, "the price of X is not above 0"),
    ],
)
def test_bad_flags_are_named(flags, complaint):
    with pytest.raises(ConfigError, match=complaint):
        find_target(read_plan(flags))


def test_a_report_that_could_not_be_written_is_refused_before_the_run(tmp_path):
    check_writable(tmp_path / "new.json", None)
    with pytest.raises(LoadError, match="its folder is missing"):
        check_writable(tmp_path / "absent" / "new.json")
