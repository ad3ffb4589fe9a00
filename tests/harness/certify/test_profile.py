"""The profile: reading and writing it, answering its questions, and resuming a run."""

import shutil
from pathlib import Path

import pytest

from tests import support
from tests.harness.certify.client import Client
from tests.harness.certify.local_run import LocalRun, Venue, having
from tests.harness.certify.support import PROFILE
from tickgate.config.config_error import ConfigError
from tickgate.config.settings import Settings
from tickgate.engine.model.policy import Group
from tickgate.harness.certify.profile import Profile, load_profile
from tickgate.harness.certify.profile_writer import write_profile
from tickgate.harness.certify.questions import figure
from tickgate.harness.certify.sittings import SavedRun, protect_earlier_run, strict_venue
from tickgate.harness.certify.step_files import load_plan


def read(folder, text):
    (folder / "firm.toml").write_text(text)
    return load_profile(folder / "firm.toml")


def plan(profile):
    settings = strict_venue(Settings(), "BROKER1", profile)
    return {planned.step.id: planned for planned in load_plan(settings, [], profile)}


def test_a_profile_moves_each_step_to_its_symbol_and_the_nearest_nickel(tmp_path):
    steps = plan(read(tmp_path, '[symbols]\n"Test Group Two" = { symbol = "GEF B", price = 48.13 }'))
    places = [(steps[name].known["symbol"], steps[name].known["base"]) for name in ("nickel-g2", "nickel-g3")]
    assert places == [("GEF B", 48.15), ("ZCZZT", 10)]


def test_a_profile_rules_steps_out_and_in(tmp_path):
    plain, fitted = plan(Profile()), plan(read(tmp_path, "supports.replaces = false\nuses.fok = true"))
    assert fitted.keys() - plain.keys() == {"fok"}
    ruled_out = [name for name, planned in fitted.items() if planned.why_not_applicable]
    assert ruled_out == ["replace", "replace-after-fill", "replace-reject"]
    dear = plan(read(tmp_path, "supports = { odd_lots = false, positions = false }\n" + PROFILE))
    assert [name for name, planned in dear.items() if planned.why_not_applicable] == [
        "odd-lot",
        "position",
        "trade-at",
    ]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("[supports]\npeg = false", "line 2: unknown key supports.peg; did you mean pegs?"),
        ('[supports]\npegs = "no"', "line 2: supports.pegs: should be a valid boolean"),
        ('[symbols]\nG4 = { symbol = "A", price = 5 }', "'G4' is not a group"),
        ('[symbols]\nC = { symbol = "A", price = 0.50 }', "line 2: symbols.C.price: should be from 2.00"),
        ('[symbols]\nC = { symbol = "A" }', "symbols.C.price is missing"),
        ('[symbols]\nC = { symbol = "BRK/B", price = 5 }', "write a share class after a space"),
        ('[symbols]\nC = { symbol = "ZAZZT", price = 5 }', "ZAZZT is in two groups"),
        (
            '[symbols]\nG1 = { symbol = "A", price = 5 }\ng1 = { symbol = "B", price = 5 }',
            "G1 is there twice",
        ),
        ("uses.drop_copy = true", "needs drop_copy_sender"),
    ],
)
def test_a_bad_profile_is_refused_with_its_place_and_cause(tmp_path, text, error):
    with pytest.raises(ConfigError, match=r"firm\.toml") as refusal:
        read(tmp_path, text)
    assert error in str(refusal.value)


def test_the_template_is_a_profile_and_replaces_no_file(tmp_path):
    path = tmp_path / "firm.toml"
    assert support.run("certify", "--write-profile", path, "--sender", "DESK9").returncode == 0
    written = load_profile(path)
    assert written == Profile(sender="DESK9").model_copy(update={"symbols": Profile().listings})
    with pytest.raises(ConfigError, match="exists already"):
        write_profile(path, "OTHER", by_questions=False)
    assert load_profile(path) == written


def test_questions_make_a_profile_and_a_bad_reply_is_asked_for_again(tmp_path, monkeypatch, capsys):
    symbols = ["", "IBM", "IBM 0.10", "GEF B $48.10", "", "", ""]
    replies = iter(['O"Neil & Søn', "", "", "Standard", *symbols, "1, 6", "9", "2", "1 7", ""])
    monkeypatch.setattr("builtins.input", lambda question: next(replies))
    write_profile(tmp_path / "firm.toml", "DESK9", by_questions=True)
    profile = load_profile(tmp_path / "firm.toml")
    assert profile.model_dump(exclude_defaults=True, exclude={"symbols"}) == {
        "firm": 'O"Neil & Søn',
        "sender": "DESK9",
        "drop_copy_sender": "DESK9DC",
        "dialect": "standard",
        "supports": {"replaces": False, "pegs": False},
        "refuses": {"off_increment": True},
        "uses": {"drop_copy": True, "fok": True},
    }
    assert (profile.listings[Group.C].symbol, profile.listings[Group.C].base) == ("GEF B", 48.10)
    said = capsys.readouterr().out
    assert all(words in said for words in ("a space and a price", "from 2.00", "numbers from 1 to 5"))


def test_an_answer_is_read_as_a_screen_shows_it():
    assert [figure(text) for text in (300, " 1,200 ", "$9,970.50", "0")] == [300, 1200, 9970.5, 0]
    for text in ("", "1,20", "1.200,50", "1e3", "NaN", True, None):
        with pytest.raises(ValueError, match="should be a number"):
            figure(text)


def test_answers_and_refusals_are_taken_only_when_they_are_asked_for(tmp_path):
    venue = Venue(tmp_path, PROFILE + "[supports]\npegs = false\n[refuses]\noff_increment = true\n")
    with LocalRun(venue, "full-fill,off-increment") as run:
        client = Client(run)
        client.follow(lambda current: current["action"] == "send")
        assert [run.call("answer", **body).status_code for body in ({"answer": 1}, {"refused": True})] == [
            409
        ] * 2
        assert "not applicable" in run.call("retry", steps=["midpoint-fill"]).json()["detail"]

        client.follow(lambda current: current["action"] == "answer")
        asked = run.call("", "GET").json()["current"]
        assert (asked["fields"], asked["given"], asked["question"]["unit"]) == ({}, {}, "dollars")
        assert asked["question"]["cl_ord_ids"][0] in asked["instruction"]
        for bad in ({"answer": "many"}, {"prompt": 1}, {"answer": 1, "refused": True}):
            assert run.call("answer", **bad).status_code == 422
        assert run.call("answer", answer=1, prompt=asked["prompt"] - 1).status_code == 409
        for silent in ({}, {"orders": [{"ref": asked["question"]["cl_ord_ids"][0], "filled": 1000}]}):
            assert "do not give filled_value" in run.call("answer", books=silent).json()["detail"]
        assert run.call("answer", answer="1,000", prompt=asked["prompt"]).is_success
        client.prompts.append(asked)
        steps = client.follow()
        run.report()
    assert having(steps, "failed") == ["full-fill", "off-increment"]
    assert steps["full-fill"].detail.startswith("The client's books have 1000 dollars")
    assert "reached the venue" in steps["off-increment"].detail
    assert "Test &amp; &lt;Co&gt;" in (run.reports / "report.html").read_text()


def test_a_run_that_was_killed_is_resumed_from_its_folder_with_new_ids(tmp_path):
    only = "order-ack,trade-break,cancel"
    venue = Venue(tmp_path, PROFILE, sender="DESK9", rulebook="byx")
    with LocalRun(venue, only) as run:
        earlier = Client(run, "ignores trade breaks")
        earlier.follow(lambda current: current["id"] == "cancel")
    with (run.reports / "progress.jsonl").open("a") as file:
        file.write('{"step": "cut short')
    with pytest.raises(ConfigError, match="rulebook is byx, not bzx"):
        Venue(tmp_path, saved=SavedRun.load(run.reports), rulebook="bzx")
    with pytest.raises(ConfigError, match="holds an earlier run"):
        protect_earlier_run(run.reports)

    saved = SavedRun.load(run.reports)
    with LocalRun(Venue(tmp_path, saved=saved, clock=venue.gateway.clock), only, saved=saved) as run:
        client = Client(run, habits=["posts its books"])
        client.books, client.books.has = (
            earlier.books,
            client.has,
        )  # It remembers the day's ExecIDs and orders.
        assert having(client.follow(), "passed") == ["order-ack", "trade-break", "cancel"]
        report = run.report()
    assert {prompt["id"] for prompt in client.prompts} == {"trade-break", "cancel"}
    first, second = report["steps"]["trade-break"]["attempts"]
    assert ("ignores a trade break" in first["failure"]["cause"], second["outcome"]) == (True, "passed")
    assert any("55=GEF B" in entry.get("raw", "") for entry in first["story"])
    facts = report["sender"], report["rulebook"], report["profile"]["system"], len(report["sittings"])
    assert facts == ("DESK9", "byx", "Mutant 1.0", 2)


def test_the_progress_that_the_first_release_saved_is_resumed_whole(tmp_path):
    shutil.copytree(Path(__file__).with_name("data"), tmp_path / "reports")
    saved = SavedRun.load(tmp_path / "reports")
    with LocalRun(Venue(tmp_path, saved=saved), "logon,cancel,ioc", saved=saved) as run:
        client = Client(run)
        assert having(client.follow(), "passed") == ["logon", "ioc", "cancel"]
        (attempt,) = run.report()["steps"]["cancel"]["attempts"]
    assert {prompt["id"] for prompt in client.prompts} == {"ioc"}
    assert "OrderCancelRequest" in [entry.get("name") for entry in attempt["story"]]
