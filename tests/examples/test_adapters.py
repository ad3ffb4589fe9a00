"""The explorer drives the example adapters, and the bugs that it once found in them stay mended."""

import json
import os
import sys
from pathlib import Path

import pytest

from tests import support

EXAMPLES = Path(__file__).parents[2] / "examples"
ORDER_MANAGER = ["--", sys.executable, EXAMPLES / "explore_adapter.py"]


def explore(folder, *arguments, **variables):
    done = support.run("explore", "--report", folder, *arguments, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "report.json").read_text())


@pytest.mark.parametrize("failure", ["reject_after_a_gap", "break_of_a_corrected_trade"])
def test_the_order_manager_survives_what_once_broke_its_books(tmp_path, failure):
    replay = Path(__file__).with_name("data") / f"{failure}.json"
    assert explore(tmp_path, "--replay", replay, *ORDER_MANAGER)["episodes"] == 1


@pytest.mark.skipif("NODE_PATH" not in os.environ, reason="set NODE_PATH to a folder that has jspurefix")
def test_the_explorer_finds_nothing_in_the_jspurefix_adapter(tmp_path):
    command = ["--", "node", EXAMPLES / "engines" / "jspurefix_adapter.js"]
    report = explore(tmp_path, "--seed", 1, "--episodes", 20, *command, NODE_PATH=os.environ["NODE_PATH"])
    assert report["episodes"] == 20
