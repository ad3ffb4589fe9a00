"""The source has no import cycle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PARTS = ("fix", "engine", "config", "marketdata", "gateway", "harness", "cli")
SOURCES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for part in PARTS
    for path in (ROOT / part).rglob("*.py")
}
# engine/model/ladder.py says why these three must name each other's classes.
CYCLE = {("engine", "model", name) for name in ("ladder", "member", "order")}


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


def test_no_import_cycle_but_the_stated_one():
    imports = {module: set(imported_by(module)) for module in SOURCES}
    assert all(imports[module] & CYCLE for module in CYCLE), "the exception is no longer needed"
    for module in CYCLE:
        imports[module] -= CYCLE

    def node(module):
        return min(CYCLE) if module in CYCLE else module

    graph = TopologicalSorter()
    for module, imported in imports.items():
        graph.add(node(module), *map(node, imported))
    graph.prepare()  # Raises CycleError, which lists the modules.
