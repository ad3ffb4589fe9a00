"""All that there is to tell of a run that has ended, as the data behind the reports."""

from dataclasses import asdict
from typing import Any, Final

from ...gateway.api.app import VERSION
from ...gateway.fix import tags
from .attempts import Attempt, Remark, findings_of
from .certification import Certification
from .profile import Profile, descriptions, switches
from .progress_view import progress, step_view
from .traffic import LOGON, RecordedMessage, shortened

DISCLAIMER: Final = (
    "tickgate is a simulator, and is not affiliated with Cboe. Passing here is not the venue's certification."
)
ENTRIES_REPORTED: Final = 400  # Of one attempt: its first half and its last.


def report_data(run: Certification) -> dict[str, Any]:
    sittings = run.saved.sittings
    attempts = [attempt for result in run.results for attempt in result.attempts]
    logons = [m for attempt in attempts for m in attempt.messages if m.type == LOGON and not m.from_client]
    versions = {logon.values[tags.BEGIN_STRING] for logon in logons}
    if run.other_side.link is not None:
        versions.add(run.other_side.session.address.begin_string.decode())
    actions = [prompt.action for each in run.results if each.graded for prompt in each.graded.prompts]
    return progress(run).model_dump(exclude={"current", "steps"}) | {
        "notice": DISCLAIMER,
        "tickgate": VERSION,
        "fix_version": ", ".join(sorted(versions)) or None,
        "dialect": sittings[-1].dialect,
        "profile": run.profile and _profile(run.profile),
        "started": sittings[0].started,
        "ended": run.ended,
        "seconds": round(sum(attempt.seconds for attempt in attempts), 3),
        "sittings": [sitting.model_dump(include={"started", "tickgate"}) for sitting in sittings],
        "stopped_because": run.why_stopped or None,
        "seed": run.options.seed,
        "requests": actions.count("send"),
        "questions": actions.count("answer"),
        "findings": [asdict(finding) for finding in findings_of(run.results)],
        "steps": [
            step_view(result).model_dump() | {"attempts": [_attempt(each) for each in result.attempts]}
            for result in run.results
        ],
    }


def _profile(profile: Profile) -> dict[str, Any]:
    """Its switches in words: only those that are not at their defaults."""
    changed = {}
    for name, table in (("lacks", profile.supports), ("refuses", profile.refuses), ("uses", profile.uses)):
        usual, words = switches(type(table)()), descriptions(type(table))
        changed[name] = [words[key] for key, value in switches(table).items() if value != usual[key]]
    listings = [{"group": group.label, **each.model_dump()} for group, each in profile.listings.items()]
    return (
        profile.model_dump(include={"firm", "system", "drop_copy_sender"}) | {"symbols": listings} | changed
    )


def _attempt(attempt: Attempt) -> dict[str, Any]:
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


def _message(message: RecordedMessage) -> dict[str, Any]:
    return {
        "time": message.time,
        "kind": "message",
        "direction": "in" if message.from_client else "out",
        "seq_num": shortened(message.values.get(tags.MSG_SEQ_NUM, "")),
        "name": message.name,
        "text": message.gist,
        "raw": message.wire,
        "fields": [field._asdict() | {"value": shortened(field.value)} for field in message.fields],
        "faulty_tags": sorted(message.wrong_tags),
        "routine": message.routine,
    }
