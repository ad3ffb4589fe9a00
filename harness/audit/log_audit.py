"""Audit logs, and give the result as the record that every form of the report is made from."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ...config.rulebook import load_rulebook
from ...engine.model.policy import Policy
from ...gateway.audit.checks import ERROR
from ...gateway.audit.coverage import FEATURES
from ...gateway.audit.findings import Finding
from ...gateway.audit.trail import AuditContext
from ...marketdata.securities import Securities
from ..client.fields import from_wire
from ..fixlog.fix_log import FixLog
from .log_sessions import LoggedSession, LogSessions
from .log_sweeps import LogSweeps, QuoteOptions

AuditRecord = dict[str, Any]


def policies(listed: Securities, rulebook: str) -> Callable[[str], Policy | None]:
    rules = load_rulebook(rulebook)
    return {each.symbol: rules.policy(each.group, each.tick or 0) for each in listed.values()}.get


def audit_logs(
    paths: Sequence[Path],
    sender: str | None = None,
    context: AuditContext | None = None,
    quotes: QuoteOptions | None = None,
) -> AuditRecord:
    """Raises ConfigError if a log cannot be read, or if they hold nothing to audit."""
    sessions, sweeps = LogSessions(context or AuditContext()), LogSweeps(quotes)
    with FixLog(sender) as log:
        log.read_files(paths)
        for logged in log:
            session = sessions.of(logged)
            session.feed(logged)
            sweeps.see(session, logged)
    sweeps.judge()
    names = _names(sessions.all())
    wanted = [
        each for each in names if sender in (None, _text(each.sender), _text(f"{each.sender}:{each.sub_id}"))
    ]
    if not wanted:
        raise log.nothing_found()
    for session in wanted:
        session.finish()
    findings = [row for each in wanted for found in each.findings.listed for row in _rows(found, names[each])]
    return {
        "log": ", ".join(log.files),
        "logs": log.files,
        "reordered": log.is_reordered,
        "messages": log.messages,
        "errors": sum(session.findings.errors for session in wanted),
        "notes": sum(row["severity"] != ERROR for row in findings),
        "sessions": [_session(session, names[session]) for session in wanted],
        "findings": sorted(findings, key=lambda row: (log.files.index(row["file"]), row["line"])),
        "unreadable_count": log.unreadable_count,
        "unreadable": [each._asdict() for each in log.unreadable],
    }


def _text(value: str) -> str:
    return from_wire(value.encode("latin-1", "replace"))


def _names(sessions: list[LoggedSession]) -> dict[LoggedSession, str]:
    """SENDER, with :SUBID and @TARGET where it takes them to tell two sessions apart."""
    on_one_venue = Counter((each.sender, each.target) for each in sessions)
    venues = Counter(sender for sender, _ in on_one_venue)
    return {
        each: _text(
            each.sender
            + (f":{each.sub_id}" if each.sub_id and on_one_venue[each.sender, each.target] > 1 else "")
            + (f"@{each.target}" if venues[each.sender] > 1 else "")
        )
        for each in sessions
    }


def _session(session: LoggedSession, name: str) -> AuditRecord:
    audit = session.audit
    return {
        "name": name,
        "sender": _text(session.sender),
        "target": _text(session.target),
        "sender_sub_id": _text(session.sub_id) or None,
        "version": session.version,
        "first_line": session.first_line,
        "last_line": session.last_line,
        "client_messages": audit.client_messages,
        "venue_messages": audit.venue_messages,
        "orders": audit.orders,
        "errors": session.findings.errors,
        "exercised": [feature for feature in FEATURES if feature in audit.trail.exercised],
        "not_exercised": [feature for feature in FEATURES if feature not in audit.trail.exercised],
        "not_checked": sorted(audit.trail.unchecked),
    }


def _rows(finding: Finding, session: str) -> Iterator[AuditRecord]:
    """Each error has a row. A note is a habit, so those with the same text share one."""
    rows: dict[object, AuditRecord] = {}
    for index, found in enumerate(finding.occurrences):
        about = {key: getattr(found, key) for key in ("severity", "kind", "tag", "field", "rule", "text")}
        message = {
            "file": found.file,
            "line": found.place,
            "number": found.number,
            "cl_ord_id": found.cl_ord_id,
        }
        key = index if found.severity == ERROR else found.text
        row = rows.setdefault(key, {"session": session, **message, **about, "count": 0})
        row["count"] += 1
    row["count"] += finding.count - len(finding.occurrences)
    yield from rows.values()
