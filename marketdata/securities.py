"""Securities lists: FINRA's Pilot file, its changes file, and a plain `symbol,group` table."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Final

import structlog
from pydantic import ValidationError

from ..config.config_error import ConfigError
from ..config.files import explain, parse_group
from ..config.settings import SecuritySettings, Settings
from ..engine.commands.listings import MOST_SECURITIES
from ..engine.model.policy import Group
from ..engine.model.prices import format_price
from . import cells
from .layout import TableLayout
from .table import DataTable, Note, open_table
from .times import read_date

MAX_ROWS: Final = 200_000
DEFAULT_TIER: Final = 2
# A word with a capital first, such as Stocks, is a title.
BARE_SYMBOL: Final = re.compile(r"[A-Z][A-Z\d]{0,5}(p[A-Z]|[ ./$-][A-Z]{1,4})?|[a-z]{1,5}([ ./-][a-z])?")

log = structlog.get_logger()


def _is_group(cell: str) -> bool:
    try:
        parse_group(cell)
    except ValueError:
        return False
    return True


def _is_symbol_and_group(row: list[str]) -> bool:
    return len(row) == 2 and _is_group(row[1])


def _is_symbol(row: list[str]) -> bool:
    return len(row) == 1 and BARE_SYMBOL.fullmatch(cells.tidy(row[0])) is not None


SYMBOL: Final = {"symbol": "symbol Ticker_Symbol ticker symbols tickers ACT_Symbol sym"}
COLUMNS: Final = {**SYMBOL, "group": "group Tick_Size_Pilot_Program_Group test_group pilot_group"}
CHANGES: Final = TableLayout(
    name="FINRA's changes file",
    required={**COLUMNS, "effective": "Effective_Date", "deleted": "Deleted_Date"},
    optional={"old_symbol": "Old_Ticker_Symbol"},
)
LIST: Final = TableLayout(
    name="a securities list (symbol,group)",
    required=COLUMNS,
    optional={"tier": "tier", "tick": "tick", "round_lot": "round_lot"},
    headerless=_is_symbol_and_group,
)
SYMBOLS: Final = replace(LIST, name="a list of symbols", required=SYMBOL, headerless=_is_symbol)

Securities = dict[str, SecuritySettings]


@dataclass(frozen=True)
class Change:
    day: date
    symbol: str
    group: Group | None  # None deletes the security.
    old_symbol: str = ""


def listed_securities(settings: Settings) -> list[SecuritySettings]:
    """The securities file, then the changes file, then [[securities]]. The later one wins."""
    listed = read_securities(
        settings.securities_file,
        settings.changes_file,
        settings.changes_until,
        lambda note: log.warning("securities file", note=note),
        settings.default_group or Group.NONE,
    )
    listed.update((security.symbol, security) for security in settings.securities)
    if len(listed) > MOST_SECURITIES:
        source = settings.securities_file or settings.changes_file or "[[securities]]"
        raise ConfigError(
            f"{source}: {len(listed):,} securities are listed, and a gateway holds at most "
            f"{MOST_SECURITIES:,}; list fewer, or split them between gateways"
        )
    return list(listed.values())


def read_securities(
    path: Path | None, changes: Path | None, until: date | None, note: Note, group: Group = Group.NONE
) -> Securities:
    """`path` may be a changes file, applied to an empty list. `group` is for a list with none."""
    securities: Securities = {}
    if path is not None:
        with open_table(path, [CHANGES, LIST, SYMBOLS], note) as table:
            if table.layout is CHANGES:
                _apply_changes(table, securities, until)
            else:
                _read_list(table, securities, group)
    if changes is not None:
        with open_table(changes, [CHANGES], note) as table:
            _apply_changes(table, securities, until)
    return securities


def _named(table: DataTable, row: list[str]) -> dict[str, str]:
    if table.line > MAX_ROWS:
        raise table.error(f"a securities file may have at most {MAX_ROWS:,} lines")
    return {role: row[place].strip() for role, place in table.places.items()}


def _security(row: dict[str, str]) -> SecuritySettings:
    keys = {"symbol": cells.symbol(row["symbol"]), "group": parse_group(row["group"])}
    keys["tier"] = _tier(row.get("tier", ""))
    if not cells.is_absent(row.get("tick", "")):
        keys["tick"] = format_price(cells.dollar_price(row["tick"]))
    if not cells.is_absent(row.get("round_lot", "")):
        keys["round_lot"] = cells.size(row["round_lot"])
    try:
        return SecuritySettings.model_validate(keys)
    except ValidationError as invalid:
        raise ValueError(explain(SecuritySettings, invalid.errors()[0])) from None


def _tier(cell: str) -> int:
    if cells.is_absent(cell):
        return DEFAULT_TIER
    with suppress(ValueError):
        if (tier := cells.number(cell.lower().removeprefix("tier"))) in (1, 2):
            return int(tier)
    raise ValueError(f"the tier is 1 or 2, not {cells.excerpt(cell)}")


def _check_has_no_groups(table: DataTable) -> None:
    """Were a misnamed column of groups passed over, every security would silently leave the Pilot."""
    rows = table.sample()
    for place, name in enumerate(table.header):
        groups = sum(_is_group(row[place]) for row in rows)
        if place not in table.places.values() and ("group" in name.lower() or groups > len(rows) / 2):
            raise table.error(
                f"the column {cells.excerpt(name)} seems to hold groups; name it group, or remove it"
            )


def _read_list(table: DataTable, securities: Securities, group: Group) -> None:
    if table.layout is SYMBOLS:
        _check_has_no_groups(table)
    first_lines: dict[str, int] = {}
    rows = 0
    for security in filter(
        None, table.read(lambda row: _security({"group": group.label} | _named(table, row)))
    ):
        rows += 1
        first_line = first_lines.setdefault(security.symbol, table.line)
        if securities.setdefault(security.symbol, security) != security:
            first = securities[security.symbol]
            same_place = (first.group, first.tier) == (security.group, security.tier)
            what = "tick or round lot" if same_place else "group or tier"
            raise table.error(f"{security.symbol} has another {what} on line {first_line}")
        if first_line != table.line:
            table.note(f"{security.symbol} repeats line {first_line}")
    if not rows:
        raise ConfigError(f"{table.path}: there are no securities below the header")
    match table.trailer:
        case ["END_FILE", _, count] if count.isdigit() and count != str(rows):
            table.note(f"the trailer counts {count} rows, but the file has {rows}")


def _change(row: dict[str, str]) -> Change:
    symbol = cells.symbol(row["symbol"])
    if not cells.is_absent(row["deleted"]):
        return Change(read_date(row["deleted"]), symbol, None)
    old_symbol = cells.symbol(row["old_symbol"]) if row.get("old_symbol") else ""
    return Change(read_date(row["effective"]), symbol, parse_group(row["group"]), old_symbol)


def _apply_changes(table: DataTable, securities: Securities, until: date | None) -> None:
    changes = list(filter(None, table.read(lambda row: _change(_named(table, row)))))
    due = [change for change in changes if until is None or change.day <= until]
    if len(due) < len(changes):
        table.note(f"left out {len(changes) - len(due)} changes dated after {until}")
    before = dict(securities)
    # A move between groups is a deleting row and an adding row, so a day's deletions come first.
    for change in sorted(due, key=lambda change: (change.day, change.group is not None)):
        if change.group is None:
            securities.pop(change.symbol, None)
        else:
            securities.pop(change.old_symbol, None)
            securities[change.symbol] = _moved(
                before.get(change.old_symbol or change.symbol), change.symbol, change.group
            )


def _moved(before: SecuritySettings | None, symbol: str, group: Group) -> SecuritySettings:
    """A security keeps what the list said of it, but for a tick that its new group does not allow."""
    if before is None:
        return SecuritySettings(symbol=symbol, group=group)
    tick = None if group >= Group.G1 else before.tick
    return before.model_copy(update={"symbol": symbol, "group": group, "tick": tick})
