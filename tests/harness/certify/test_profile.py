"""The profile: reading and writing it, answering its questions, and resuming a run."""

import signal

import pytest

from tests import support
from tests.harness.certify.client import Client
from tests.harness.certify.support import PROFILE, Certify, having
from tickgate.config.config_error import ConfigError
from tickgate.config.settings import Settings
from tickgate.engine.model.policy import Group
from tickgate.harness.certify.preparation import strict_venue
from tickgate.harness.certify.profile import Profile, load_profile
from tickgate.harness.certify.profile_writer import write_profile
from tickgate.harness.certify.step_files import load_plan
from tickgate.harness.certify.traffic import figure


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
    plain, fitted = plan(None), plan(read(tmp_path, "supports.replaces = false\nuses.fok = true"))
    assert fitted.keys() - plain.keys() == {"fok"}
    ruled_out = [name for name, planned in fitted.items() if planned.why_not_applicable]
    assert ruled_out == ["replace", "replace-after-fill", "replace-reject"]
    assert (plain["trade-break-open"].mandatory, fitted["trade-break-open"].mandatory) == (False, True)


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
    assert all(words in said for words in ("a space and a price", "from 2.00", "numbers from 1 to 4"))


def test_an_answer_is_read_as_a_screen_shows_it():
    assert [figure(text) for text in (300, " 1,200 ", "$9,970.50", "0")] == [300, 1200, 9970.5, 0]
    for text in ("", "1,20", "1.200,50", "1e3", "NaN", True, None):
        with pytest.raises(ValueError, match="should be a number"):
            figure(text)


def test_answers_and_refusals_are_taken_only_when_they_are_asked_for(tmp_path):
    profile = PROFILE + "[supports]\npegs = false\n[refuses]\noff_increment = true\n"
    with Certify(tmp_path, "--attended", "--only", "full-fill,off-increment", profile=profile) as run:
        client = Client(run, "sends no orders")
        client.follow_until(lambda current: current["action"] == "send")
        assert [run.answer(answer=1).status_code, run.answer(refused=True).status_code] == [409, 409]
        assert "not applicable" in run.command("retry", "midpoint-fill").json()["detail"]

        client.flaw = None
        asked = client.follow_until(lambda current: current["action"] == "answer")
        assert (asked["fields"], asked["given"], asked["question"]["unit"]) == ({}, {}, "dollars")
        assert asked["question"]["cl_ord_ids"][0] in asked["instruction"]
        for bad in ({"answer": "many"}, {}, {"answer": 1, "refused": True}):
            assert run.answer(**bad).status_code == 422
        assert run.answer(answer=1, prompt=asked["prompt"] - 1).status_code == 409
        assert run.answer(answer="1,000", prompt=asked["prompt"]).is_success
        client.prompts.append(asked)
        client.play_out()
        run.command("finish")
        code, report = run.wait()
        client.close()
    assert (code, having(report, "failed")) == (1, ["full-fill", "off-increment"])
    assert report["steps"]["full-fill"]["detail"].startswith("The client's books have 1000 dollars")
    assert "reached the venue" in report["steps"]["off-increment"]["detail"]
    assert "Test &amp; &lt;Co&gt;" in (run.reports / "report.html").read_text()


def test_a_run_that_was_killed_is_resumed_from_its_folder(tmp_path):
    only = "--only", "order-ack,trade-break,cancel"
    with Certify(tmp_path, *only, "--sender", "DESK9", "--rulebook", "byx", profile=PROFILE) as run:
        client = Client(run, "ignores trade breaks")
        client.follow_until(lambda current: current["id"] == "cancel")
        run.process.send_signal(signal.SIGKILL)
        client.close()
    with (run.reports / "progress.jsonl").open("a") as file:
        file.write('{"step": "cut short')
    (tmp_path / "profile.toml").rename(tmp_path / "moved.toml")
    for flags, error in {
        ("--resume", run.reports, "--rulebook", "bzx"): "rulebook is byx, not bzx",
        ("--report", run.reports, "--attended", "--profile", tmp_path / "moved.toml"): "holds an earlier run",
    }.items():
        refusal = support.run("certify", "--fix-port", 0, "--http-port", 0, *flags)
        assert (refusal.returncode, error in refusal.stderr) == (2, True), refusal.stderr

    with Certify(tmp_path, *only, "--resume", run.reports) as run:
        client = Client(run)
        client.follow()
        _, report = run.wait()
        client.close()
    assert {prompt["id"] for prompt in client.prompts} == {"trade-break", "cancel"}
    assert having(report, "passed") == ["order-ack", "trade-break", "cancel"]
    first, second = report["steps"]["trade-break"]["attempts"]
    assert ("ignores a trade break" in first["failure"]["cause"], second["outcome"]) == (True, "passed")
    assert any("55=GEF B" in entry.get("raw", "") for entry in first["story"])
    facts = report["sender"], report["rulebook"], report["profile"]["system"], len(report["sittings"])
    assert facts == ("DESK9", "byx", "Mutant 1.0", 2)
