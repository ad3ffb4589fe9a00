"""What every command shares: the version, help, and the variables that are not meant for us."""

import re
from importlib.metadata import version

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from tests.support import run
from tickgate.cli.main import app


def test_the_version_is_the_installed_one():
    result = CliRunner().invoke(app, ["--version"])
    assert (result.exit_code, result.output) == (0, f"tickgate {version('tickgate')}\n")


@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_shows_no_python_types(command):
    result = CliRunner().invoke(app, [*command.split(), "--help"])
    assert result.exit_code == 0 and "--help" in result.output
    assert not re.search(r"<bool>|list\[|<Path>|%Y", result.output)


def test_a_kubernetes_service_variable_is_not_taken_for_a_setting(serve):
    links = {f"TICKGATE_{name}": "tcp://127.0.0.1:1" for name in ("FIX_PORT", "HTTP_PORT", "PORT")}
    gateway = serve(None, environment=links)
    for command in (["send", "--symbol", "ZCZZT"], ["load", "--limit-only", "--requests", 2]):
        result = run(*command, "--control", gateway.url, **links)
        assert result.returncode == 0, result.stderr
