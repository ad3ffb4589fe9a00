"""Refuses a fault or a scenario that could never fire, since a test would then pass without its trouble."""

from typing import Final

from ...config.fault_spec import ANY_SESSION, MatchFields
from ...config.scenario_spec import ScenarioSpec
from ...config.settings import Settings
from ...fix import tags
from ...fix.dictionary import (
    BEGIN_STRINGS,
    FIRST_USER_TAG,
    FIX44,
    Layout,
    dictionary_for,
    standard_for,
    tags_in,
)
from ...fix.drafts import BUSINESS_MESSAGE_REJECT, LOGON
from ...fix.names import all_dictionaries
from ...fix.pattern import Pattern
from ..dialect.echo import KEPT_TAGS
from ..session.registry import Sessions
from .extra_fields import check_fields
from .trigger import NeverFiresError, Stage

_BUILT_IN_DIALECTS: Final = (None, "bats", "standard")


def check_session(name: str, sessions: Sessions) -> None:
    sender, _, venue = name.rpartition("@")
    if venue not in sessions.comp_ids:
        sender = name
    listed = sessions.settings.sessions
    if name != ANY_SESSION and listed and not any(sender in (each.name, each.sender) for each in listed):
        raise NeverFiresError(f"session: {name} may not log on to this gateway")


def check_steps(spec: ScenarioSpec) -> None:
    """What the config's own model cannot judge, since it needs FIX's dictionaries."""
    tag = tags.ORD_REJ_REASON if spec.on == "order" else tags.CXL_REJ_REASON
    for number, step in enumerate(spec.steps, 1):
        try:
            check_fields(step.fields or {})
            if step.reason is not None and not _is_value_of(tag, str(step.reason)):
                raise ValueError(f"has a reason that is no value of {dictionary_for(FIX44).label(tag)}")
        except ValueError as error:
            raise NeverFiresError(f"steps: step {number} ({step.do}) {error}") from None


def read_match(fields: MatchFields, stage: Stage, msg_types: tuple[str, ...], sessions: Sessions) -> Pattern:
    """`msg_types` are the requests that it is tried on, if that is its stage."""
    # A client may send anything, and a dialect file may define any field or value.
    is_foreseeable = stage is not Stage.INBOUND and not _has_dialect_file(sessions.settings)
    try:
        pattern = Pattern(fields)
        pattern.check(is_validated=is_foreseeable)
    except ValueError as error:
        raise NeverFiresError(f"match: {error}") from None
    if why := _why_spared(pattern, stage):
        raise NeverFiresError(f"match: {why}")
    if not fields:
        return pattern
    why = _wrong_comp_id(pattern, stage, sessions.comp_ids) or _absent(
        pattern, stage, msg_types, is_foreseeable
    )
    if why:
        traffic = f"a client's 35={' or '.join(msg_types)}" if msg_types else stage.value
        hint = '. A drop or a session fault takes direction = "in"' if stage is Stage.OUTBOUND else ""
        raise NeverFiresError(f"match: {why}, and this matches {traffic}{hint}")
    if is_foreseeable and msg_types == ("F",) and (label := _not_kept(pattern)):
        raise NeverFiresError(f"match: a cancel has no {label}, and its order does not keep that field")
    return pattern


def _not_kept(pattern: Pattern) -> str:
    """A field that only an order has. A cancel that repeats one is tolerated, but few do."""
    cancels = {tag for version in BEGIN_STRINGS for tag in tags_in(standard_for(version).bodies["F"])}
    for condition in pattern.conditions:
        is_an_orders = any(dictionary.allows("D", condition.tag) for dictionary in all_dictionaries())
        if is_an_orders and not (condition.may_be_absent or condition.tag in cancels | KEPT_TAGS):
            return condition.label
    return ""


def _has_dialect_file(settings: Settings) -> bool:
    return any(
        each.dialect not in _BUILT_IN_DIALECTS for each in (settings.session_defaults, *settings.sessions)
    )


def _is_value_of(tag: int, value: str) -> bool:
    fields = [dictionary.fields[tag] for dictionary in all_dictionaries()]
    return any(not field.is_listed or value in field.values for field in fields)


def _only_values(pattern: Pattern, tag: int) -> set[str]:
    """The values of which a message must have one. Empty if it need not have the field."""
    condition = pattern.condition_on(tag)
    return set() if condition is None or condition.may_be_absent else set(condition.values)


def _why_spared(pattern: Pattern, stage: Stage) -> str:
    if stage is not Stage.REQUEST and _only_values(pattern, tags.POSS_DUP_FLAG) == {"Y"}:
        return "faults spare resent messages, so PossDupFlag(43)=Y never matches"
    if stage is Stage.INBOUND and _only_values(pattern, tags.MSG_TYPE) == {LOGON}:
        return "faults see a client's messages only after its Logon. To turn one away, use refuse_logon"
    return ""


def _wrong_comp_id(pattern: Pattern, stage: Stage, comp_ids: list[str]) -> str:
    tag = tags.SENDER_COMP_ID if stage is Stage.OUTBOUND else tags.TARGET_COMP_ID
    wanted = _only_values(pattern, tag)
    if wanted and wanted.isdisjoint(comp_ids):
        return f"{dictionary_for(FIX44).label(tag)} is always {' or '.join(comp_ids)}"
    return ""


def _carries(layout: Layout, stage: Stage, msg_types: tuple[str, ...]) -> bool:
    if msg_types:
        return layout.msg_type in msg_types
    goes_either_way = layout.is_session or layout.msg_type == BUSINESS_MESSAGE_REJECT
    return goes_either_way or layout.outbound == (stage is Stage.OUTBOUND)


def _absent(pattern: Pattern, stage: Stage, msg_types: tuple[str, ...], is_foreseeable: bool) -> str:
    """The message type, or the field, that this traffic never has."""
    known = [layout for dictionary in all_dictionaries() for layout in dictionary.layouts.values()]
    layouts = [layout for layout in known if _carries(layout, stage, msg_types)]
    if wanted := _only_values(pattern, tags.MSG_TYPE):
        undescribed = wanted - {layout.msg_type for layout in known}
        is_defined = any(undescribed & dictionary.msg_types for dictionary in all_dictionaries())
        if not msg_types and undescribed and (is_defined or stage is Stage.INBOUND):
            return ""  # A client may send any type, and so may POST /sessions/{sender}/send.
        layouts = [layout for layout in layouts if layout.msg_type in wanted]
        if not layouts:
            return f"MsgType(35) is never {' or '.join(sorted(wanted))}"
    for condition in pattern.conditions:
        is_judged = is_foreseeable and condition.tag < FIRST_USER_TAG and not condition.may_be_absent
        if is_judged and not any(condition.tag in layout.places for layout in layouts):
            return f"no such message has {condition.label}"
    return ""
