import datetime

import pytest

from tests.marketdata.resave import FORMS, FORMS_WITH_A_HEADER, cells_of
from tests.marketdata.samples import write
from tickgate.config.config_error import ConfigError
from tickgate.config.settings import Settings
from tickgate.marketdata.securities import listed_securities, read_securities

PILOT_LIST = """\
Ticker_Symbol|Security_Name|Listing_Exchange|Effective_Date|Tick_Size_Pilot_Program_Group
ACME|Acme Widgets, Inc.|N|20160906|C
BOLT B|Bolt & Sons; Class B|A|20160906|G1
END|Endless Rope Corp|Q|20160906|G2
NA|Nano Anvils|Q|20160906|G3
END_FILE|20161028|4||
"""
GROUPS = {"ACME": "C", "BOLT B": "G1", "END": "G2", "NA": "G3"}
CHANGES = """\
Posting_Date|Ticker_Symbol|Security_Name|Listing_Exchange|Effective_Date|Deleted_Date|\
Tick_Size_Pilot_Program_Group|Old_Tick_Size_Pilot_Program_Group|Old_Ticker_Symbol|Reason_for_Change
20161101|NA|Nano Anvils|Q|20161102||C|G3||P
20161101|NA|Nano Anvils|Q|20160906|20161102|G3|||P
20161201|END|Endless Rope Corp|Q|20160906|20161202|G2|||D
20170103|APEX|Apex Widgets|N|20170104||C||ACME|S
END_FILE|20170103|4|||||||
"""


def groups(path, changes=None, until=None, note=lambda _: None):
    return {symbol: each.group.label for symbol, each in read_securities(path, changes, until, note).items()}


def test_the_pilot_list_however_it_was_saved(tmp_path):
    for form, resave in FORMS_WITH_A_HEADER.items():
        assert groups(write(tmp_path, resave(cells_of(PILOT_LIST)))) == GROUPS, form


@pytest.mark.parametrize("header", [[["symbol", "group"]], []])
def test_a_plain_list_however_it_was_saved(tmp_path, header):
    rows = [*header, ["ACME", "Control"], ["BOLT B", "Test Group 1"], ["END", "g2"], ["NA", "G3"]]
    for form, resave in (FORMS_WITH_A_HEADER if header else FORMS).items():
        assert groups(write(tmp_path, resave(rows))) == GROUPS, form


@pytest.mark.parametrize("first_column", [0, 1])
def test_changes_move_delete_and_rename(tmp_path, first_column):
    text = "\n".join("|".join(row[first_column:]) for row in cells_of(CHANGES)[:-1])
    pilot_list, changes = write(tmp_path, PILOT_LIST), write(tmp_path, text, "changes.txt")
    assert groups(pilot_list, changes) == {"APEX": "C", "BOLT B": "G1", "NA": "C"}
    assert groups(pilot_list, changes, datetime.date(2016, 11, 1)) == GROUPS
    assert groups(pilot_list, changes, datetime.date(2016, 11, 2)) == {**GROUPS, "NA": "C"}


def test_a_changes_file_alone_starts_from_nothing(tmp_path):
    assert groups(write(tmp_path, CHANGES)) == {"NA": "C", "APEX": "C"}


def test_the_config_wins_over_the_files_and_a_move_keeps_the_tier(tmp_path):
    settings = Settings(
        securities_file=write(tmp_path, "symbol,group,tier\nNA,G3,1\nBOLT B,G1,\n"),
        changes_file=write(tmp_path, CHANGES, "changes.txt"),
        securities=[{"symbol": "APEX", "group": "G2"}],
    )
    assert sorted((each.symbol, each.group.label, each.tier) for each in listed_securities(settings)) == [
        ("APEX", "G2", 2),
        ("BOLT B", "G1", 2),
        ("NA", "C", 1),
    ]


def test_a_repeat_and_a_short_count_are_noted(tmp_path):
    notes = []
    text = PILOT_LIST.replace("END_FILE|20161028|4", "ACME|Acme|N|20160906|C\nEND_FILE|20161028|9")
    assert groups(write(tmp_path, text), note=notes.append) == GROUPS
    assert notes[0].endswith("line 6: ACME repeats line 2")
    assert notes[-1].endswith("line 7: the trailer counts 9 rows, but the file has 5")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,group\n", "there are no securities"),
        ("symbol,grp\nA,G1\n", "line 1: the column 'grp' seems to hold groups"),
        ("symbol,group\nA,G1\nB,G4\n", "line 3: 'G4' is not a group"),
        ("symbol,group\nA,G1\nB,\n", "line 3: '' is not a group"),
        ("symbol,group\nA,G1\nBOLT B\n", "line 3: the table has 2 columns, but this row has 1"),
        ("symbol,group\nA,G1\nEND,G4\n", "line 3: 'G4' is not a group"),
        ("symbol,group\nA,G1\na,G2\n", "line 3: A has another group or tier on line 2"),
        ("symbol,group,tier\nA,G1,NaN\nB,G1,#N/A\n", "line 3: the tier is 1 or 2, not '#N/A'"),
        ("symbol,group,tier\nA,G1,3\n", "line 2: the tier is 1 or 2"),
        ("A,G4\nB,G1\n", "line 1: 'G4' is not a group"),
        ("A\nB,G1\n", "line 2: the table has 1 columns"),
        (
            PILOT_LIST.replace("|Acme", '|"Acme').replace("Rope", 'Rope"'),
            "line 2: a quotation mark is not closed",
        ),
        (CHANGES.replace("20161202", "soon"), "line 4: 'soon' is not a date"),
    ],
)
def test_what_is_wrong_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(ConfigError, match=message):
        groups(write(tmp_path, text))


def test_more_securities_than_a_gateway_holds_are_refused_by_name(tmp_path):
    path = write(tmp_path, "".join(f"S{number},C\n" for number in range(20_001)), "all.csv")
    with pytest.raises(ConfigError, match=r"all\.csv: 20,001 securities are listed, .* at most 20,000"):
        listed_securities(Settings(securities_file=path))


def test_a_list_may_give_ticks_and_round_lots(tmp_path):
    text = "symbol,group,tick,round lot\nACME,C,0.005,40\nBOLT,G1,,\n"
    listed = listed_securities(Settings(securities_file=write(tmp_path, text)))
    assert [(security.tick, security.round_lot) for security in listed] == [(500, 40), (None, 100)]
    with pytest.raises(ConfigError, match="line 4: tick: a Test Group is quoted in"):
        listed_securities(Settings(securities_file=write(tmp_path, text + "NUT,G2,0.005,\n")))


@pytest.mark.parametrize(
    "text", ["IBM\nBRK B\n", "Ticker\nibm\nBRK B\n", "Name,Symbol\nAcme,IBM\nBolt,BRK B\n"]
)
@pytest.mark.parametrize("default_group", [None, "G2"])
def test_a_list_with_no_groups(tmp_path, text, default_group):
    listed = listed_securities(Settings(securities_file=write(tmp_path, text), default_group=default_group))
    assert {each.symbol: each.group.label for each in listed} == dict.fromkeys(
        ["IBM", "BRK B"], default_group or "none"
    )


@pytest.mark.parametrize("first", ["ibm", '"IBM"', "CpK", "BAC PRL", "BRK/B", "TEST1"])
def test_a_bare_list_loses_no_symbol_to_a_title_or_a_header(tmp_path, first):
    expected = [first.strip('"').replace("ibm", "IBM"), "SYM", "MSFT"]
    assert list(groups(write(tmp_path, f"Watchlist\n{first}\nSYM\nmsft\n"))) == expected
