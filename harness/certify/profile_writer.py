"""`--write-profile`: a profile as commented TOML, filled in by questions on a terminal."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final

import tomlkit
from tomlkit.items import Item

from ...config.config_error import ConfigError
from ...config.files import validated
from ...config.tables import Table
from ...engine.model.policy import Group
from .profile import Profile, Refuses, Supports, Uses, descriptions, switches

_GROUPS: Final = {
    Group.NONE: "outside the Pilot",
    Group.C: "in the Control Group",
    Group.G1: "in Test Group One",
    Group.G2: "in Test Group Two",
    Group.G3: "in Test Group Three",
}
_ABOUT_THE_FIRM: Final = {
    "firm": "for the report",
    "system": "its name and version, for the report",
    "sender": "its SenderCompID",
    "drop_copy_sender": "the second session's SenderCompID, for drop copy",
    "dialect": "bats, which is the default, standard, or a dialect file",
}
_SWITCHES: Final = {
    "supports": "Set to false what your system lacks. Its steps are not applicable.",
    "refuses": "Set to true what your system refuses to send. You are asked to try.",
    "uses": "Set to true what your firm uses. Each adds a step.",
}


def write_profile(path: Path, sender: str, *, by_questions: bool) -> None:
    """Raises ConfigError. It never replaces a file."""
    if path.exists():
        raise ConfigError(f"--write-profile: {path} exists already; edit it, or name another file")
    if not path.absolute().parent.is_dir():
        raise ConfigError(f"--write-profile: there is no folder {path.parent}")
    profile = _Interview(sender).conduct() if by_questions else Profile(sender=sender)
    try:
        path.write_text(as_toml(profile), encoding="utf-8")
    except OSError as error:
        raise ConfigError(f"--write-profile: cannot write {path}: {error.strerror}") from None


def as_toml(profile: Profile) -> str:
    page = tomlkit.document()
    page.add(tomlkit.comment("A profile for `tickgate certify --profile FILE`. Every key may be left out."))
    for key, words in _ABOUT_THE_FIRM.items():
        value = getattr(profile, key)
        page.add(
            *[tomlkit.comment(f'{key} = ""  # {words}')] if value is None else [key, _noted(value, words)]
        )
    symbols = tomlkit.table()
    symbols.comment("A symbol that your system knows in each group, and a price near its reference data.")
    for group, listing in profile.listings.items():
        entry = tomlkit.inline_table()
        entry.update(symbol=listing.symbol, price=float(listing.model_dump()["price"]))
        symbols[group.label] = entry.comment(_GROUPS[group])
    page["symbols"] = symbols
    for name, heading in _SWITCHES.items():
        chosen, table = getattr(profile, name), tomlkit.table()
        table.update(
            {key: _noted(on, descriptions(type(chosen))[key]) for key, on in switches(chosen).items()}
        )
        page[name] = table.comment(heading)
    return tomlkit.dumps(page)


def _noted(value: str | bool, words: str) -> Item:
    return tomlkit.item(value).comment(words)


class _Interview:
    """Each reply is checked against the profile so far, and asked for again if it does not fit."""

    def __init__(self, sender: str) -> None:
        self._sender = sender
        self._data: dict[str, Any] = {}

    def conduct(self) -> Profile:
        print("A few questions about your system. Enter alone takes the default in brackets.")
        self._ask_text("Your firm's name", "firm", "")
        self._ask_text("The system's name and version", "system", "")
        self._ask_text("Its SenderCompID", "sender", self._sender)
        dialects = "Its dialect: bats if it was written for this venue, or else standard"
        self._ask(dialects, "bats", lambda reply: {"dialect": reply.lower()})
        for group in _GROUPS:
            self._ask_listing(group)
        self._ask_switches("Which of these does it LACK?", "supports", Supports, chosen_means=False)
        self._ask_switches("Which does it REFUSE to send?", "refuses", Refuses, chosen_means=True)
        self._data["drop_copy_sender"] = suggested = f"{self._data['sender'][:60]}DC"
        self._ask_switches("Which does your firm USE?", "uses", Uses, chosen_means=True)
        del self._data["drop_copy_sender"]
        if self._data["uses"].get("drop_copy"):
            self._ask_text("The drop copy session's SenderCompID", "drop_copy_sender", suggested)
        return Profile.model_validate(self._data)

    def _ask(self, question: str, default: str, read: Callable[[str], dict[str, Any]]) -> None:
        while True:
            try:
                data = self._data | read(input(f"{question} [{default}]: ").strip() or default)
                validated(Profile, data, "That does not fit")
            except (ConfigError, ValueError) as error:
                print(error)
            else:
                self._data = data
                return

    def _ask_text(self, question: str, key: str, default: str) -> None:
        self._ask(question, default, lambda reply: {key: reply})

    def _ask_listing(self, group: Group) -> None:
        def read(reply: str) -> dict[str, Any]:
            symbol, _, price = reply.rpartition(" ")
            if not symbol:
                raise ValueError("Type a symbol, a space and a price, such as IBM 150.25")
            listing = {"symbol": symbol.strip(" ,"), "price": price.removeprefix("$")}
            return {"symbols": self._data.get("symbols", {}) | {group.label: listing}}

        usual = Profile().listings[group]
        self._ask(f"A symbol {_GROUPS[group]}, and its price", f"{usual.symbol} {usual.base:.2f}", read)

    def _ask_switches(self, question: str, key: str, table: type[Table], *, chosen_means: bool) -> None:
        words = descriptions(table)
        by_number = {str(number): name for number, name in enumerate(words, 1)}

        def read(reply: str) -> dict[str, Any]:
            numbers = [] if reply == "none" else re.findall(r"[^\s,]+", reply)
            if not by_number.keys() >= set(numbers):
                raise ValueError(f"Type numbers from 1 to {len(words)}, such as 1 3")
            return {key: {by_number[number]: chosen_means for number in numbers}}

        print(f"\n{question}", *(f"{n:>4}  {words[name]}" for n, name in by_number.items()), sep="\n")
        self._ask("Their numbers", "none", read)
