"""What an audit has found. A gateway stores these, so a field that is added needs a default."""

from typing import Final

import msgspec

from .checks import ERROR, Severity

MOST_TAGS: Final = 100  # Findings of one kind, each about another field. Further fields join the last.


class Occurrence(msgspec.Struct):
    kind: str
    severity: Severity
    rule: str
    tag: int  # 0 if no one field is to blame.
    field: str  # As in `Price(44)`.
    text: str
    time: int
    place: int = 0  # Its message's line in a log, or id in the journal. 0 if it has no message.
    number: int = 0  # Its message's MsgSeqNum.
    cl_ord_id: str = ""
    file: str = ""


class Finding(msgspec.Struct):
    """One kind of flaw, in one field. Past a limit, `occurrences` has the earliest ones and the latest."""

    kind: str
    severity: Severity
    rule: str
    tag: int
    field: str
    count: int = 0
    occurrences: list[Occurrence] = []

    @property
    def text(self) -> str:
        return self.occurrences[-1].text

    @property
    def first_time(self) -> int:
        return self.occurrences[0].time

    @property
    def last_time(self) -> int:
        return self.occurrences[-1].time


class Findings:
    """One session's."""

    def __init__(self, most_listed: int, earlier: list[Finding] | None = None) -> None:
        self.listed: Final = earlier or []
        self.errors = sum(finding.count for finding in self.listed if finding.severity == ERROR)
        self._most_listed: Final = most_listed
        self._alike: Final[dict[tuple[str, str, str], dict[int, Finding]]] = {}
        for each in self.listed:
            self._alike.setdefault((each.kind, each.severity, each.rule), {})[each.tag] = each

    def add(self, found: Occurrence) -> Finding:
        alike = self._alike.setdefault((found.kind, found.severity, found.rule), {})
        finding = alike.get(found.tag)
        if finding is None and len(alike) >= MOST_TAGS:
            finding = alike[next(reversed(alike))]
        elif finding is None:
            finding = alike[found.tag] = Finding(
                found.kind, found.severity, found.rule, found.tag, found.field
            )
            self.listed.append(finding)
        finding.count += 1
        finding.occurrences[self._most_listed - 1 :] = []
        finding.occurrences.append(found)
        self.errors += found.severity == ERROR
        return finding

    def including(self, provisional: list[Occurrence]) -> list[Finding]:
        """The findings as they would be with these as well. They themselves do not change."""
        if not provisional:
            return list(self.listed)
        copies = [msgspec.structs.replace(each, occurrences=each.occurrences.copy()) for each in self.listed]
        findings = Findings(self._most_listed, copies)
        for found in provisional:
            findings.add(found)
        return findings.listed
