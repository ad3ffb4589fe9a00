"""The shape of the source."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PARTS = ("fix", "engine", "config", "marketdata", "gateway", "harness", "cli")
SOURCES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for part in PARTS
    for path in (ROOT / part).rglob("*.py")
}


def imported_by(module):
    """Imports within functions and under TYPE_CHECKING count too."""
    for node in ast.walk(SOURCES[module]):
        if isinstance(node, ast.ImportFrom):
            named = tuple(node.module.split(".")) if node.module else ()
            if node.level or named[0] == "tickgate":
                base = module[: -node.level] + named if node.level else named[1:]
                for alias in node.names:
                    yield next(
                        each for each in ((*base, alias.name), base, (*base, "__init__")) if each in SOURCES
                    )


def test_no_import_cycle():
    graph = TopologicalSorter({module: set(imported_by(module)) for module in SOURCES})
    graph.prepare()  # Raises CycleError, which lists the modules.


def test_no_folder_has_over_25_modules():
    counts = Counter(module[:-1] for module in SOURCES if module[-1] != "__init__")
    assert {folder: count for folder, count in counts.items() if count > 25} == {}
