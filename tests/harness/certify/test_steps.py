"""Steps as data: patterns, the plan for each rulebook, and a firm's own files."""

import re

import pytest

from tests.support import fields
from tickgate.config.config_error import ConfigError
from tickgate.config.rulebook import FOLDER
from tickgate.config.settings import Settings
from tickgate.fix.decoding import decode
from tickgate.harness.certify.expressions import Wanted
from tickgate.harness.certify.profile import Profile
from tickgate.harness.certify.script import draw
from tickgate.harness.certify.sittings import strict_venue
from tickgate.harness.certify.step_files import load_plan
from tickgate.harness.certify.traffic import RecordedMessage

STEP = '[[steps]]\nid = "mine"\ntitle = "Mine"\n'
MOVE = "[[steps.script]]\n"
BUY = MOVE + 'use = "buy"\n'


def plan(rulebook="edga", *files):
    settings = strict_venue(Settings(rulebook=str(rulebook)), "BROKER1", Profile())
    return {planned.step.id: planned for planned in load_plan(settings, files, Profile())}


def barred(rulebook):
    steps = plan(rulebook).items()
    return {p.known["needs"]: p.known["group"] for name, p in steps if name.startswith("barred-")}


@pytest.mark.parametrize(
    ("pattern", "message", "wrong"),
    [
        ("44=10.00|38=100", "44=010.0|38=100.", []),
        ("40=P or 2", "40=2", []),
        ("7=<=5|16=0 or >=5", "7=5|16=0", []),
        ("7=<=5|16=0 or >=5", "7=6|16=4", [7, 16]),
        ("141=absent|58=~rule", "58=by rule 1", []),
        ("141=absent|58=~rule", "141=Y", [141, 58]),
        ("38={{ 2.6 | round | int }}|54={{ 0 or 1 if 2 == 2 else 5 }}", "38=3|54=1", []),
    ],
)
def test_patterns(pattern, message, wrong):
    recorded = RecordedMessage(None, True, decode(fields(message).items()))
    assert [difference.tag for difference in Wanted.read(pattern, {}).differences(recorded)] == wrong


@pytest.mark.parametrize("text", ["a or b", "absent", "~a", "a|38=1", "{{ 1 }}"])
def test_a_clients_text_is_never_read_as_a_pattern(text):
    assert Wanted.read("41={{ text }}", {"text": text}).example == {41: text}


def test_barred_orders_follow_the_rulebook():
    assert barred("edga") == {
        "Market Peg": "G3",
        "Alternate MidPoint Peg": "G1",
        "Discretionary": "C",
        "Supplemental Peg": "G3",
        "MidPoint Discretionary": "C",
    }
    assert barred("bzx") == dict.fromkeys(barred("byx"), "C")


def test_steps_follow_a_users_own_rulebook(tmp_path):
    text = (FOLDER / "byx.toml").read_text()
    for switch, groups in {
        "market_peg_barred": '["G2"]',
        "supplemental_peg_barred": "[]",
        "trade_at": "[]",
    }.items():
        text = re.sub(rf"(?m)^({switch} = {{ groups = )\[.*?]", rf"\g<1>{groups}", text)
    (tmp_path / "mine.toml").write_text(text)
    assert barred(tmp_path / "mine.toml")["Market Peg"] == "G2"
    missing = plan("byx").keys() - plan(tmp_path / "mine.toml").keys()
    assert missing == {"barred-supplemental-peg", "trade-at", "trade-at-iso"}


def test_a_retry_draws_other_values_and_a_seed_repeats_them():
    step = plan()["duplicate-fill"].step
    for seed in range(20):
        assert draw(step, {}, seed, 1) == draw(step, {}, seed, 1) != draw(step, {}, seed, 2)
    assert len({draw(step, {}, seed, 1)["bought"] for seed in range(20)}) > 1


def test_a_firms_steps_come_before_the_logout(tmp_path):
    (tmp_path / "firm.toml").write_text(STEP + BUY)
    assert list(plan("edga", tmp_path / "firm.toml"))[-2:] == ["mine", "logout"]


def test_a_firms_move_may_take_a_built_in_name_and_changes_no_built_in_step(tmp_path):
    own_move = '[moves.sell]\nsay = "Sell."\nsend = "35=D|54=2"\n'
    (tmp_path / "firm.toml").write_text(own_move + STEP + MOVE + 'use = "sell"\n')
    steps = plan("edga", tmp_path / "firm.toml")
    assert steps["mine"].step.script[0].send == "35=D|54=2" != steps["sell-fill"].step.script[0].send


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[[steps]", "not valid TOML"),
        ("", "there are no [[steps]]"),
        (STEP, "line 1: steps[1]: a step needs either a script or like"),
        (STEP + "mandatry = true\n" + BUY, "line 4: unknown key steps[1].mandatry; did you mean mandatory?"),
        (
            STEP + BUY + STEP.replace("mine", "two") + BUY + MOVE + 'sned = "x"',
            "line 6: unknown key steps[2].script[2].sned",
        ),
        (STEP.replace("mine", "logon") + BUY, "line 1: step logon: there is already a step with this id"),
        (STEP + 'needs = "Iceberg"\n' + BUY, "'Iceberg' is not one of Market Peg"),
        (STEP + 'like = "nothing"', "like names nothing, which is no earlier step"),
        (STEP + MOVE + 'use = "lend"', "use names lend, which is not one of buy"),
        (STEP + MOVE + 'test_request = "A"', "would pass with no evidence"),
        (STEP + MOVE + 'send = "35=D"', "need say"),
        (STEP + BUY + 'call = "DELETE /faults"', "move 1: a move can have only one of"),
        (STEP + BUY + 'send = "55=X"', "move 1: send, expect and message need a MsgType"),
        (STEP + BUY + 'send = "35=D|Price=1"', "'Price=1' is not tag=value"),
        (STEP + BUY + MOVE + 'use = "tell-open"', "move 2: ask needs a number as the value called answer"),
        (STEP + BUY + MOVE + 'use = "tell-open"\nabout = "it"', "about names it, which is no earlier move"),
        (STEP + BUY + 'say = "{{ sise }}"', "'sise' is undefined"),
        (STEP + BUY + 'say = "{{ 1 + }}"', "cannot work out {{ 1 + }}"),
        (STEP + BUY + 'say = "{{ shares }"', "has a {{ with no }}"),
        (STEP + BUY + 'say = "{{ symbol.__class__ }}"', "unsafe"),
        (STEP + BUY + 'work_out = { 1 = "account" }', "work_out names tag 1"),
        (STEP + BUY + MOVE + 'use = "cancel"', "move 2: cannot work out {{ order.11 }}"),
        (STEP + BUY + MOVE + 'call = "POST /reset"', "is not one of PUT /securities/SYMBOL"),
        (STEP + BUY + MOVE + 'use = "fault"\nbody = { type = "drop", tims = 1 }', "did you mean times?"),
        (STEP + "values = { n = [1, 0] }\n" + BUY + 'say = "{{ 1 / n }}"', "division by zero"),
    ],
)
def test_a_bad_steps_file_is_refused_with_its_place_and_cause(tmp_path, text, error):
    (tmp_path / "firm.toml").write_text(text)
    with pytest.raises(ConfigError, match=r"firm\.toml") as refusal:
        plan("edga", tmp_path / "firm.toml")
    assert error in str(refusal.value)
