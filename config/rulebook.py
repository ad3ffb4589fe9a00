"""Rulebook files: the three that ship, or a user's copy of one with its switches changed."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from ..engine.model.policy import Group, Policy, Rulebook
from ..engine.model.prices import DOLLAR, parse_price
from .config_error import ConfigError
from .files import parse_group, place_of, read_toml, validated

SHIPPED = ("edga", "byx", "bzx")
FOLDER = Path(__file__).with_name("rulebooks")


def _fee(value: object) -> int:
    fee = parse_price(str(value))
    if abs(fee) >= DOLLAR:
        raise ValueError("a fee is under $1.00 a share")
    return fee


def _minutes(value: object) -> int:
    time = re.fullmatch(r"(1[6-9]|2[0-3]):([0-5][0-9])(:00)?", str(value))
    if time is None:
        raise ValueError('the day ends at a time from "16:00" to "23:59"')
    return int(time[1]) * 60 + int(time[2])


def _printable(text: str) -> str:
    # These texts end up in FIX fields.
    if not (text.isascii() and text.isprintable()):
        raise ValueError("only printable ASCII is allowed")
    return text


Text = Annotated[str, Field(max_length=40), AfterValidator(_printable)]
Name = Annotated[Text, Field(min_length=1)]
Fee = Annotated[int, BeforeValidator(_fee)]


class RulebookTable(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Fees(RulebookTable):
    add: Fee
    remove: Fee


class Offers(RulebookTable):
    midpoint_discretionary: bool = False
    retail_price_improvement: bool = False
    partial_post_only: bool = False
    auctions: bool = False


class Switch(RulebookTable):
    groups: list[Annotated[Group, BeforeValidator(lambda text: parse_group(str(text)))]] = []
    rule: Text = ""


class Switches(RulebookTable):
    nickel_quotes: Switch = Switch()
    nickel_trades: Switch = Switch()
    trade_at: Switch = Switch()
    collar_rounds: Switch = Switch()
    market_peg_converts: Switch = Switch()
    market_peg_barred: Switch = Switch()
    nickel_midpoint_pegs: Switch = Switch()
    alternate_midpoint_peg_barred: Switch = Switch()
    discretionary_barred: Switch = Switch()
    hidden_to_midpoint: Switch = Switch()
    market_maker_peg_rounds: Switch = Switch()
    supplemental_peg_barred: Switch = Switch()
    slide_to_midpoint: Switch = Switch()
    post_only_moves_slid: Switch = Switch()
    cancel_on_widening: Switch = Switch()


class IncrementRules(RulebookTable):
    none: Text = ""
    C: Text = ""
    G1: Text = ""
    G2: Text = ""
    G3: Text = ""


class Rules(RulebookTable):
    auction: Text = ""
    collar: Text = ""
    discretion: Text = ""
    market_maker_peg: Text = ""
    midpoint_discretionary: Text = ""
    midpoint_peg: Text = ""
    opening: Text = ""
    partial_post_only: Text = ""
    peg: Text = ""
    post_only: Text = ""
    priority: Text = ""
    retail: Text = ""
    sliding: Text = ""
    super_aggressive: Text = ""
    supplemental_peg: Text = ""


class RulebookFile(RulebookTable):
    name: Name
    comp_id: Name
    venue: Name
    day_ends: Annotated[int, BeforeValidator(_minutes)]
    fees: Fees
    offers: Offers = Offers()
    switches: Switches
    increment_rules: IncrementRules = IncrementRules()
    rules: Rules = Rules()

    def cite(self, rule: str) -> str:
        return f"{self.venue} Rule {rule}" if rule else ""

    def policy(self, group: Group, removal_cost: int, mdo_in_pilot: bool) -> Policy:
        switches = {name: self.cite(switch.rule) for name, switch in self.switches if group in switch.groups}
        rules = {name: self.cite(rule) for name, rule in self.rules}
        rules["increment"] = self.cite(getattr(self.increment_rules, group.label))
        offered = frozenset(name for name, is_offered in self.offers if is_offered)
        return Policy(group, switches, rules, offered, removal_cost, mdo_in_pilot)


def rulebook_path(name_or_path: str) -> Path:
    if name_or_path.lower() in SHIPPED:
        return FOLDER / f"{name_or_path.lower()}.toml"
    if not Path(name_or_path).exists():
        raise ConfigError(f"rulebook {name_or_path!r} is not one of {', '.join(SHIPPED)}, nor a file")
    return Path(name_or_path)


def load_rulebook(
    name_or_path: str,
    *,
    add_fee: int | None = None,
    remove_fee: int | None = None,
    mdo_in_pilot: bool = False,
    comp_id: str | None = None,
) -> Rulebook:
    """Load a shipped rulebook by name, or a file. Fees and a CompID that are given replace the file's."""
    path = rulebook_path(name_or_path)
    file = validated(RulebookFile, read_toml(path), lambda key: place_of(path, key))
    add = file.fees.add if add_fee is None else add_fee
    remove = file.fees.remove if remove_fee is None else remove_fee
    policies = [file.policy(group, remove - add, mdo_in_pilot) for group in Group]
    comp_id = comp_id or file.comp_id
    feed_names = frozenset({comp_id, file.comp_id, file.venue})
    return Rulebook(file.name, comp_id, feed_names, add, remove, file.day_ends, policies)
