import re

import pytest

from tests.support import run


@pytest.mark.parametrize(("rulebook", "rule"), [("edga", "11.21"), ("bzx", "11.27")])
def test_each_scene_comes_out_as_its_words_say(rulebook, rule):
    done = run("demo", "--rulebook", rulebook, COLUMNS="500")
    assert (done.returncode, done.stderr) == (0, "")
    _, ordinary, nickel, barred, midpoint, trade_at, sweep = re.split(r"\n\n\d\. ", done.stdout)
    cited = f"({rulebook.upper()} Rule {rule}"
    assert "LastPx(31)=10.03" in ordinary
    assert f"must be a multiple of $0.05 in Test Group Three {cited}(a)(6))" in nickel
    assert f"Market Peg orders are not accepted in Test Group Three {cited}(c)(2))" in barred
    assert "LastPx(31)=10.025" in midpoint
    assert f"Trade-at bars a trade at an away quote's price {cited}(a)(6)(D))" in trade_at
    assert re.findall(r"ContraBroker\(375\)=(\w+)", trade_at) == ["ARCA"]
    assert re.findall(r"left 100 shares offered at (\S+)", sweep) == ["10.01", "10.02"]
    assert re.findall(r"LastPx\(31\)=(\S+)", sweep) == ["10.03", "10.01", "10.02", "10.03"]


def test_the_day_opens_pauses_reopens_and_closes():
    done = run("demo", "--day", COLUMNS="500")
    assert (done.returncode, done.stderr) == (0, "")
    _, opening, pause, reopening, close = re.split(r"\n\n\d\. ", done.stdout)
    assert "LastShares(32)=300  LastPx(31)=10.00" in opening.partition("09:30:00")[2]
    assert "9.00 to 11.00" in pause and "H: " in pause and "LastPx" not in pause
    assert "LastShares(32)=100  LastPx(31)=10.90" in reopening
    assert "LastShares(32)=400  LastPx(31)=10.90" in close and "Done for day" in close


def test_an_unknown_rulebook_is_one_line():
    done = run("demo", "--rulebook", "nyse")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "nyse" in done.stderr
