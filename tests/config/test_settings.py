import datetime
import os
import re
from pathlib import Path

import pytest

from tickgate.config.config_error import ConfigError
from tickgate.config.settings import Settings, load_settings
from tickgate.config.venues import load_venues
from tickgate.engine.model.policy import Group

CONFIG = """\
# Café's venue
rulebook = "bzx"
comp_id = "VENUE"
fix_port = 7000

[fees]
add = "0.0005"
remove = -0.0002

[[securities]]
symbol = "GEF B"
group = "Test Group 3"
tier = 1

[session_defaults]
strict = true
max_rate = 50

[[sessions]]
sender = "BROKER1"
password = "sésame"
strict = false

[[sessions]]
sender = "BROKER2"
"""


@pytest.fixture(autouse=True)
def no_variables(monkeypatch):
    for name in [name for name in os.environ if name.startswith("TICKGATE_")]:
        monkeypatch.delenv(name)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "venue.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "venue.toml", overrides)

    return load


def test_no_config_is_the_demo_market():
    settings = load_settings(None, {})
    assert {security.symbol: security.group.label for security in settings.securities} == {
        "ZXZZT": "none",
        "ZVZZT": "C",
        "ZAZZT": "G1",
        "ZBZZT": "G2",
        "ZCZZT": "G3",
    }
    assert settings.feed.source == "synthetic"
    assert (settings.host, settings.fix_port, settings.http_port) == ("127.0.0.1", 9878, 9880)


def test_a_config_has_only_what_it_names(load):
    settings = load("")
    assert (settings.securities, settings.feed, settings.data) == ([], None, None)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_config_reads_alike_however_it_was_saved(load, encoding, line_end):
    settings = load(CONFIG.replace("\n", line_end), encoding)
    assert (settings.rulebook, settings.fees.add, settings.fees.remove) == ("bzx", 50, -20)
    assert [(each.symbol, each.group, each.tier) for each in settings.securities] == [("GEF B", Group.G3, 1)]
    assert settings.session("BROKER1").password.get_secret_value() == "sésame"


def test_listed_sessions_inherit_the_defaults_and_exclude_others(load):
    settings = load(CONFIG)
    assert [(session.strict, session.max_rate) for session in settings.sessions] == [(False, 50), (True, 50)]
    assert settings.session("BROKER2") == settings.sessions[1]
    assert settings.session("BROKER3") is None


def test_with_none_listed_any_sender_gets_the_defaults(load):
    session = load("[session_defaults]\nmarket_maker = true").session("ANYONE")
    assert (session.sender, session.market_maker, session.cancel_on_disconnect) == ("ANYONE", True, True)


def test_flags_beat_variables_which_beat_the_file(load, monkeypatch):
    assert load(CONFIG, fix_port=None).fix_port == 7000
    monkeypatch.setenv("TICKGATE_FIX_PORT", "7001")
    monkeypatch.setenv("TICKGATE_FSYNC", "true")
    monkeypatch.setenv("TICKGATE_COMP_ID", "")
    settings = load(CONFIG)
    assert (settings.fix_port, settings.fsync, settings.comp_id) == (7001, True, "VENUE")
    assert load(CONFIG, fix_port=0).fix_port == 0


def test_a_variable_may_name_the_config(load, tmp_path, monkeypatch):
    load(CONFIG)
    monkeypatch.setenv("TICKGATE_CONFIG", str(tmp_path / "venue.toml"))
    assert load_settings(None, {}).comp_id == "VENUE"


def test_a_bad_flag_or_variable_is_blamed_rather_than_the_file(load, monkeypatch):
    with pytest.raises(ConfigError, match=r"^--http-port: http_port: .*65535"):
        load(CONFIG, http_port=70_000)
    monkeypatch.setenv("TICKGATE_FIX_PORT", "high")
    with pytest.raises(ConfigError, match=r"^TICKGATE_FIX_PORT: "):
        load(CONFIG)


def test_paths_in_the_file_are_relative_to_it_and_flags_are_not(load, tmp_path):
    text = """
        rulebook = "mine"
        securities_file = "lists/pilot.txt"
        data = "state"
        feed.source = "quotes.csv"
        tls = { certificate = "a.pem", key = "a.key" }
    """
    settings = load(text)
    paths = [settings.rulebook, settings.securities_file, settings.data, settings.feed.file, settings.tls.key]
    assert [Path(path).relative_to(tmp_path).as_posix() for path in paths] == [
        "mine",
        "lists/pilot.txt",
        "state",
        "quotes.csv",
        "a.key",
    ]
    assert load(text, data=Path("here")).data == Path("here")


@pytest.mark.parametrize("quote", ["", '"'])
def test_dates_and_times_may_be_quoted_or_not(load, quote):
    feed = load(
        f"[feed]\nsource = 'q.csv'\ndate = {quote}2016-11-01{quote}\nstart = {quote}09:30:00{quote}"
    ).feed
    assert (feed.date, feed.start) == (datetime.date(2016, 11, 1), datetime.time(9, 30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rulbook = 'byx'", "line 1: unknown key rulbook; did you mean rulebook?"),
        ("[[session]]\nsender = 'A'", "line 1: unknown key session; did you mean sessions?"),
        ("[fed]\nseed = 1", "line 1: unknown key fed; did you mean feed?"),
        (
            "[[sessions]]\nsender = 'A'\n[[sessions]]\nsender = 'B'\nStrikt = true",
            "line 5: unknown key sessions[2].Strikt; did you mean strict?",
        ),
        ("[fees]\nzzz = 1", "line 2: unknown key fees.zzz; the keys here are add, remove"),
        ("[fees]\nrulebook = 'byx'", "rulebook belongs at the top of the file"),
        ("\n[[securities]]\ngroup = 'C'", "line 2: securities[1].symbol is missing"),
        ("[[securities]]\nsymbol = 'A'\ngroup = 'G4'", "line 3: securities[1].group: 'G4' is not a group"),
        ("[[securities]]\nsymbol = 'É'", "'É' is not a symbol"),
        (
            "[[securities]]\nsymbol = 'A'\n[[securities]]\nsymbol = 'A'",
            "line 1: securities: A is listed 2 times",
        ),
        ("[[sessions]]\nsender = 'A'\n[[sessions]]\nsender = 'A'", "A is listed 2 times"),
        ("[[sessions]]\nsender = 'MY FIRM'", "no spaces or parentheses"),
        ("[fees]\nadd = '0.0000001'", "more than 5 decimals"),
        ("[feed]\nspeed = 0", 'or "max" for flat out'),
        ("[feed]\nloop = true", "loop applies only to a quote file"),
        ("[feed]\nsource = 'q.csv'\nlocked = 0.1", "locked applies only to the synthetic source"),
        ("[feed]\nlocked = 0.6\norders = 0.6", "add up to more than 1"),
        ("[feed]\nsource = 'q.csv'\nmap = { A = 'Z', B = 'Z' }", "two symbols to the same one"),
        ("[feed]\nsource = 'q.csv'\nstart = 930", "09:30:00"),
        ("[limits]\nconnections = 0", "limits.connections: should be greater than 0"),
        ("\nclock = real", "not valid TOML: Invalid value (at line 2"),
        ('clock =\u00a0"real"', "column 8) (retype the no-break space there"),
        ("\nclock = \u201creal\u201d", "retype the left double quotation mark"),
        ('data = "C:\\Users\\me"', "Windows path in 'single quotes'"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(load, tmp_path, text, message):
    with pytest.raises(ConfigError) as caught:
        load(text)
    assert str(caught.value).startswith(str(tmp_path / "venue.toml"))
    assert message in str(caught.value)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.toml: cannot be read: No such file"):
        load_settings(tmp_path / "absent.toml", {})


@pytest.mark.parametrize(
    "lines",
    [
        "password = '8675309'",
        "sender = 'A'\npassword = 8675309",
        "sender = 'A'\npasword = '8675309'",
        "sender = 'A'\npassword = '8675309",
        f"sender = 'A'\npassword = '{'8675309' * 40}'",
    ],
)
def test_an_error_never_shows_a_password(load, lines):
    with pytest.raises(ConfigError) as caught:
        load(f"[[sessions]]\n{lines}")
    assert "8675309" not in str(caught.value)
    assert caught.value.__context__ is None or caught.value.__suppress_context__


def test_printed_settings_hide_passwords(load):
    settings = load(CONFIG)
    assert "sésame" not in repr(settings) + settings.model_dump_json()


def test_dumped_settings_load_again_with_the_same_prices_and_groups(load):
    settings = load(CONFIG)
    again = Settings.model_validate(settings.model_dump())
    assert (again.fees, again.securities) == (settings.fees, settings.securities)


def test_set_and_dialect_keep_the_demo_market():
    settings = load_settings(None, {"dialect": "standard"}, ["feed.speed=max", "securities[1].tick=0.005"])
    assert (len(settings.securities), settings.securities[0].tick) == (5, 500)
    assert (settings.feed.speed, settings.feed.take) == ("max", True)
    assert settings.session("ANYONE").dialect == "standard"


def test_set_beats_variables_and_the_file_and_keeps_the_rest_of_a_table(load, tmp_path, monkeypatch):
    load(CONFIG)
    monkeypatch.setenv("TICKGATE_FIX_PORT", "7001")
    given = ["fix_port=7002", "session_defaults.max_rate = 9", "sessions[3].sender=NEW", "feed.source=q.csv"]
    settings = load_settings(tmp_path / "venue.toml", {}, [*given, 'feed.map."BRK B"=GEF B'])
    assert (settings.fix_port, settings.feed.file) == (7002, Path("q.csv"))
    assert settings.feed.map == {"BRK B": "GEF B"}
    assert (settings.session("NEW").max_rate, settings.session("NEW").strict) == (9, True)


@pytest.mark.parametrize("word", ["1234", "0012", "1.50", "true", "2016-11-01", "a=b", "1#2"])
def test_a_bare_word_stays_as_typed_where_the_key_takes_text(word):
    settings = load_settings(None, {}, [f"comp_id={word}", f"session_defaults.password={word}"])
    assert settings.comp_id == settings.session_defaults.password.get_secret_value() == word


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("fsync", "--set: write KEY=VALUE"),
        ("session_defaults.passwordc2VzYW1l==", "--set: write KEY=VALUE"),
        ("sessions[1].sender=A password=sesame", "--set: write KEY=VALUE"),
        ("feed.sped=2", "--set feed.sped: unknown key feed.sped; did you mean speed?"),
        ("fed.speed=2", "--set fed.speed: unknown key fed; did you mean feed?"),
        ("strict=true", "--set strict: unknown key strict; did you mean session_defaults.strict?"),
        ("feed.loop=true", "--set feed.loop: feed: loop applies only to a quote file"),
        ("feed.venues=[ARCA]", "--set feed.venues: the value is not valid TOML"),
        ("feed.take.now=1", "--set feed.take.now: that is not a table"),
        ("securities.tier=1", "say which entry, as in securities[1].tier"),
        ("securities[9].tier=1", "entries count from 1, and there are 5 so far"),
        ("securities[0].tier=1", "entries count from 1"),
        ("securities[5].tick=0.005", "securities[5].tick: a Test Group is quoted in $0.05"),
        ("securities[1].tick=0.003", "securities[1].tick: should divide $1.00 evenly"),
        ("securities[1].round_lot=0", "securities[1].round_lot: should be greater than or equal to 1"),
    ],
)
def test_a_bad_set_is_named(assignment, message):
    with pytest.raises(ConfigError) as caught:
        load_settings(None, {}, [assignment])
    assert message in str(caught.value)


@pytest.mark.parametrize("typed", ["session_defaults.password:sesame", "session_defaults.password sesame=="])
def test_a_mistyped_set_does_not_show_its_secret(typed):
    with pytest.raises(ConfigError) as caught:
        load_settings(None, {}, [typed])
    assert "sesame" not in str(caught.value)


@pytest.mark.parametrize(
    "key", ["session_defaults.max_rate", "fix_port", "limits.wire_log_mb", "feed.seed", "securities[1].tier"]
)
def test_true_is_not_the_number_one(key):
    with pytest.raises(ConfigError, match="should be a number"):
        load_settings(None, {}, [f"{key}=true"])


def test_venues_are_listed_in_a_file_or_with_commas(tmp_path):
    (tmp_path / "venue.toml").write_text('venues = ["bzx", "mine.toml"]')
    assert load_settings(tmp_path / "venue.toml", {}).venues == ["bzx", str(tmp_path / "mine.toml")]
    settings = load_settings(None, {"venues": "edga, byx", "comp_id": "HOME", "chaos": 7})
    assert ([each.comp_id for each in load_venues(settings)], settings.chaos.seed) == (["HOME", "BYXX"], 7)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["venues=edga,EDGA"], "list EDGA 2 times"),
        (["venues=edga,bzx", "away_venues=BATS"], "list BATS 2 times"),
        (["venues=edga,bzx", "away_venues=BZX"], "BZX is another name for the venue BATS"),
        (["venues=edga,nyse"], "nyse"),
        (["venues=edga,byx", "rulebook=bzx"], "not both"),
        (["sessions[1].sender=A", "sessions[1].venue=BYXX"], r"sessions\[1].venue: BYXX is not one of EDGA"),
    ],
)
def test_a_bad_list_of_venues_is_named(given, message):
    with pytest.raises(ConfigError, match=message):
        load_venues(load_settings(None, {}, given))


def venues_with_a_drop_copy_of(name):
    sessions = [
        {"sender": "FIRM", "sender_sub_id": "DESK"},
        {"sender": "LOCAL", "venue": "EDGA"},
        {"sender": "COPY", "drop_copy_of": ["FIRM", name]},
    ]
    return load_venues(Settings(venues=["edga", "byx"], away_venues=["ARCA"], sessions=sessions))


@pytest.mark.parametrize("name", ["FIRM:DESK", "FIRM:DESK@BYXX", "FIRM:DESK@ARCA", "LOCAL"])
def test_a_drop_copy_may_follow_a_sender_or_a_session(name):
    assert len(venues_with_a_drop_copy_of(name)) == 2


@pytest.mark.parametrize(
    "name", ["FRIM", "firm", "*", "FIRM:OTHER", "FIRM@BYXX", "FIRM:DESK@EDGA", "FIRM:DESK@NYSE", "LOCAL@BYXX"]
)
def test_a_drop_copy_of_a_name_that_no_session_can_have_is_refused(name):
    with pytest.raises(ConfigError, match=re.escape(f"sessions[3].drop_copy_of: {name} is not among")):
        venues_with_a_drop_copy_of(name)
