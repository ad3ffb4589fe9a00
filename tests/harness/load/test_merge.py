"""`tickgate load --merge`, on results whose right answer is known."""

import json
import re
import sys
from dataclasses import asdict

import pytest

from tests.harness.load.support import run_load
from tickgate.harness.load.latencies import Latencies
from tickgate.harness.load.merge import MOST_CHARACTERS
from tickgate.harness.load.plan import read_plan
from tickgate.harness.load.result import Check, Sample, Stage, latency_fields
from tickgate.harness.load.run import new_result
from tickgate.harness.load.tally import Tally
from tickgate.harness.load.target import find_target


def saved(milliseconds, port, passed=True, started="2026-01-05T10:00:00+00:00"):
    """The JSON of a run of two seconds with these latencies."""
    latencies = Latencies()
    for each in milliseconds:
        latencies.add(each * 1_000_000, 1)
    count, rate, worst = len(milliseconds), len(milliseconds) / 2, max(milliseconds)
    counts = Tally().counts() | {"sent": count, "answered": count, "orders": count}
    stage = Stage(
        asked_rate=rate,
        rate=rate,
        seconds=2,
        counts=counts,
        unsent=0,
        waited_for_window=0,
        generator_busy=0.1,
        generator_lag_p99_ms=0.1,
        **latency_fields(latencies),
    )
    plan = read_plan({"port": port, "rate": rate})
    result = new_result(plan, find_target(plan))
    result.started, result.passed, result.summary = started, passed, stage
    result.stages, result.totals = [stage], counts
    result.checks = [Check("Quantities", passed, "they add up" if passed else "1 wrong")]
    steps = [0.5, 1.0, 1.5, 2.0] if port % 2 else [1.0, 2.0]
    result.timeline = [Sample(time, steps[0], rate, rate, 1, worst, worst) for time in steps]
    return asdict(result)


QUICK, SLOW = saved([1] * 980, 1), saved([1] * 5 + [50] * 14 + [400], 2)


@pytest.fixture
def merge(tmp_path):
    def merge(*runs, flags=()):
        paths = [tmp_path / f"{number}.json" for number in range(len(runs))]
        for path, run in zip(paths, runs, strict=True):
            path.write_text(run if isinstance(run, str) else json.dumps(run, indent=2))
        done = run_load(tmp_path, "--merge", *paths, *flags)
        return done, done.result

    return merge


def test_percentiles_come_from_all_the_requests_together(merge, tmp_path):
    done, result = merge(QUICK, SLOW)
    summary = result["summary"]
    # The runs' own p99s are 1 and 400. Neither, nor their mean, is that of the thousand requests.
    expected = {"p50": 1, "p90": 1, "p99": 50, "p99.9": 50, "p99.99": 400, "max": 400}
    assert summary["latency_ms"] == pytest.approx(expected, rel=0.001)
    assert (summary["rate"], summary["counts"]["answered"], result["setup"]["sessions"]) == (500, 1000, 8)
    assert [(sample["rate"], sample["max_ms"]) for sample in result["timeline"]] == [(500, 400)] * 4
    assert (done.exit_code, result["warnings"], result["setup"]["securities"]) == (0, [], 5)
    assert "over 2 runs" in (tmp_path / "result.html").read_text()


def test_a_merged_result_merges_again(merge):
    third = saved([7] * 1100, 3)
    at_once = merge(QUICK, SLOW, third)[1]
    in_two = merge(merge(QUICK, SLOW)[1], third)[1]
    assert (in_two["summary"], in_two["setup"]["runs"]) == (at_once["summary"], 3)


def test_a_threshold_or_any_one_run_fails_the_whole(merge):
    assert [merge(QUICK, SLOW, flags=["--max-p99", limit])[0].exit_code for limit in (51, 49)] == [0, 1]
    done, _ = merge(QUICK, saved([1], 2, passed=False))
    assert done.exit_code == 1 and re.search(r"FAIL Quantities: \S+1\.json: 1 wrong", done.output)


def test_runs_that_were_not_side_by_side_are_pointed_out(merge):
    _, result = merge(QUICK, saved([1], 2, started="2026-01-05T10:01:00+00:00"))
    assert "60 s apart" in result["warnings"][0]


def test_results_are_found_among_the_lines_of_a_log(merge):
    log = f"  5 s  Flat out\n[pod/a/load] {json.dumps(QUICK)}\nPassed\n{json.dumps(SLOW)}\n"
    assert merge(log)[1]["summary"] == merge(QUICK, SLOW)[1]["summary"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("x" * (MOST_CHARACTERS + 1), "1.json, line 1 has over 4,000,000 characters"),
        (("x" * 999 + "\n") * 4001, "and no line from `--json -`"),
        (SLOW | {"summary": SLOW["summary"] | {"hdr_histogram_ns": None}}, "it has no histogram"),
        (QUICK, "would be counted twice"),
        ("Passed", "1.json is not the JSON of a `tickgate load` run"),
        (json.dumps(SLOW)[:-9], "1.json, line 1 is not the JSON"),
        (SLOW | {"setup": {}}, "acceptor: Field required"),
        (SLOW | {"totals": {}}, "it has no count of answered"),
        (SLOW | {"setup": SLOW["setup"] | {"pace": "ramp"}}, "is a ramp"),
        (SLOW | {"setup": SLOW["setup"] | {"pace": "flat out"}}, "one ran flat out"),
        (SLOW | {"summary": SLOW["summary"] | {"hdr_histogram_ns": "HISTFAAA"}}, "histogram is damaged"),
        (SLOW | {"summary": SLOW["summary"] | {"unsent": 1}}, "does not agree with its counts"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_merged_is_named(merge, other, message):
    done, _ = merge(QUICK, other)
    assert done.exit_code == 2 and message in done.output


def test_a_flag_that_only_a_run_could_use_is_refused(merge):
    done, _ = merge(QUICK, flags=["--rate", 5])
    assert done.exit_code == 2 and "a merge runs nothing" in done.output


def test_a_log_may_be_of_any_length(merge):
    assert merge(("x" * 999 + "\n") * 4001 + json.dumps(QUICK))[1]["summary"]["counts"]["answered"] == 980


def test_only_a_merge_needs_the_hdr_library(merge, monkeypatch):
    monkeypatch.setitem(sys.modules, "hdrh.histogram", None)
    summary = saved([1, 2, 3], 1)["summary"]
    assert (summary["hdr_histogram_ns"], summary["latency_ms"]["max"]) == (None, 3)
    assert "tickgate[hdr]" in merge(QUICK, SLOW)[0].output
