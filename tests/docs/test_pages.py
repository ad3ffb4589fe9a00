"""The manual's examples run, and its links lead somewhere.

Each page runs from top to bottom in a folder of its own, beside a demo gateway unless it starts its own:

    sh, python            run, and must succeed
    sh background         a gateway, which runs until the page ends or starts another
    text output           must be among what the block before it printed
    any with title="F"    written to the file F
    toml                  with no title, must load as a config
    console, text, ...    shown only: an install, a container, or another firm's host
"""

import contextlib
import re

import pytest

from tests.docs.pages import DOCS, MANUAL, PAGES, Block, blocks, links, name_of, prose
from tests.docs.reader import RUNNERS, Reader

WITH_EXAMPLES = [page for page in PAGES if {block.language for block in blocks(page)} & {*RUNNERS, "toml"}]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_the_examples_run(page, shared_servers, tmp_path):
    gateway = shared_servers(None)
    gateway.call("POST", "/reset")
    with contextlib.closing(Reader(tmp_path, gateway.fix_port, gateway.http_port)) as reader:
        for block in blocks(page):
            reader.follow(block)
    gateway.call("PATCH", "/feed", {"paused": True})


@pytest.mark.parametrize(
    "wrong",
    [
        [Block("sh", "", "", "false | cat")],
        [Block("sh", "background", "", "echo not ready")],
        [Block("sh", "", "", "echo one two"), Block("text", "output", "", "two … one")],
    ],
)
def test_a_wrong_example_fails(wrong, tmp_path):
    with contextlib.closing(Reader(tmp_path)) as reader, pytest.raises(AssertionError):
        for block in wrong:
            reader.follow(block)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_block_is_missed_for_a_misspelt_fence(page):
    assert "```" not in prose(page)


@pytest.mark.parametrize("page", MANUAL, ids=name_of)
def test_each_saved_config_is_used_by_an_example(page):
    commands = "".join(block.text for block in blocks(page) if block.language in RUNNERS)
    saved = [block.title for block in blocks(page) if block.language == "toml" and block.title]
    assert [title for title in saved if title not in commands] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target}#{anchor}"


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert {page.resolve() for page in MANUAL if page != index} <= {target for target, _ in links(index)}
