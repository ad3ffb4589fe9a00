"""`tickgate audit`."""

import json
import os
import random
from itertools import chain

import pytest
from typer.testing import CliRunner

from tests.gateway.audit.test_checks import FLAWS
from tests.gateway.audit.test_checks import SOUND as SOUND_SCRIPTS
from tests.gateway.audit.traffic import LOGONS, cancel, log_of, order, report
from tickgate.cli.main import app
from tickgate.config.config_error import ConfigError

SOUND = [*LOGONS, order("a"), report("a", "0"), cancel("b", "a"), report("b", "4", "41=a")]


@pytest.fixture
def audit(tmp_path):
    def run(text, *flags):
        (tmp_path / "fix.log").write_bytes(text)
        return CliRunner().invoke(app, ["audit", str(tmp_path / "fix.log"), *map(str, flags)])

    return run


def interleaved(*logs):
    return b"\n".join(chain.from_iterable(zip(*(log.splitlines() for log in logs), strict=True)))


def test_a_sound_log_passes_and_says_what_it_does_not_show(audit):
    done = audit(log_of(SOUND))
    assert done.exit_code == 0
    assert "No errors and 0 notes in 6 messages." in done.stdout
    assert "Logon, limit order, cancel" in done.stdout and "Not checked    Price increments" in done.stdout


def test_an_error_has_its_line_field_and_rule(audit, tmp_path):
    (tmp_path / "list.csv").write_text("symbol,group\nACME,G2\n")
    flags = ["--securities", tmp_path / "list.csv", "--rulebook", "bzx"]
    log = b"started\n" + log_of([*SOUND, order("c", "44=10.07")])
    done = audit(log, *flags)
    assert done.exit_code == 1
    assert "line 8: error: ACME: Price(44) must be a multiple of $0.05" in done.stdout
    assert "line 1: unreadable" in done.stdout
    record = json.loads(audit(log, *flags, "--json").stdout)
    assert [(each["sender"], each["target"], each["orders"]) for each in record["sessions"]] == [
        ("DESK", "VENUE", 2)
    ]
    (finding,) = record["findings"]
    assert (finding["line"], finding["tag"], finding["severity"]) == (8, 44, "error")
    assert finding["rule"].startswith("BZX Rule")


def test_an_edited_log_has_a_note_and_a_garbled_field_an_error(audit):
    def kinds(new):
        record = json.loads(audit(log_of(SOUND).replace(b"47=A", new), "--json").stdout)
        return [(each["kind"], each["severity"]) for each in record["findings"]]

    assert kinds(b"47=P") == [("wrong_frame", "note")]
    assert kinds(b"47=A\x011=x\x01junk") == [("garbled", "error")]


@pytest.mark.parametrize("start", [0, 2])
@pytest.mark.parametrize(
    ("other", "names"), [({"client": "FUND"}, ["DESK", "FUND"]), ({"sub_id": "2"}, ["DESK:0001", "DESK:2"])]
)
def test_sessions_are_kept_apart(audit, other, names, start):
    both = b"\n".join(interleaved(log_of(SOUND), log_of(SOUND, **other)).splitlines()[2 * start :])
    record = json.loads(audit(both, "--json").stdout)
    assert ([each["name"] for each in record["sessions"]], record["errors"]) == (names, 0)
    (only,) = json.loads(audit(both, "--json", "--sender", names[1]).stdout)["sessions"]
    assert only["first_line"] == 2


def test_an_error_is_found_in_one_way_files_and_in_an_export_that_runs_backwards(audit, tmp_path):
    lines = log_of([*SOUND, order("c"), cancel("d", "c", "54=2")]).splitlines()
    (tmp_path / "in.log").write_bytes(b"\n".join(line for line in lines if b"49=VENUE" in line))
    done = audit(b"\n".join(line for line in lines if b"49=DESK" in line), tmp_path / "in.log")
    assert "fix.log, line 5: error: Side(54)" in done.stdout and "1 error" in done.stdout
    done = audit(b"\n".join(reversed(lines)))
    assert "line 1: error: Side(54)" in done.stdout and "sorted by SendingTime" in done.stdout


def test_a_dialect_file_defines_another_venues_values(audit, tmp_path):
    (tmp_path / "acme.toml").write_text('[read]\n"59=S" = "59=0"\n')
    log = log_of([*LOGONS, order("a", "59=S")])
    assert [audit(log).exit_code, audit(log, "--dialect", tmp_path / "acme.toml").exit_code] == [1, 0]


def test_a_sub_id_that_names_a_trader_makes_no_new_session(audit):
    record = json.loads(audit(log_of([*LOGONS, order("a", "50=ann"), order("a", "50=bob")]), "--json").stdout)
    assert (len(record["sessions"]), record["errors"]) == (1, 1)


def test_a_line_logged_twice_or_cut_short_raises_no_alarm(audit):
    lines = log_of([*SOUND, order("c")]).splitlines()
    assert audit(b"\n".join(line for line in lines for _ in range(2))).exit_code == 0
    lines[3] = lines[3][:50]
    assert audit(b"\n".join(lines)).exit_code == 0


def test_an_exact_copy_that_answers_a_resend_request_is_an_error(audit):
    lines = log_of([*LOGONS, order("a"), "< 35=2|7=2|16=0"]).splitlines()
    assert "no PossDupFlag(43)=Y" in audit(b"\n".join([*lines, lines[2]])).stdout


def test_a_mangled_log_is_read_to_its_end(audit, tmp_path):
    (tmp_path / "list.csv").write_text("symbol,group\nACME,G3\n")
    scripts = [*(script for _, _, script, _ in FLAWS), *SOUND_SCRIPTS.values()]
    lines = [line for script in scripts for line in log_of([*LOGONS, *script]).splitlines()]
    values = [b"", b"-1", b"0", b"Y", b"9" * 30, b"\xff\x00", b"a|b", b"1e9", b"99991231-23:59:60"]
    chance, mangled = random.Random(1), []
    for line in lines * int(os.environ.get("TICKGATE_AUDIT_ROUNDS", 3)):
        fields = line.split(b"\x01")
        place = chance.randrange(1, len(fields) - 2)
        tag = chance.choice([fields[place].partition(b"=")[0], b"%d" % chance.randrange(500), b"x"])
        fields[place] = tag + b"=" + chance.choice(values)
        mangled.append(b"\x01".join(fields))
    done = audit(b"\n".join(mangled), "--json", "--securities", tmp_path / "list.csv")
    assert isinstance(done.exception, SystemExit), done.exception
    record = json.loads(done.stdout)
    assert done.exit_code == 1 and record["messages"] + record["unreadable_count"] == len(mangled)


def test_the_logs_text_stays_text(audit, tmp_path):
    name = "<script>[bold]\x1b"
    done = audit(log_of([order(name), order(name)], client="<i>\x1b"), "--html", tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text()
    assert "&lt;script&gt;[bold]" in page and "&lt;i&gt;" in page
    assert not any(markup in page for markup in ("<script", "<i>", "\x1b"))
    assert "[bold]" in done.stdout and "\x1b" not in done.stdout


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (b"", [], "no FIX message was found"),
        (log_of(SOUND), ["--sender", "NOBODY"], "no message is from or to NOBODY; it has 'DESK', 'VENUE'"),
        (log_of(SOUND), ["--html", "/"], "cannot write"),
    ],
)
def test_what_cannot_be_done_is_no_pass(audit, text, flags, cause):
    error = audit(text, *flags).exception
    assert isinstance(error, ConfigError) and cause in str(error)
