"""The manual names every command and variable, and no flag that does not exist."""

import re

import pytest
from typer.main import get_command

from tests.docs.pages import DOCS, MANUAL, ROOT, name_of, prose
from tickgate.cli.main import app

COMMANDS = get_command(app).commands
PAGE = DOCS / "commands.md"
FLAG = r"(?<![\w-])--[a-z][\w-]*"
OTHER_PROGRAMS = {"--no-cache", "--volumes", "--filename", "--selector"}
PYTEST = {"--tickgate-url", "--tickgate-fix-port"}


def flags(command):
    names = (
        name for parameter in COMMANDS[command].params for name in parameter.opts + parameter.secondary_opts
    )
    return {name for name in names if name.startswith("--")}


def test_every_command_is_listed():
    cells = re.findall(r"^\| (`.*?) \|", PAGE.read_text(), re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", "".join(cells))) == COMMANDS.keys()


@pytest.mark.parametrize("page", [page for page in MANUAL if page.stem != "performance"], ids=name_of)
def test_a_flag_in_the_text_is_some_commands(page):
    """The performance page is left out, since its flags are the benchmarks'."""
    known = {flag for command in COMMANDS for flag in flags(command)} | {"--help"} | PYTEST | OTHER_PROGRAMS
    assert set(re.findall(FLAG, prose(page))) - known == set()


@pytest.mark.parametrize("page", [ROOT / "README.md", *MANUAL], ids=name_of)
def test_a_command_line_has_only_that_commands_flags(page):
    """This covers the lines that are only shown."""
    text = page.read_text().replace("\\\n", " ")
    for command, rest in re.findall(rf"\btickgate ({'|'.join(COMMANDS)})\b([^`|\n]*)", text):
        assert set(re.findall(FLAG, rest)) - {"--help"} <= flags(command), f"tickgate {command}{rest}"


def test_every_variable_is_listed():
    sources = [
        ROOT / "setup.py",
        *(path for part in ("cli", "config", "gateway", "harness") for path in (ROOT / part).rglob("*.py")),
    ]
    read = {name for path in sources for name in re.findall(r'"(TICKGATE_[A-Z_]+)"', path.read_text())}
    pages = PAGE.read_text() + (DOCS / "explore.md").read_text()  # That has those which an adapter is given.
    assert read == set(re.findall(r"`(TICKGATE_[A-Z_]+)`", pages))
