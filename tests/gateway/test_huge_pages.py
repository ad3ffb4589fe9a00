"""A compiled gateway asks Linux for huge pages, and gives back those that it has emptied."""

import subprocess
import sys
from pathlib import Path

import pytest

from tickgate.gateway import huge_pages

PROGRAM = """
import re
from tickgate.gateway.huge_pages import use_huge_pages

def advised_megabytes():
    with open("/proc/self/smaps") as maps:
        found = re.findall(r"(?ms)^Size: +(\\d+) kB$.*?^VmFlags:(.*?)$", maps.read())
    return sum(int(size) for size, flags in found if "hg" in flags.split()) >> 10

use_huge_pages()
use_huge_pages()
for _ in range(2):
    texts = [f"{number:200}" for number in range(400_000)]
    assert all(int(text) == number for number, text in enumerate(texts))
    full = advised_megabytes()
    del texts
    print(full, advised_megabytes())
"""


@pytest.mark.skipif(huge_pages.__file__.endswith(".py"), reason="only a compiled install has twins")
@pytest.mark.skipif(not Path("/sys/kernel/mm/transparent_hugepage").exists(), reason="needs huge pages")
def test_objects_are_made_in_huge_pages_which_go_back_when_empty():
    printed = subprocess.run(
        [sys.executable, "-P", "-c", PROGRAM], check=True, capture_output=True, text=True
    )
    sizes = [[int(size) for size in line.split()] for line in printed.stdout.splitlines()]
    assert len(sizes) == 2 and all(full > 90 and emptied < 10 for full, emptied in sizes)
