import pytest
from typer.testing import CliRunner

from tests.engine.mirrored_market import HIDDEN, IOC, MirroredMarket
from tickgate.cli.main import app
from tickgate.config.config_error import ConfigError
from tickgate.config.rulebook import FOLDER, SHIPPED, load_rulebook
from tickgate.engine.model.policy import Group


@pytest.fixture
def edited(tmp_path):
    def edit(old, new, encoding="utf-8"):
        text = (FOLDER / "edga.toml").read_text()
        assert old in text
        path = tmp_path / "mine.toml"
        path.write_text(text.replace(old, new), encoding=encoding)
        return str(path)

    return edit


def test_the_shipped_rulebooks():
    books = [load_rulebook(name) for name in SHIPPED]
    assert [(b.name, b.comp_id, b.add_fee, b.remove_fee, b.day_end // 60) for b in books] == [
        ("edga", "EDGA", 50, -20, 20),
        ("byx", "BYXX", 180, -100, 17),
        ("bzx", "BATS", -200, 300, 17),
    ]
    assert books[2].policy(Group.C).barred["Supplemental Peg"] == "BZX Rule 11.27(c)(6)"


def test_settings_replace_the_fees_and_admit_mdos():
    book = load_rulebook("EDGA", add_fee=0, mdo_in_pilot=True)
    assert (book.add_fee, book.remove_fee) == (0, -20)
    assert list(book.policy(Group.C).barred) == ["Discretionary"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_changed_switch_changes_trading(edited, encoding):
    path = edited('trade_at = { groups = ["G3"]', 'trade_at = { groups = ["Test Group 1"]', encoding)
    for group, outcome in (("G1", "s cancelled NO_LIQUIDITY"), ("G3", "b fill 100 10.00")):
        market = MirroredMarket(path, group, False, {})
        market.quote("10.00", "10.10")
        market.buy("b", 100, "10.00", **HIDDEN)
        assert market.sell("s", 100, "10.00", **IOC) == [outcome]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("trade_at =", "trade_att =", "did you mean trade_at"),
        ('["G2", "G3"]', '["G4"]', "not a group"),
        ('"20:00"', '"15:00"', "day_ends"),
        ('"0.0005"', '"half"', "fees.add"),
        ('comp_id = "EDGA"', 'comp_id = "É"', "printable ASCII"),
    ],
)
def test_a_mistake_names_its_cause(edited, old, new, words):
    with pytest.raises(ConfigError, match=f"mine.toml.*{words}"):
        load_rulebook(edited(old, new))


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ConfigError, match="edga, byx, bzx"):
        load_rulebook("nyse")


def rows(*arguments):
    output = CliRunner().invoke(app, ["rules", *arguments]).output
    return [" ".join(line.split()) for line in output.splitlines()]


def test_the_rules_command_shows_every_rulebook_or_a_users_own(edited):
    assert "Market Peg ok ok ok ok barred EDGA Rule 11.21(c)(2)" in rows()
    assert "Market Peg ok barred barred barred barred BZX Rule 11.27(c)(2)" in rows()
    path = edited('market_peg_barred = { groups = ["G3"]', 'market_peg_barred = { groups = ["C"]')
    assert "Market Peg ok barred ok ok ok EDGA Rule 11.21(c)(2)" in rows("--rulebook", path)


def test_the_rules_command_prints_a_file_to_start_from():
    assert (
        CliRunner().invoke(app, ["rules", "--rulebook", "BZX", "--toml"]).output
        == (FOLDER / "bzx.toml").read_text()
    )
    refused = CliRunner().invoke(app, ["rules", "--toml"])
    assert (refused.exit_code, "name one with" in refused.output) == (2, True)
