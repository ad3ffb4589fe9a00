"""The manual names every command, flag and variable, and no others."""

import re

import pytest
from typer.main import get_command

from tests.docs.pages import DOCS, MANUAL, ROOT, name_of, section
from tickgate.cli.main import app

COMMANDS = get_command(app).commands
PAGE = DOCS / "commands.md"
ROWS = dict(re.findall(r"^\| `([a-z]+)` \|.*\| (.*) \|$", PAGE.read_text(), re.MULTILINE))
FLAG = r"(?<![\w-])--[a-z][\w-]*"


def flags(command):
    names = (
        name for parameter in COMMANDS[command].params for name in parameter.opts + parameter.secondary_opts
    )
    return {name for name in names if name.startswith("--")}


def reference(command):
    """Its row's last cell, or the page or section that the cell links to."""
    link = re.search(r"\]\(([^)#]*)#?([^)]*)\)", ROWS[command])
    if not link:
        return ROWS[command]
    page = DOCS / link[1] if link[1] else PAGE
    return section(page, link[2].capitalize()) if link[2] else page.read_text()


def test_every_command_is_listed():
    assert ROWS.keys() == COMMANDS.keys()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_its_commands_reference(command):
    assert flags(command) - set(re.findall(FLAG, reference(command))) == set()


def test_the_pages_of_serve_and_load_name_no_other_flag():
    assert set(re.findall(FLAG, reference("serve"))) == flags("serve")
    assert set(re.findall(FLAG, reference("load"))) - {"--set"} == flags("load")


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


def test_every_metric_is_listed(gateway):
    served = re.findall(r"^# TYPE (tickgate_\w+)", gateway.http.get("/metrics").text, re.MULTILINE)
    assert set(served) == set(re.findall(r"`(tickgate_\w+)", section(DOCS / "control-api.md", "Metrics")))
