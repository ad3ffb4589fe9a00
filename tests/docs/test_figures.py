"""The figures that the manual states are those of the code, and the README's are those that were measured."""

import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.docs.pages import DOCS, ROOT, blocks, name_of, section
from tests.support import run
from tickgate.config import fault_spec, field_types, files, scenario_spec
from tickgate.engine.commands import listings, quotes
from tickgate.engine.model import order_history, trading_hours
from tickgate.engine.state import order_index
from tickgate.fix import codec, log_reader, session, users_dictionary
from tickgate.gateway import logs
from tickgate.gateway.api import access, message_routes
from tickgate.gateway.audit import live
from tickgate.gateway.audit.trail import AuditContext
from tickgate.gateway.dialect import echo, market_data
from tickgate.gateway.triggers import chaos, scenario, triggers
from tickgate.harness import pool
from tickgate.harness.audit import log_sessions
from tickgate.harness.certify import evidence
from tickgate.harness.fixlog import fix_log
from tickgate.harness.load import driver, merge, plan
from tickgate.harness.replay import comparison
from tickgate.marketdata import cells, layout, securities, table, times

FIXED_LIMITS = {
    "BodyLength(9)": [codec.MAX_BODY],
    "CompIDs and SubIDs": [field_types.MAX_COMP_ID_LENGTH],
    "MsgSeqNum(34)": [session.MAX_SEQUENCE],
    "Bytes held behind a gap": [session.MAX_EARLY_BYTES >> 20],
    "Fields that reports echo": [echo.LONGEST_OTHERS],
    "Echoed text": [echo.LONGEST_NAME],
    "A session's subscriptions": [market_data.MAX_SUBSCRIPTIONS],
    "The market": [
        trading_hours.MOST_VENUES,
        listings.MOST_SECURITIES,
        quotes.MOST_VENUES,
        field_types.MAX_SYMBOL_LENGTH,
    ],
    "A TOML file": [files.MAX_TOML_CHARACTERS],
    "Faults and scenarios": [
        triggers.MAX_TRIGGERS,
        fault_spec.MAX_FIELDS,
        fault_spec.MAX_VALUES,
        fault_spec.MAX_VALUE_LENGTH,
    ],
    "A dictionary": [users_dictionary.MOST_ELEMENTS, users_dictionary.MOST_FIELDS],
    "What chaos has played": [chaos.MOST_PLAYED],
    "Scripts": [scenario_spec.MAX_STEPS, scenario.MAX_PLAYING],
    "The control API": [message_routes.LONGEST_WAIT, access.BOOKS_LIMIT >> 20],
    "A data file": [table.MAX_LINE, layout.MAX_TITLE_LINES, securities.MAX_ROWS],
    "A quote": [cells.MAX_SIZE, times.FIRST_YEAR, times.LAST_YEAR],
    "The feed": [field_types.MAX_SPEED],
    "A FIX log": [log_reader.LONGEST_MESSAGE >> 10, fix_log.MOST_PAIRS],
    "Certification": [evidence.MAX_MESSAGES],
    "`tickgate load`": [plan.MAX_SESSIONS, driver.MAX_UNFILLED, merge.MOST_CHARACTERS, merge.MOST_RUNS],
    "Closed orders, former ClOrdIDs, trades": [order_index.REMEMBERED],
    "An order's history": [order_history.MOST_STEPS, order_history.KEPT_STEPS],
    "The gateway's log": [logs.LINES_A_SECOND, logs.QUEUE_LINES],
    "An audit's orders": [AuditContext.most_closed, AuditContext.most_cl_ord_ids],
    "An audit's errors": [log_sessions.MOST_LISTED, live.MOST_LISTED, log_reader.MOST_NAMED],
    "Reading a log": [comparison.MOST_COMPARED],
    "Notes on a data file": [table.MAX_NOTES],
    "The fixture's idle gateways": [pool.MAX_IDLE],
}
FIRST_BUG = DOCS / "how-to" / "find-your-first-bug.md"
NUMBER = r"(?<![\w.,])\d+(?:[.,]\d+)*"


@pytest.mark.parametrize("row", FIXED_LIMITS)
def test_a_fixed_limit_is_the_codes(row):
    rows = dict(
        re.findall(r"^\| (.*?) \| (.*?) \|", section(DOCS / "limits.md", "Fixed limits"), re.MULTILINE)
    )
    stated = {int(number.replace(",", "")) for number in re.findall(NUMBER, rows[row])}
    assert set(FIXED_LIMITS[row]) <= stated


def test_the_readmes_speeds_are_on_the_performance_page():
    headline = " ".join(section(ROOT / "README.md", "Speed").split())
    measured = " ".join((DOCS / "performance.md").read_text().split())
    figures = re.findall(rf"{NUMBER}(?: (?:s|ms|µs|MB)\b)?", headline)
    assert figures
    missing = [
        each for each in figures if not re.search(rf"(?<![\w.,]){re.escape(each)}(?![.,]?\d)", measured)
    ]
    assert missing == []


@pytest.fixture(scope="module")
def planted_bug(tmp_path_factory):
    """What the explorer prints of the how-to's bug. The failure is replayed, since shrinking it is slow."""
    trial = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("bug") / "trial")
    sound, flawed = re.search(r"'s/(.+)/(.+)/'", FIRST_BUG.read_text()).groups()
    program = trial / "order_manager.py"
    program.write_text(program.read_text().replace(sound, flawed))
    failure = Path(__file__).with_name("first_failure.json")
    adapter = [sys.executable, trial / "explore_adapter.py"]
    return run("explore", "--report", trial / "report", "--replay", failure, "--", *adapter).stdout


@pytest.mark.parametrize("page", [ROOT / "README.md", FIRST_BUG], ids=name_of)
def test_a_page_shows_what_the_explorer_prints(page, planted_bug):
    [shown] = [block.text for block in blocks(page) if block.language == "text"]
    assert shown in planted_bug
