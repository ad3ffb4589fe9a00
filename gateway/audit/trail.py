"""The audit trail of one session: where the audit has got to, and what it has found."""

import re
from typing import Final, final

from ..fix.dictionary import FIX42, Dictionary, dictionary_for
from .checks import ERROR, AuditCheck

_FIELD: Final = re.compile(r"[A-Za-z]\((\d{1,4})\)")
_MOST_NOTES: Final = 100  # Of one kind, each about another field.


@final
class AuditFinding:
    """`count` takes in the later ones like it that are not listed, the last of which was at `last_time`."""

    def __init__(self, check: AuditCheck, line: int, time: int, tag: int, field: str, text: str) -> None:
        self.kind: Final = check.kind
        self.severity = check.severity
        self.rule = check.rule
        self.line: Final = line
        self.tag: Final = tag
        self.field: Final = field
        self.text: Final = text
        self.count = 1
        self.first_time: Final = time
        self.last_time = time


def tag_named_in(text: str) -> int:
    """The tag of the first field that a sentence names as `Price(44)`, or 0."""
    named = _FIELD.search(text)
    return 0 if named is None else int(named[1])


@final
class Trail:
    def __init__(self, most_listed: int) -> None:
        self.line = 0
        self.time = 0  # Of the present message, by the client's clock.
        self.dictionary: Dictionary = dictionary_for(FIX42)
        self.findings: Final[list[AuditFinding]] = []
        self.exercised: Final[set[str]] = set()
        self.unchecked: Final[set[str]] = set()
        # The client has shown that it has read all that the venue sent before this line.
        self.read_through = 0
        self._most_listed: Final = most_listed
        self._by_kind: Final[dict[str, list[AuditFinding]]] = {}

    def found(self, check: AuditCheck, tag: int, text: str) -> None:
        """A finding on the present message."""
        if not self._counted(check.kind, check.severity, tag):
            self._list(self.draft(check, tag, text))

    def draft(self, check: AuditCheck, tag: int, text: str) -> AuditFinding:
        """A finding on the present message that counts only once it is confirmed."""
        return AuditFinding(check, self.line, self.time, tag, self.dictionary.label(tag) if tag else "", text)

    def confirm(self, finding: AuditFinding) -> None:
        if not self._counted(finding.kind, finding.severity, finding.tag):
            self._list(finding)

    def _counted(self, kind: str, severity: str, tag: int) -> bool:
        """A note is a habit, so it is listed once for each field. Errors are listed up to a limit."""
        listed = self._by_kind.get(kind)
        if listed is None:
            return False
        if severity != ERROR:
            for finding in listed:
                if finding.tag == tag:
                    return self._count(finding)
        most = self._most_listed if severity == ERROR else min(self._most_listed, _MOST_NOTES)
        return len(listed) >= most and self._count(listed[-1])

    def _count(self, finding: AuditFinding) -> bool:
        finding.count += 1
        finding.last_time = self.time
        return True

    def _list(self, finding: AuditFinding) -> None:
        self._by_kind.setdefault(finding.kind, []).append(finding)
        self.findings.append(finding)
