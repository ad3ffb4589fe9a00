"""`--set KEY=VALUE`: one config key, given by its dotted name."""

import re
import tomllib
from dataclasses import dataclass
from typing import Any, Final

from .config_error import ConfigError
from .files import Key

# A step of a dotted name: a bare or quoted key, and perhaps an entry's number, as in sessions[2].
STEP: Final = re.compile(r"""(?:([\w-]+)|"([^"]+)"|'([^']+)')(?:\[(\d{1,9})])?""")
ASSIGNMENT: Final = re.compile(
    rf"\s*(?P<name>{STEP.pattern}(?:\.{STEP.pattern})*)\s*=\s*(?P<text>.*)", re.DOTALL
)
# A password that has run into its key, or that follows another key's bare word.
STRAY_PASSWORD: Final = re.compile(r"""[^=]*password[^=\s]{3}|[^=]*=[^\[{"']*password\s*=""")


@dataclass(frozen=True)
class Assignment:
    key: Key
    value: object
    origin: str  # The flag or variable, for an error to name. Never the value, which may be a password.
    text: str | None = None  # What was typed, where that was read as TOML.

    def apply(self, data: dict[str, Any]) -> None:
        """Make the tables on the way. Raises ConfigError where the name does not fit the data."""
        within: Any = data
        for step, following in zip(self.key, self.key[1:], strict=False):
            self._check_step(within, step)
            if isinstance(step, str):
                within.setdefault(step, [] if isinstance(following, int) else {})
            within = within[step]
        self._check_step(within, self.key[-1])
        within[self.key[-1]] = self.value

    def _check_step(self, within: object, step: int | str) -> None:
        """The entry after a list's last is made here."""
        if isinstance(within, list):
            if isinstance(step, str):
                raise ConfigError(f"{self.origin}: say which entry, as in {self.key[0]}[1].{step}")
            if not 0 <= step <= len(within):
                raise ConfigError(f"{self.origin}: entries count from 1, and there are {len(within)} so far")
            if step == len(within):
                within.append({})
        elif isinstance(step, int):
            raise ConfigError(f"{self.origin}: that is not a list, so it has no entry {step + 1}")
        elif not isinstance(within, dict):
            raise ConfigError(f"{self.origin}: that is not a table, so it has no key {step}")


def parse_assignment(argument: str) -> Assignment:
    found = ASSIGNMENT.fullmatch(argument)
    if found is None or STRAY_PASSWORD.match(argument):
        # None of it is shown: with no = in its place, the name cannot be told from a password.
        raise ConfigError("--set: write KEY=VALUE, as in session_defaults.pending_states=true")
    key: list[int | str] = []
    for bare, double_quoted, single_quoted, number in STEP.findall(found["name"]):
        key.append(bare or double_quoted or single_quoted)
        if number:
            key.append(int(number) - 1)
    origin, text = f"--set {found['name']}", found["text"]
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        if text.startswith(("[", "{", '"', "'")):
            raise ConfigError(
                f"{origin}: the value is not valid TOML; strings in a list or a table need "
                "quotation marks, which the shell must not take away"
            ) from None
        value = text
    return Assignment(tuple(key), value, origin, text)
