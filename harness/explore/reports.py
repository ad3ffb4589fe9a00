"""A run's files: JSON, JUnit and HTML, and the failure that `--replay` takes."""

import json
from pathlib import Path
from typing import Final
from xml.etree import ElementTree

from pydantic import Field

from ...config.config_error import ConfigError
from ...config.files import validated
from ...config.tables import Table
from ..client.named_message import printable
from ..html_report import render_report
from . import coverage
from .events import Event, Failure
from .plan import Plan
from .search import Search
from .wording import caption, shown, story, transcript

FAILURE_FILE: Final = "failure-1.json"
MOST_EVENTS: Final = 100_000
LARGEST_FILE: Final = 32 << 20


class Recording(Table):
    """`story` and `difference` are for people. A replay reads neither."""

    story: list[str] = Field(default_factory=list)
    difference: str = ""
    events: list[Event] = Field(max_length=MOST_EVENTS)
    plan: Plan | None = None

    def check_symbols(self, plan: Plan, file: str) -> None:
        """Raises ConfigError. An order in another security would be another test."""
        listed = [each.symbol for each in plan.listings]
        for number, event in enumerate(self.events, 1):
            if "symbol" in event.model_fields_set and event.symbol not in listed:
                raise ConfigError(
                    f"{file}: events[{number}].symbol is {json.dumps(event.symbol)}, "
                    f"which is not listed. The symbols are {', '.join(listed)}"
                )


def read_recording(path: Path) -> Recording:
    """Raises ConfigError, naming the file and the cause."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
        if len(data) > LARGEST_FILE:
            raise ValueError(f"it is over {LARGEST_FILE >> 20} MB")
        keys = json.loads(data)
        if not isinstance(keys, dict) or "events" not in keys:
            raise ValueError("it has no `events`")
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path} is not a file such as {FAILURE_FILE}: {error}") from None
    return validated(Recording, keys, str(path))


def write_reports(search: Search, folder: Path) -> None:
    """Raises OSError."""
    failure = search.failure
    files = {
        "report.json": json.dumps(_as_json(search), indent=2),
        "junit.xml": _junit(search),
        "report.html": render_report("explore/report.html", _page(search), caption=caption),
    }
    if failure is not None:
        recording = _told(failure) | {
            "difference": str(failure.verdict),
            "plan": search.plan.model_dump(mode="json"),
        }
        files[FAILURE_FILE] = json.dumps(recording, indent=2)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def _told(failure: Failure) -> dict[str, object]:
    return {
        "story": [each.told for each in failure.scenes],
        "events": [each.as_json() for each in failure.events],
    }


def _as_json(search: Search) -> dict[str, object]:
    failures = []
    if (failure := search.failure) is not None:
        verdict = failure.verdict
        figures = {} if verdict.difference is None else verdict.difference.model_dump(mode="json")
        messages = [each.raw for scene in failure.scenes for each in scene.messages]
        difference = {"kind": verdict.kind, "text": str(verdict), **figures}
        failures.append(
            _told(failure) | {"difference": difference, "messages": messages, "note": failure.note}
        )
    return {
        "seed": search.seed,
        "episodes": search.episodes,
        "events": search.events,
        "seconds": round(search.seconds, 3),
        "compared": sorted(search.observed.compared),
        "coverage": search.coverage.as_json(),
        "failures": failures,
    }


def _junit(search: Search) -> str:
    failure, seconds = search.failure, f"{search.seconds:.3f}"
    suites = ElementTree.Element("testsuites")
    counts = {"tests": "1", "failures": str(int(failure is not None)), "errors": "0"}
    suite = ElementTree.SubElement(suites, "testsuite", counts, name="tickgate explore", time=seconds)
    case = ElementTree.SubElement(suite, "testcase", classname="tickgate", name="explore", time=seconds)
    if failure is not None:
        headline = printable(str(failure.verdict).partition("\n")[0])
        element = ElementTree.SubElement(case, "failure", type=failure.verdict.kind, message=headline)
        element.text = account_of(failure)
    never = [
        f"never reached: {state}, {coverage.EVENTS[event]}"
        for (state, event), count in search.coverage.counts.items()
        if not count
    ]
    ElementTree.SubElement(case, "system-out").text = "\n".join([summary(search), *never])
    return ElementTree.tostring(suites, encoding="unicode")


def _page(search: Search) -> dict[str, object]:
    counts = search.coverage.counts
    return {
        "search": search,
        "failure": search.failure,
        "verdict_lines": str(search.failure.verdict).splitlines() if search.failure else [],
        "scenes": shown(search.failure) if search.failure else [],
        "counts": counts,
        "states": list(dict.fromkeys(state for state, _ in counts)),
        "events": {
            key: name for key, name in coverage.EVENTS.items() if any(key == event for _, event in counts)
        },
    }


def _lines(text: str) -> str:
    """The client's control characters are spelled out."""
    return "\n".join(map(printable, text.split("\n")))


def summary(search: Search) -> str:
    return (
        f"Seed: {search.seed}. Episodes: {search.episodes:,}. "
        f"Events: {search.events:,} in {search.seconds:.1f} s. "
        f"Pairs of order state and event: {search.coverage.reached} of {len(search.coverage.counts)}. "
        f"Compared: {', '.join(sorted(search.observed.compared)) or 'nothing'}."
    )


def account_of(failure: Failure) -> str:
    return _lines(f"{story(failure)}\n\n{transcript(failure)}".rstrip())
