import re

import pytest

from tests.support import run


@pytest.mark.parametrize(("rulebook", "rule"), [("edga", "11.21"), ("byx", "11.27"), ("bzx", "11.27")])
def test_each_scene_comes_out_as_its_words_say(rulebook, rule):
    done = run("demo", "--rulebook", rulebook, COLUMNS="500")
    assert (done.returncode, done.stderr) == (0, "")
    _, ordinary, nickel, barred, midpoint, trade_at = re.split(r"\n\n\d\. ", done.stdout)
    cited = f"({rulebook.upper()} Rule {rule}"
    assert "LastPx(31)=10.03" in ordinary
    assert f"must be a multiple of $0.05 in Test Group Three {cited}(a)(6))" in nickel
    assert f"Market Peg orders are not accepted in Test Group Three {cited}(c)(2))" in barred
    assert "LastPx(31)=10.025" in midpoint
    assert f"Trade-at bars a trade at an away quote's price {cited}(a)(6)(D))" in trade_at
    assert re.findall(r"ContraBroker\(375\)=(\w+)", trade_at) == ["ARCA"]


def test_an_unknown_rulebook_is_one_line():
    done = run("demo", "--rulebook", "nyse")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "nyse" in done.stderr
