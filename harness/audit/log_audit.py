"""Audit a log, and give the result as the record that every form of the report is made from."""

from collections import Counter
from pathlib import Path
from typing import Any

from ...config.rulebook import load_rulebook
from ...engine.book.security import Security
from ...engine.exchange import Exchange
from ...gateway.audit.checks import ERROR
from ...gateway.audit.context import AuditContext
from ...gateway.audit.coverage import FEATURES
from ...gateway.audit.trail import AuditFinding
from ...marketdata.securities import Securities
from ..client.fields import from_wire
from ..fixlog.fix_log import FixLog
from .log_sessions import LoggedSession, LogSessions

AuditRecord = dict[str, Any]


def under_rulebook(listed: Securities, rulebook: str) -> dict[str, Security]:
    exchange = Exchange(load_rulebook(rulebook), 0)
    for each in listed.values():
        exchange.set_security(each.symbol, each.group, each.tier, each.tick or 0)
    return exchange.securities


def audit_log(
    path: Path, sender: str | None = None, securities: dict[str, Security] | None = None
) -> AuditRecord:
    """Raises ConfigError if the log cannot be read, or holds nothing to audit."""
    with FixLog(sender) as log:
        log.read_files([path])
        sessions = LogSessions(AuditContext(securities)).audit(log)
    if sender is not None:
        sessions = [each for each in sessions if sender in (from_wire(each.sender), _full_name(each))]
    if not sessions:
        raise log.nothing_found()
    senders = Counter(session.sender for session in sessions)
    described = [_session(each, senders[each.sender] > 1) for each in sessions]
    findings = [
        _finding(finding, about["name"])
        for session, about in zip(sessions, described, strict=True)
        for finding in session.audit.findings
    ]
    return {
        "log": str(path),
        "messages": log.messages,
        "errors": sum(about["errors"] for about in described),
        "notes": sum(finding["severity"] != ERROR for finding in findings),
        "sessions": described,
        "findings": sorted(findings, key=lambda finding: finding["line"]),
        "unreadable_count": log.unreadable_count,
        "unreadable": [{"line": each.line, "why": each.why} for each in log.unreadable],
    }


def _full_name(session: LoggedSession) -> str:
    return from_wire(session.sender + b":" + session.sub_id if session.sub_id else session.sender)


def _session(session: LoggedSession, shares_sender: bool) -> AuditRecord:
    audit = session.audit
    return {
        "name": _full_name(session) if shares_sender else from_wire(session.sender),
        "sender": from_wire(session.sender),
        "target": from_wire(session.target),
        "sender_sub_id": from_wire(session.sub_id) or None,
        "version": session.version,
        "first_line": session.first_line,
        "last_line": session.last_line,
        "client_messages": audit.client_messages,
        "venue_messages": audit.venue_messages,
        "orders": audit.orders,
        "errors": sum(finding.count for finding in audit.findings if finding.severity == ERROR),
        "exercised": [feature for feature in FEATURES if feature in audit.trail.exercised],
        "not_exercised": [feature for feature in FEATURES if feature not in audit.trail.exercised],
        "not_checked": sorted(audit.trail.unchecked),
    }


def _finding(finding: AuditFinding, session: str) -> AuditRecord:
    keys = ("line", "severity", "kind", "tag", "field", "rule", "text", "count")
    return {"session": session} | {key: getattr(finding, key) for key in keys}
