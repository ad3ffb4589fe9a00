"""The manual's examples run, and its links lead somewhere.

Each page runs from top to bottom in a folder of its own, beside a demo gateway:

    sh, python            run, and must succeed
    any with title="F"    written to the file F
    toml                  must load as a config
    console, text, ...    shown only: output, or a command that never ends
"""

import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import clean_environment
from tickgate.config.settings import load_settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
WITH_EXAMPLES = [
    page for page in PAGES if {kind for kind, _, _ in FENCE.findall(page.read_text())} & {*RUNNERS, "toml"}
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def run_example(kind, code, folder, ports):
    """The page's ports become free ones, so that a gateway that the developer has running is left alone."""
    code = re.sub(r"\b1?98(78|80)\b", lambda port: str(ports[int(port[0])]), code)
    environment = clean_environment(
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        TICKGATE_FIX_PORT=str(ports[9878]),
        TICKGATE_HTTP_PORT=str(ports[9880]),
        no_proxy="*",
    )
    with (folder / ".output").open("w+") as output:
        example = subprocess.Popen(
            [*RUNNERS[kind], code], cwd=folder, env=environment, stdout=output, stderr=output, process_group=0
        )
        try:
            example.wait(120)
        finally:
            if example.returncode != 0:
                end_group(example)
        output.seek(0)
        assert example.returncode == 0, f"{code}\n{output.read()}"


def end_group(example):
    try:
        os.killpg(example.pid, signal.SIGKILL)
    except ProcessLookupError:
        return
    example.wait()


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, serve, tmp_path):
    gateway = serve(None)
    ports = {9878: gateway.fix_port, 9880: gateway.http_port, 19878: free_port(), 19880: free_port()}
    folder = tmp_path / "reader"
    folder.mkdir()
    (folder / "examples").symlink_to(ROOT / "examples")
    for kind, title, code in FENCE.findall(page.read_text()):
        if title or kind == "toml":
            path = folder / (title or "untitled.toml")
            path.write_text(code)
            if kind == "toml" and not re.search(r"^\[\[steps\]\]", code, re.MULTILINE):
                load_settings(path, {})
        elif kind in RUNNERS:
            run_example(kind, code, folder, ports)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert listed == {page.name for page in (ROOT / "docs").glob("*.md")}
