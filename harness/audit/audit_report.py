"""An audit's record, for a terminal and as a page."""

from collections import Counter
from pathlib import Path
from typing import Final

from ...config.config_error import ConfigError
from ...gateway.audit.checks import NOT_AUDITED
from ..display import MessageDisplay, counted
from ..html_report import render_report
from .log_audit import AuditRecord

_MOST_SHOWN: Final = 20  # Findings of one kind on a terminal.
_MOST_LINES: Final = 5
_LABEL_WIDTH: Final = 17
_REORDERED: Final = "The messages were sorted by SendingTime: they are in several files, or out of order."


def summary_of(record: AuditRecord) -> str:
    errors = counted(record["errors"], "error") if record["errors"] else "No errors"
    text = f"{errors} and {counted(record['notes'], 'note')} in {counted(record['messages'], 'message')}."
    if any(finding["kind"] == NOT_AUDITED.kind for finding in record["findings"]):
        text = f"{text} A limit on memory kept it from checking them all."
    unreadable = record["unreadable_count"]
    return f"{text} {counted(unreadable, 'line')} could not be read." if unreadable else text


def _place(record: AuditRecord, row: AuditRecord) -> str:
    return f"{row['file']}, line {row['line']}" if len(record["logs"]) > 1 else f"line {row['line']}"


def print_report(record: AuditRecord) -> None:
    display = MessageDisplay()
    if record["reordered"]:
        display.line(_REORDERED, "dim")
    for session in record["sessions"]:
        _print_session(display, session)
    alike: dict[tuple[str, ...], list[AuditRecord]] = {}
    for finding in record["findings"]:
        alike.setdefault((finding["session"], finding["file"], finding["text"]), []).append(finding)
    shown: Counter[str] = Counter()
    for findings in alike.values():
        shown[findings[0]["kind"]] += 1
        if shown[findings[0]["kind"]] <= _MOST_SHOWN:
            _print_alike(display, record, findings)
    for kind, count in shown.items():
        if count > _MOST_SHOWN:
            display.line(f"{count - _MOST_SHOWN:,} more of the kind {kind} are in --json and --html.", "dim")
    for each in record["unreadable"][:_MOST_SHOWN]:
        display.line(f"{_place(record, each)}: unreadable: {each['why']}", "yellow")
    display.line(summary_of(record), "bold red" if record["errors"] else "bold green")


def _print_session(display: MessageDisplay, session: AuditRecord) -> None:
    display.line(
        f"{session['name']} to {session['target']}, {session['version']}: "
        f"{counted(session['client_messages'], 'message')} sent, {session['venue_messages']:,} received, "
        f"{counted(session['orders'], 'order')}",
        "bold",
    )
    for label, features in (("Exercised", session["exercised"]), ("Not exercised", session["not_exercised"])):
        if features:
            display.say(", ".join(features), label=f"  {label}", indent=_LABEL_WIDTH)
    for number, text in enumerate(session["not_checked"]):
        display.say(text, label="" if number else "  Not checked", indent=_LABEL_WIDTH)
    display.line("")


def _print_alike(display: MessageDisplay, record: AuditRecord, findings: list[AuditRecord]) -> None:
    """On one line however long, so that grep finds it whole."""
    finding, repeats = findings[0], sum(each["count"] for each in findings) - 1
    lines = [str(each["line"]) for each in findings[1 : _MOST_LINES + 1]]
    where = f": line {', '.join(lines)}{'...' if repeats > len(lines) else ''}" if lines else ""
    place = _place(record, finding) + (f" ({finding['session']})" if len(record["sessions"]) > 1 else "")
    field = "" if finding["field"] in finding["text"] else f"{finding['field']}: "
    more = f" (and {repeats:,} more{where})" if repeats else ""
    text = f"{place}: {finding['severity']}: {field}{finding['text']}{more} [{finding['rule']}]"
    display.line(text, "red" if finding["severity"] == "error" else "")


def write_page(record: AuditRecord, path: Path) -> None:
    values = record | {"summary": summary_of(record), "remark": _REORDERED if record["reordered"] else ""}
    page = render_report("audit/report.html", values, place=lambda row: _place(record, row))
    try:
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise ConfigError(f"--html: cannot write {path}: {error.strerror}") from None
