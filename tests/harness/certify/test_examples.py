"""The QuickFIX examples pass the real command, on real sockets.

The two steps that wait out heartbeat intervals are left out, unless TICKGATE_TEST_ALL_STEPS=1.
"""

import os
import subprocess
import sys

from tests.harness.certify.operator import Operator
from tests.harness.certify.support import EXAMPLES, PROFILE, Certify
from tests.support import PATIENCE, clean_environment

SLOW = [] if os.environ.get("TICKGATE_TEST_ALL_STEPS") else ["heartbeat", "silent-venue"]
FLAGS = [flag for name in SLOW for flag in ("--skip", name)]


def not_passed(report, but=()):
    steps = [step for step in report["steps"].values() if step["id"] not in SLOW]
    return {step["id"]: step["detail"] for step in steps if step["status"] not in ("passed", *but)}


def test_the_certification_client_passes(tmp_path):
    profile = PROFILE + "[refuses]\noff_increment = true\n[uses]\nfailover = true\n"
    with Certify(tmp_path, *FLAGS, "--rulebook", "byx", token="s3cret", profile=profile) as run:
        program = [
            sys.executable,
            "-P",
            EXAMPLES / "certification_client.py",
            "--http-port",
            str(run.http_port),
        ]
        environment = clean_environment(TICKGATE_TOKEN="s3cret")
        client = subprocess.run(
            program, env=environment, capture_output=True, text=True, timeout=8 * PATIENCE
        )
        code, report = run.wait()
    assert (not_passed(report), client.stderr) == ({}, "")
    assert all("is on standby" in each["text"] for each in report["findings"])  # It dials each port in turn.
    assert (code, client.returncode) == ((3, 1) if SLOW else (0, 0))
    assert report["steps"]["off-increment"]["attempts"][0]["refused"]


def test_the_order_manager_passes_with_its_profile(tmp_path):
    profile = (EXAMPLES / "certification_profile.toml").read_text()
    with Certify(tmp_path, *FLAGS, profile=profile) as run, Operator(run) as operator:
        operator.follow()
        _, report = run.wait()
    assert not_passed(report, but=["not_applicable"]) == {}
    assert 30 <= operator.requests_typed == report["requests"] <= 45
    first_page = (run.reports / "report.html").read_text().partition("Signature")[0]
    for words in ("Example Brokerage", "pegged orders", "sub-penny fill", "a penny price rejected", "DYNE"):
        assert words in first_page
