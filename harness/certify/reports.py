"""The three reports of a run: HTML for people, JUnit XML for CI, and JSON for programs."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any, Final
from xml.etree import ElementTree

from pydantic_core import to_json

from ...config.config_error import ConfigError
from ...fix import tags
from ...fix.drafts import LOGON
from ..client.named_message import printable
from ..html_report import render_report
from .attempts import Attempt, Remark, findings_of
from .certification import Certification
from .profile import Profile, descriptions, switches
from .progress_view import progress, step_view
from .traffic import RecordedMessage, shortened

Record = dict[str, Any]

HTML: Final = "report.html"
JUNIT: Final = "junit.xml"
JSON: Final = "report.json"
LOG: Final = "gateway.log"
DISCLAIMER: Final = (
    "tickgate is a simulator, and is not affiliated with Cboe. Passing here is not the venue's certification."
)
ENTRIES_REPORTED: Final = 400  # Of one attempt: its first half and its last.


def prepare_folder(folder: Path, *, keep_log: bool) -> None:
    """Raises ConfigError now, rather than lose a run's results at its end.

    An earlier run's reports go, so that they cannot be taken for this one's if it is killed.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for name in (HTML, JUNIT, JSON) if keep_log else (HTML, JUNIT, JSON, LOG):
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None


def write_reports(record: Record, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / JSON).write_bytes(to_json(record, indent=1))
        (folder / JUNIT).write_bytes(_junit(record))
        (folder / HTML).write_text(html_report(record), encoding="utf-8")
    except OSError as error:
        raise unwritable(folder, error) from None


def unwritable(folder: Path, error: OSError) -> ConfigError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
    return ConfigError(f"--report: cannot write in the folder {folder}: {cause}")


def report_data(run: Certification) -> Record:
    sittings = run.saved.sittings
    attempts = [attempt for result in run.results for attempt in result.attempts]
    logons = [m for attempt in attempts for m in attempt.messages if m.type == LOGON and not m.from_client]
    versions = {logon.fix.get(tags.BEGIN_STRING) for logon in logons}
    if run.venue.link is not None:
        versions.add(run.venue.live_values()["version"])
    actions = [prompt.action for each in run.results if each.graded for prompt in each.graded.prompts]
    return progress(run).model_dump(exclude={"current", "steps", "folder", "resume"}) | {
        "notice": DISCLAIMER,
        "tickgate": sittings[-1].tickgate,
        "fix_version": ", ".join(sorted(versions)) or None,
        "dialect": sittings[-1].dialect,
        "profile": _profile(run.profile),
        "started": sittings[0].started,
        "ended": run.ended,
        "seconds": round(sum(attempt.seconds for attempt in attempts), 3),
        "sittings": [sitting.model_dump(include={"started", "tickgate"}) for sitting in sittings],
        "seed": run.options.seed,
        "requests": actions.count("send"),
        "questions": actions.count("answer"),
        "findings": [asdict(finding) for finding in findings_of(run.results)],
        "steps": [
            step_view(result).model_dump() | {"attempts": [_attempt(each) for each in result.attempts]}
            for result in run.results
        ],
    }


def _profile(profile: Profile) -> Record:
    """Its switches in words: only those that are not at their defaults."""
    changed = {}
    for name, table in (("lacks", profile.supports), ("refuses", profile.refuses), ("uses", profile.uses)):
        usual, words = switches(type(table)()), descriptions(type(table))
        changed[name] = [words[key] for key, value in switches(table).items() if value != usual[key]]
    listings = [{"group": group.label, **each.model_dump()} for group, each in profile.listings.items()]
    return (
        profile.model_dump(include={"firm", "system", "drop_copy_sender"}) | {"symbols": listings} | changed
    )


def _attempt(attempt: Attempt) -> Record:
    story, half = attempt.story, ENTRIES_REPORTED // 2
    if (left_out := len(story) - ENTRIES_REPORTED) > 0:
        gap = Remark(story[half].time, "venue", f"{left_out:,} messages are left out of the report here.")
        story = [*story[:half], gap, *story[-half:]]
    return {
        "number": attempt.number,
        "outcome": attempt.outcome,
        "refused": attempt.refused,
        "started": attempt.started,
        "seconds": round(attempt.seconds, 3),
        "failure": attempt.failure and asdict(attempt.failure),
        "story": [
            _message(entry) if isinstance(entry, RecordedMessage) else asdict(entry) for entry in story
        ],
    }


def _message(message: RecordedMessage) -> Record:
    return {
        "time": message.time,
        "kind": "message",
        "direction": "in" if message.from_client else "out",
        "seq_num": shortened(message.fix.get(tags.MSG_SEQ_NUM)),
        "name": message.name,
        "text": message.gist,
        "raw": message.wire,
        "fields": [field._asdict() | {"value": shortened(field.value)} for field in message.fields],
        "faulty_tags": sorted(message.wrong_tags),
        "routine": message.routine,
    }


def html_report(record: Record) -> str:
    return render_report("certify/report.html", record)


def _element(parent: ElementTree.Element, tag: str, text: str = "", **attributes: str) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, {key: printable(v) for key, v in attributes.items()})
    element.text = "\n".join(map(printable, text.split("\n")))
    return element


def _junit(record: Record) -> bytes:
    """It has a failure exactly when the run did not pass, so CI agrees with the exit code."""
    root = ElementTree.Element("testsuites")
    suite = _element(root, "testsuite", name=f"tickgate certify {record['sender']} on {record['rulebook']}")
    properties = _element(suite, "properties")
    for name in ("state", "sender", "rulebook", "fix_version", "dialect", "tickgate", "seed", "notice"):
        _element(properties, "property", name=name, value=str(record[name] or ""))
    for step in record["steps"]:
        _test_case(suite, step)
    if record["state"] == "incomplete":
        case = _element(suite, "testcase", classname="certification", name="every mandatory step was played")
        _element(case, "failure", message=record["summary"])
    for attribute, path in (("tests", "testcase"), ("failures", "*/failure"), ("skipped", "*/skipped")):
        suite.set(attribute, str(len(suite.findall(path))))
    suite.set("errors", "0")
    suite.set("timestamp", f"{record['started']:%Y-%m-%dT%H:%M:%S}")
    suite.set("time", f"{record['seconds']:.3f}")
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return xml


def _test_case(suite: ElementTree.Element, step: Record) -> None:
    seconds = sum(attempt["seconds"] for attempt in step["attempts"])
    name = f"{step['id']}: {step['title']}"
    case = _element(suite, "testcase", classname=step["section"], name=name, time=f"{seconds:.3f}")
    if detail := step["detail"]:
        summary, failed = detail.partition("\n")[0], step["status"] == "failed"
        if failed and step["mandatory"]:
            _element(case, "failure", detail, message=summary)
        elif step["status"] != "passed":
            _element(
                case, "skipped", detail, message=f"Optional, and failed: {summary}" if failed else summary
            )
    if step["attempts"]:
        story = step["attempts"][-1]["story"]
        lines = [f"{e['direction']:3} {e['raw']}" if "raw" in e else f"#   {e['text']}" for e in story]
        _element(case, "system-out", "\n".join(lines))
