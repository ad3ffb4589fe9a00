"""The three reports of a run: HTML for people, JUnit XML for CI, and JSON for programs."""

import tempfile
from pathlib import Path
from typing import Any, Final
from xml.etree import ElementTree

from pydantic_core import to_json

from ...config.config_error import ConfigError
from ..html_report import render_report
from .traffic import printable

Record = dict[str, Any]

HTML: Final = "report.html"
JUNIT: Final = "junit.xml"
JSON: Final = "report.json"
LOG: Final = "gateway.log"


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
        (folder / HTML).write_text(render_report("certify/report.html", record), encoding="utf-8")
    except OSError as error:
        raise unwritable(folder, error) from None


def unwritable(folder: Path, error: OSError) -> ConfigError:
    cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
    return ConfigError(f"--report: cannot write in the folder {folder}: {cause}")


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
